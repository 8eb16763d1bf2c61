"""The RAW files of PSS/E."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from iegs_framework.plugin import Format
from iegs_framework.reading import Conversion, Source

from .. import samples
from .branches import add_branches
from .dc_lines import add_dc_lines
from .file import RawFile
from .injections import add_injections
from .network import Network
from .transformers import add_transformers

FIRST_LINE = r"\A(?:@!.*\n)*[ \t]*(?:[01]?[ \t]*,|[01][ \t])[-\d., \t]*(?:/.*)?\n"
END_OF_SECTION = r"^[ \t]*[0Q][ \t]*(?:/.*)?$"


class Psse(Format):
    name = "psse"
    description = "A PSS/E RAW file of version 33, 34 or 35"

    @classmethod
    def recognises(cls, sources: Sequence[Source]) -> bool:
        return len(sources) == 1 and all(map(sources[0].mentions, (FIRST_LINE, END_OF_SECTION)))

    def read(self, sources: Sequence[Source], into: Conversion) -> None:
        file = RawFile(sources[0])
        into.settings["description"] = file.title
        network = Network(file, into)
        if "REV" not in file.header:
            network.note("gives no version, and is read as 33")
        network.note(
            "has no costs, so each MWh costs 1; units are dispatched within their limits, "
            "and do not hold PG or VS"
        )
        add_injections(network)
        add_branches(network)
        add_transformers(network)
        add_dc_lines(network)
        if any(area.number("ISW", 0) for area in file.sections["area"]):
            network.note("areas do not hold their scheduled interchange")
        for row in file.sections["GNE device"]:
            network.lose("gne_devices", row, "follows a model of its own, and ends what is read")

    def known_answer(self) -> tuple[Mapping[str, str], float]:
        return {"three_buses.raw": samples.PSSE}, samples.PSSE_COST
