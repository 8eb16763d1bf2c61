"""Plants, wells, stores and loads on the map, each beside its node and sized by what it does."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Flags, Floats
from ..schedule import NOISE, Schedule, label_of
from ..style import GREEN, GREY, RED, Trace, component_colour, plain
from ..words import called
from .panels import Layer, Panel, compact, lines, marks

LOOKS = {
    "power plant": ("circle", "#27406b"),
    "gas-fired plant": ("circle", "#b5651d"),
    "wind or solar": ("star-triangle-up", GREEN),
    "well": ("hexagon", "#27406b"),
    "load": ("triangle-down", "#8d99a6"),
    "load being shed": ("triangle-down", RED),
    "power to gas": ("cross", "#35a6b8"),
}


@dataclass(frozen=True)
class Kind:
    """Equipment with one look. `amounts` go into the network, by period and row of its table."""

    label: str
    table: str
    nodes: Floats
    amounts: Floats
    among: Flags


def equipment_layers(schedule: Schedule, panel: Panel) -> tuple[list[Layer], list[Layer]]:
    """The ties from nodes to their equipment, and the equipment."""
    found = _on_the_grid(schedule) if panel.electric else _on_the_pipes(schedule)
    kinds = [kind for kind in (*found, *_components(schedule, panel)) if kind.among.any()]
    largest = max((np.abs(np.nan_to_num(kind.amounts)).max() for kind in kinds), default=0) or 1.0
    ties, layers = [], []
    for kind in kinds:
        ids = np.array(schedule.ids(kind.table), object)[kind.among]
        nodes = schedule.case.table(panel.nodes).positions(kind.nodes[kind.among])
        spots = np.array(
            [panel.beside((kind.table, id), int(n)) for id, n in zip(ids, nodes, strict=True)]
        )
        if panel.roomy:
            ties.append(Layer(lines("", panel.points[nodes], spots, color=GREY, width=1)))
        layers.append(_layer(schedule, panel, kind, spots, largest))
    return ties, layers


def _layer(schedule: Schedule, panel: Panel, kind: Kind, spots: Floats, largest: float) -> Layer:
    unit, amounts = schedule.unit("MW" if panel.electric else "kg/s"), kind.amounts[:, kind.among]
    ids = np.array(schedule.ids(kind.table), object)[kind.among]
    symbol, shade = LOOKS.get(kind.label) or ("diamond", component_colour(kind.label))
    shed, known = kind.label == "load being shed", np.isfinite(amounts).any()
    takers = ("loads", "p2g") if panel.electric else ("gas_loads", "generators", "gas_contracts")
    takes = kind.table in takers or ((amounts < -NOISE).any() and not (amounts > NOISE).any())
    verb, sign = ("takes", -1) if takes else ("gives", 1)
    hover = f" {'sheds' if shed else verb} %{{customdata:,.2f}} {plain(unit.label)}" * bool(known)
    names = [plain(called(kind.table, id)) for id in ids]
    outline = {"color": "white", "width": 0.8 * panel.roomy}
    trace = marks(plain(kind.label), spots, names, hover, symbol=symbol, color=shade, line=outline)

    def at(t: int) -> Trace:
        size = np.abs(np.nan_to_num(amounts[t]))
        pixels = 9 * panel.scale + 13 * np.sqrt(size / largest)
        pixels = (size > NOISE) * pixels.clip(16) if shed else pixels
        return {
            "marker": {"size": pixels.round().astype(np.uint8), "opacity": 0.95},
            "customdata": compact(sign * unit(amounts[t]) + 0.0),
        }

    return Layer(trace, at)


def _on_the_grid(schedule: Schedule) -> Iterator[Kind]:
    case, values = schedule.case, schedule.values
    yield from _loads(schedule, "loads", "bus", schedule.demand, values("loads.shed_mw", 0.0))
    units = case.table("generators")
    fired, output = units["gas_node"] != "", values("generators.p_mw")
    yield Kind("power plant", "generators", units["bus"], output, ~fired)
    yield Kind("gas-fired plant", "generators", units["bus"], output, fired)
    yield _all(schedule, "wind or solar", "wind_farms", "bus", values("wind_farms.p_mw"))
    yield _all(schedule, "power to gas", "p2g", "bus", -values("p2g.p_mw"))


def _on_the_pipes(schedule: Schedule) -> Iterator[Kind]:
    case, values = schedule.case, schedule.values
    shed = values("gas_loads.shed_kg_s", 0.0)
    yield from _loads(schedule, "gas_loads", "node", schedule.gas_demand, shed)
    yield _all(schedule, "well", "wells", "node", values("wells.flow_kg_s"))
    units, (table, burn) = case.table("generators"), schedule.burn
    nodes = units["gas_node"]
    if table == "gas_contracts" and schedule.has("gas_nodes.pressure_bar"):
        node_of = {unit.contract: unit.gas_node for unit in units if unit.gas_node}
        nodes = np.array([node_of.get(id, "") for id in schedule.ids(table)], object)
    else:
        table, burn = "generators", values("generators.fuel_kg_s")
    yield Kind("gas-fired plant", table, nodes, -burn, nodes != "")
    yield _all(schedule, "power to gas", "p2g", "gas_node", schedule.gas_made)


def _loads(schedule: Schedule, table: str, node: str, demand: Floats, shed: Floats) -> list[Kind]:
    served = _all(schedule, "load", table, node, shed - demand)
    return [served, Kind("load being shed", table, served.nodes, -shed, shed.max(axis=0) > NOISE)]


def _all(schedule: Schedule, label: str, table: str, node: str, amounts: Floats) -> Kind:
    nodes = schedule.case.table(table)[node]
    return Kind(label, table, nodes, amounts, nodes != "")


def _components(schedule: Schedule, panel: Panel) -> Iterator[Kind]:
    """What a store gives and takes counts together. DC links are drawn as branches."""
    amounts: dict[tuple[str, str, str], Floats] = {}
    for flow in schedule.case.flows("power" if panel.electric else "gas"):
        if flow.table not in panel.branches:
            key = label_of(flow), flow.table, flow.column
            amounts[key] = amounts.get(key, 0) + flow.sign * schedule.values(flow.quantity)
    return (_all(schedule, *key, own) for key, own in amounts.items())
