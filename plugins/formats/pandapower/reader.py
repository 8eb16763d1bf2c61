"""pandapower and pandapipes nets, as JSON files or live objects."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from iegs_framework.plugin import Format
from iegs_framework.reading import Conversion, Source

from .. import samples
from .net import PandaNet, library_of
from .pipes import read_pipes
from .power import read_power


class Pandapower(Format):
    name = "pandapower"
    description = "A pandapower net, a pandapipes net or one of each, as JSON or live"

    @classmethod
    def recognises(cls, sources: Sequence[Source]) -> bool:
        libraries = [library_of(source) for source in sources]
        return all(libraries) and len(set(libraries)) == len(libraries)

    def read(self, sources: Sequence[Source], into: Conversion) -> None:
        for source in sources:
            if library_of(source) == "pandapower":
                read_power(PandaNet(source), into)
            else:
                read_pipes(PandaNet(source), into)

    def known_answer(self) -> tuple[Mapping[str, str], float]:
        files = {"grid.json": samples.PANDAPOWER, "pipes.json": samples.PANDAPIPES}
        return files, samples.PANDAPOWER_COST
