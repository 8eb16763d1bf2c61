"""A MATPOWER file, a MATGAS file, and the JSON file of GasPowerModels that links them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import Field

from iegs_framework.reading import Conversion, Source

from . import samples
from .matgas import file as matgas_file
from .matgas.exchanges import Exchanges
from .matgas.file import MatgasFile
from .matgas.network import GasNetwork, MatgasOptions
from .matpower import reader as matpower
from .record import Record

LINK = r'"delivery_gen"\s*:'
WEIGHTS = ("power_opf_weight", "power_ne_weight", "gas_ne_weight")
SECONDS_PER_HOUR = 3600
TERMS = ("fuel_quadratic", "fuel_kg_per_mwh", "fuel_kg_per_h")


class GasPowerModels(MatgasOptions):
    name = "gaspowermodels"
    description = "A MATPOWER file, a MATGAS file and their link file, in any order"

    gas_prices: bool = Field(
        True, description="Count the offers and bids for gas, which GasPowerModels leaves out"
    )

    @classmethod
    def recognises(cls, sources: Sequence[Source]) -> bool:
        return any(source.mentions(LINK) for source in sources)

    def read(self, sources: Sequence[Source], into: Conversion) -> None:
        link_files, power, gas = (
            [source for source in sources if source.mentions(pattern)]
            for pattern in (LINK, matpower.STRUCT, matgas_file.STRUCT)
        )
        links = [link for source in link_files for link in _links(source, into)]
        if not len(link_files) == len(power) == len(gas) == 1 or len(sources) != 3:
            message = "is a link file; give it with one MATPOWER and one MATGAS file"
            raise link_files[0].error(message)
        units, file = matpower.read_power(power[0], into), MatgasFile(gas[0], into)
        network, exchanges = GasNetwork(file, self), Exchanges(file, priced=self.gas_prices)
        network.read()
        deliveries = {row.label("id"): row for row in file.tables["delivery"]}
        groups = _working_links(links, units, deliveries, into)
        fuel = [id for id in groups if deliveries[id].flag("is_dispatchable", default=False)]
        exchanges.read(fuel_deliveries=fuel)
        for id, group in groups.items():
            fired = [_fire(link, link.lookup("gen", units), file) for link in group]
            node = _meter(deliveries[id], fired, network)
            for unit in fired:
                unit["gas_node"] = node
        for delivery in (deliveries[id] for id in fuel):
            if self.gas_prices and delivery.number("bid_price", 0):
                message = "feeds generators, which pay the wells and not its bid_price"
                into.lose("fuel_bids", file.source, f"{delivery.what} {message}", delivery.line)
        _weigh(link_files[0], into)
        if exchanges.has_prices:
            file.note("its prices count here, but not in GasPowerModels; see the option gas_prices")

    def known_answer(self) -> tuple[Mapping[str, str], float]:
        files = {"link.json": samples.LINK, "power.m": samples.MATPOWER, "gas.m": samples.MATGAS}
        return files, samples.LINK_COST


def _at(value: Any, *keys: str) -> Any:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _links(source: Source, into: Conversion) -> list[Record]:
    content = source.json()
    entries = _at(content, "it", "dep", "delivery_gen")
    if not isinstance(entries, dict):
        raise source.error("has no table it.dep.delivery_gen")
    if set(content["it"]) != {"dep"} or set(content["it"]["dep"]) != {"delivery_gen"}:
        raise source.error("is a patch that changes other files' data, and not a plain link file")
    if weights := [key for key in content if key not in ("it", *WEIGHTS)]:
        into.note(source, f"not read, as both networks' costs count in full: {', '.join(weights)}")
    links = []
    for id, entry in entries.items():
        curve = _at(entry, "heat_rate_curve_coefficients")
        if not isinstance(curve, list) or len(curve) != len(TERMS):
            raise source.error(f"link {id} needs three heat_rate_curve_coefficients")
        cells = {name: _at(entry, name, "id") for name in ("delivery", "gen")}
        cells |= {"status": entry.get("status"), **dict(zip(TERMS, curve, strict=True))}
        links.append(Record(source, f"link {id}", cells))
    return links


def _weigh(source: Source, into: Conversion) -> None:
    """GasPowerModels weighs the cost of a second, and ours is that of an hour."""
    weights = Record(source, "the link file", source.json())
    if "power_opf_weight" in weights and "operation_weight" in into.settings:
        into.settings["operation_weight"] = weights.number("power_opf_weight") / SECONDS_PER_HOUR
    for name in (name for name in WEIGHTS[1:] if weights.number(name, 1) != 1):
        into.note(source, f"{name} is not read; to follow it, scale that network's build_cost")


def _working_links(
    links: list[Record],
    units: Mapping[str, dict[str, Any]],
    deliveries: Mapping[str, Record],
    into: Conversion,
) -> dict[str, list[Record]]:
    """By delivery. A link that is off switches its unit off, and a unit that is off its links."""
    for link in links:
        unit = link.lookup("gen", units)
        for part in (link, link.lookup("delivery", deliveries)):
            if unit["in_service"] and not part.flag("status", default=True):
                unit["in_service"] = False
                into.note(link.source, f"generator {unit['id']} is off, as its {part.what} is")
    groups = defaultdict(list)
    for link in links:
        if link.lookup("gen", units)["in_service"]:
            groups[link.label("delivery")].append(link)
    return groups


def _fire(link: Record, unit: dict[str, Any], file: MatgasFile) -> dict[str, Any]:
    """The curve gives J/s, and `energy_factor` standard m³ per J, per base flow if per unit."""
    if TERMS[0] in unit:
        raise link.error(f"generator {unit['id']} has another link, and a unit has one gas node")
    kg_per_joule = file.gas.positive("energy_factor") * file.standard_density
    if file.is_per_unit:
        kg_per_joule *= file.units.kg_s
    unit.update({term: SECONDS_PER_HOUR * kg_per_joule * link.number(term) for term in TERMS})
    return unit


def _meter(delivery: Record, units: list[dict[str, Any]], network: GasNetwork) -> str:
    """The units' gas node: the junction, or one behind a valve with the delivery's limits."""
    junction = delivery.lookup("junction_id", network.nodes)
    if delivery.flag("is_dispatchable", default=False):
        low, high = (
            delivery.number("withdrawal_min") * network.units.kg_s,
            delivery.limit("withdrawal_max") * network.units.kg_s,
        )
    else:
        low = high = 0
        network.file.note(
            "linked deliveries that are not dispatchable are firm loads, and as in GasPowerModels "
            "their units get no gas"
        )
    per_hour = sum(
        u[term] * u["p_max_mw"] ** (2 - k) for u in units for k, term in enumerate(TERMS)
    )
    if low <= 0 and per_hour / SECONDS_PER_HOUR <= high:
        return str(junction["id"])
    id, add = f"delivery_{delivery.label('id')}", network.into.add
    add("gas_nodes", delivery.source, delivery.line, **(junction | {"id": id}))
    ends = {"from_node": junction["id"], "to_node": id}
    add("valves", delivery.source, delivery.line, id=id, **ends, min_kg_s=low, max_kg_s=high)
    return id
