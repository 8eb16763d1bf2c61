"""GasLib networks and nominations, zipped or not."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element

from pydantic import Field

from iegs_framework.plugin import Format
from iegs_framework.reading import Conversion, Source

from .. import samples
from .files import kind_of, unpacked
from .network import GasLibNetwork
from .nomination import Nomination


class GasLib(Format):
    name = "gaslib"
    description = "A GasLib .net file and its .scn nomination, loose, in a folder or zipped"

    scenario: str | None = Field(
        None, description="Among several nominations: its id, or part of its file's path"
    )

    @classmethod
    def recognises(cls, sources: Sequence[Source]) -> bool:
        return any(map(kind_of, unpacked(sources)))

    def read(self, sources: Sequence[Source], into: Conversion) -> None:
        files = defaultdict(list)
        for file in unpacked(sources):
            files[kind_of(file)].append(file)
        for file in files[None]:
            if file.name.lower().endswith((".net", ".scn", ".cs", ".cdf")):
                raise file.error("is not a GasLib file")
            into.note(file, "is not a GasLib file, and is ignored")
        if len(files["net"]) != 1:
            raise sources[0].error(f"needs one GasLib network, and {len(files['net'])} are given")
        for file in files["cs"]:
            message = "the machines' characteristic diagrams and drives limit what a station can do"
            into.lose("compressor_maps", file, message)
        for file in files["cdf"]:
            message = "it allows only some combinations of the states of valves and stations"
            into.lose("combined_decisions", file, message)
        network = GasLibNetwork(files["net"][0], into)
        Nomination(network, self._nomination(files["scn"], sources[0])).read()
        network.set_gas()
        network.add_arcs()

    def known_answer(self) -> tuple[Mapping[str, str], float]:
        return {"line.net": samples.GASLIB_NET, "line.scn": samples.GASLIB_SCN}, 0.0

    def _nomination(self, files: list[Source], given: Source) -> tuple[Source, Element] | None:
        if not files and self.scenario is None:
            return None
        named = [file for file in files if self.scenario and self.scenario in file.name]
        found = [
            (file, scenario)
            for file in named or files
            for scenario in file.xml().findall("scenario")
            if named or self.scenario in (None, scenario.get("id"))
        ]
        if len(found) != 1:
            some = ", ".join(f"{file.name} ({one.get('id')})" for file, one in found[:2])
            how = f"; choose one with the option scenario, among {some} and so on" if found else ""
            matching = f" that match '{self.scenario}'" if self.scenario else ""
            raise given.error(f"holds {len(found)} nominations{matching}{how}")
        return found[0]
