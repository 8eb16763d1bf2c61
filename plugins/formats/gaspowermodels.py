"""A MATPOWER file, a MATGAS file, and the JSON file of GasPowerModels that links them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from iegs_framework.plugin import Format
from iegs_framework.reading import Conversion, Source

from . import samples
from .matgas import file as matgas_file
from .matgas.file import MatgasFile
from .matgas.reader import GasNetwork
from .matpower import reader as matpower
from .record import Record

LINK = r'"delivery_gen"\s*:'
TERMS = ("fuel_quadratic", "fuel_kg_per_mwh", "fuel_kg_per_h")


class GasPowerModels(Format):
    name = "gaspowermodels"
    description = "A MATPOWER file, a MATGAS file and their link file, in any order"

    @classmethod
    def recognises(cls, sources: Sequence[Source]) -> bool:
        return any(source.mentions(LINK) for source in sources)

    def read(self, sources: Sequence[Source], into: Conversion) -> None:
        links, power, gas = (
            [source for source in sources if source.mentions(pattern)]
            for pattern in (LINK, matpower.STRUCT, matgas_file.STRUCT)
        )
        by_delivery = defaultdict(list)
        for link in (link for source in links for link in _links(source, into)):
            by_delivery[link.label("delivery")].append(link)
        if not len(links) == len(power) == len(gas) == 1 or len(sources) != 3:
            raise links[0].error("is a link file; give it with one MATPOWER and one MATGAS file")
        units, network = (
            matpower.read_power(power[0], into),
            GasNetwork(MatgasFile(gas[0], into), into),
        )
        network.read(fuel_deliveries=by_delivery)
        deliveries = {row.label("id"): row for row in network.file.tables["delivery"]}
        for group in by_delivery.values():
            fired = [_fire(link, link.lookup("gen", units), network.file) for link in group]
            node = _meter(group[0].lookup("delivery", deliveries), fired, network)
            for unit in fired:
                unit["gas_node"] = node

    def known_answer(self) -> tuple[Mapping[str, str], float]:
        files = {"link.json": samples.LINK, "power.m": samples.MATPOWER, "gas.m": samples.MATGAS}
        return files, samples.LINK_COST


def _at(value: Any, *keys: str) -> Any:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _links(source: Source, into: Conversion) -> list[Record]:
    """Those in service."""
    content = source.json()
    entries = _at(content, "it", "dep", "delivery_gen")
    if not isinstance(entries, dict):
        raise source.error("has no table it.dep.delivery_gen")
    if set(content["it"]) != {"dep"} or set(content["it"]["dep"]) != {"delivery_gen"}:
        raise source.error("is a patch that changes other files' data, and not a plain link file")
    if weights := [key for key in content if key != "it"]:
        into.note(source, f"not read, as both networks' costs count in full: {', '.join(weights)}")
    links = []
    for id, entry in entries.items():
        curve = _at(entry, "heat_rate_curve_coefficients")
        if not isinstance(curve, list) or len(curve) != len(TERMS):
            raise source.error(f"link {id} needs three heat_rate_curve_coefficients")
        cells = {name: _at(entry, name, "id") for name in ("delivery", "gen")}
        cells |= {"status": entry.get("status"), **dict(zip(TERMS, curve, strict=True))}
        links.append(Record(source, f"link {id}", cells))
    return [link for link in links if link.flag("status", default=True)]


def _fire(link: Record, unit: dict[str, Any], file: MatgasFile) -> dict[str, Any]:
    """The curve gives J/s, and `energy_factor` standard m³ per J, per base flow if per unit."""
    if TERMS[0] in unit:
        raise link.error(f"generator {unit['id']} has another link, and a unit has one gas node")
    density = file.gas.positive("standard_density") if "standard_density" in file.gas else None
    kg_per_joule = file.gas.positive("energy_factor") * (density or file.standard_density)
    if file.is_per_unit:
        kg_per_joule *= file.units.kg_s
    unit.update({term: 3600 * kg_per_joule * link.number(term) for term in TERMS})
    return unit


def _meter(delivery: Record, units: list[dict[str, Any]], network: GasNetwork) -> str:
    """The units' gas node: the junction, or one behind a valve with the delivery's limits."""
    junction, is_free = (
        delivery.lookup("junction_id", network.nodes),
        delivery.flag("is_dispatchable", default=False),
    )
    low, high = (
        delivery.number(f"withdrawal_{end if is_free else 'nominal'}") * network.units.kg_s
        for end in ("min", "max")
    )
    if not delivery.flag("status", default=True):
        low = high = 0
    if delivery.number("bid_price", 0):
        message = f"{delivery.what} feeds generators, which pay the wells and not its bid_price"
        network.into.lose("fuel_bids", delivery.source, message, delivery.line)
    per_hour = sum(
        u[term] * u["p_max_mw"] ** (2 - k) for u in units for k, term in enumerate(TERMS)
    )
    if low <= 0 and per_hour / 3600 <= high:
        return str(junction["id"])
    id, add = f"delivery_{delivery.label('id')}", network.into.add
    add("gas_nodes", delivery.source, delivery.line, **(junction | {"id": id}))
    ends = {"from_node": junction["id"], "to_node": id}
    add("valves", delivery.source, delivery.line, id=id, **ends, min_kg_s=low, max_kg_s=high)
    return id
