"""What the steady and dynamic models share, but for their pipes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from iegs_framework.plugin import GasModel

from .compressors import add_compressors
from .equipment import add_loads, add_pressures, add_wells
from .fittings import add_fittings
from .pipe_laws import Segment, weymouth

if TYPE_CHECKING:
    from iegs_framework import Case
    from iegs_framework.modelling import Network
    from iegs_framework.program import Law


class PipelineModel(GasModel):
    compressors: Literal["simple", "nonlinear"] = Field(
        "simple",
        description="What a compressor's fuel or electric drive follows: with simple its flow, "
        "and with nonlinear its shaft power, which grows with the pressure ratio",
    )

    def pipe_law(self, segment: Segment) -> Law:
        """The one equation that each segment of a pipe obeys, in kg/s and bar."""
        return weymouth(segment)

    def _law_of(self, case: Case, pipe: Any, length_m: float, climb: float) -> Law:
        return self.pipe_law(Segment(case, pipe, length_m, climb))

    def add_equipment(self, gas: Network) -> None:
        add_pressures(gas)
        add_wells(gas)
        add_loads(gas)
        add_compressors(gas, nonlinear=self.compressors == "nonlinear")
        add_fittings(gas)
