"""The MATGAS files of GasModels, with or without a time series."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from pydantic import Field

from iegs_framework.reading import Conversion, Source

from .. import samples
from .exchanges import Exchanges
from .file import STRUCT, MatgasFile
from .network import GasNetwork, MatgasOptions
from .series import HEADER, TimeSeries


class Matgas(MatgasOptions):
    name = "matgas"
    description = "A GasModels network file, alone or with its time series"

    period_hours: float | None = Field(
        None, gt=0, description="Average a time series over periods this long, not its own steps"
    )

    @classmethod
    def recognises(cls, sources: Sequence[Source]) -> bool:
        networks = [source for source in sources if not source.mentions(HEADER)]
        return (
            len(sources) <= 2 and len(networks) <= 1 and all(s.mentions(STRUCT) for s in networks)
        )

    def read(self, sources: Sequence[Source], into: Conversion) -> None:
        network, *rest = sorted(sources, key=lambda source: source.mentions(HEADER))
        if network.mentions(HEADER):
            raise network.error("is a time series; give it together with its MATGAS network")
        if self.period_hours and not rest:
            raise network.error("has no time series for period_hours to average")
        series = TimeSeries(rest[0], self.period_hours) if rest else None
        file = MatgasFile(network, into)
        GasNetwork(file, self).read()
        Exchanges(file, series).read()
        _account_for_weighting(file)

    def known_answer(self) -> tuple[Mapping[str, str], float]:
        files = {"line.m": samples.MATGAS, "day.csv": samples.MATGAS_SERIES}
        return files, samples.MATGAS_COST


def _account_for_weighting(file: MatgasFile) -> None:
    if (weight := file.gas.number("economic_weighting", 1)) == 1:
        return
    if not file.tables["compressor"]:
        file.note(f"costs count in full, and not times economic_weighting = {weight:g}")
        return
    message = (
        f"economic_weighting = {weight:g} weighs compressor energy without giving it a "
        "price, which here is the column compressors.power_cost_per_mwh"
    )
    file.into.lose("economic_weighting", file.source, message)
