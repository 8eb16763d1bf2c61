"""PyPSA networks, as its optimisation takes them once their capacities are fixed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from iegs_framework.plugin import Format
from iegs_framework.reading import Conversion, Source

from .. import samples
from .draft import Draft
from .export import with_result
from .folder import is_folder, read_folder, strange_files
from .generators import add_generators
from .grid import add_grid
from .links import add_links
from .live import is_live, read_live
from .netcdf import is_netcdf, read_netcdf
from .storage import add_storage

if TYPE_CHECKING:
    from iegs_framework import Result

# These limit only what is built.
ON_INVESTMENT = (
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
    "tech_capacity_expansion_limit",
)


class Pypsa(Format):
    name = "pypsa"
    description = "A PyPSA network: live, as a folder of CSV files, or as netCDF"

    @classmethod
    def recognises(cls, sources: Sequence[Source]) -> bool:
        if len(sources) == 1 and (is_live(sources[0]) or is_netcdf(sources[0])):
            return True
        return is_folder(sources)

    def read(self, sources: Sequence[Source], into: Conversion) -> None:
        if is_folder(sources):
            network = read_folder(sources)
            if others := strange_files(sources):
                into.note(network.source, f"not read, as no part of a network: {', '.join(others)}")
        else:
            network = (read_live if is_live(sources[0]) else read_netcdf)(sources[0])
        if not network.assets["buses"]:
            raise network.source.error("has no buses")
        draft = Draft(network, into)
        into.settings |= {"name": network.name, "period_hours": draft.hours}
        if network.strays:
            draft.note(f"series of no component are not read: {', '.join(network.strays[:5])}")
        for curve in network.piecewise:
            into.lose("piecewise", network.source, f"the piecewise {curve} is not read")
        _add_constraints(draft)
        add_grid(draft)
        add_generators(draft)
        add_links(draft)
        add_storage(draft, capped="co2_cap_t" in into.settings)
        draft.finish()

    def export(self, result: Result, original: Any) -> Any:
        return with_result(original, result)

    def known_answer(self) -> tuple[Mapping[str, str], float]:
        return samples.PYPSA, samples.PYPSA_COST


def _add_constraints(draft: Draft) -> None:
    caps = []
    for rule in draft.all("global_constraints"):
        kind = rule.text("type", "primary_energy")
        terms = kind, rule.text("carrier_attribute", "co2_emissions"), rule.text("sense", "==")
        if terms == ("primary_energy", "co2_emissions", "<="):
            caps.append(rule.number("constant", 0))
        elif kind not in ON_INVESTMENT:
            draft.lose("global_constraints", rule, "is no cap on CO₂, which is all that is read")
    if caps:
        draft.into.settings["co2_cap_t"] = min(caps)
