"""Which islands have a source of power, and which are dead."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np

if TYPE_CHECKING:
    from iegs_framework.arrays import Flags, Period
    from iegs_framework.modelling import Network

Places = set[tuple[str, "Period"]]  # buses, each in a period


def dead_buses(power: Network) -> Places:
    """Those of islands in which nothing can give power, or only wind that nothing could take.

    While designs are screened, they are those that some design may leave so.
    """
    if power.is_screening:
        return _dead_in_some_design(power)
    case, on = power.case, power["generators.on"]
    units = case.table("generators")
    fed = _steady_sources(power) | {
        (unit.bus, t)
        for unit, t in power.each(units)
        if unit.p_max_mw > 0 and unit.in_service and (_is_decided(on[unit.id, t]) or on[unit.id, t])
    }
    windy = _occasional_sources(power)
    places = [(flow.table, flow.column) for flow in case.flows("power")]
    taking = _at(power, [*places, *((table, "bus") for table in ("loads", "p2g", "compressors"))])
    taking |= {
        (unit.bus, t) for unit, t in power.each(units) if unit.p_min_mw < 0 and unit.in_service
    }
    taking |= _shunts(power, 1)
    return {
        key
        for t, layout in zip(power.periods, case.topology.power_by_period, strict=True)
        for island in ([(bus, t) for bus in buses] for buses in layout.islands)
        if fed.isdisjoint(island) and (windy.isdisjoint(island) or taking.isdisjoint(island))
        for key in island
    }


def _dead_in_some_design(power: Network) -> Places:
    """All but those that existing lines join to an existing unit that runs."""
    lines, on = power.case.table("lines"), power["generators.on"]
    built, graphs = power.built(lines), {t: nx.empty_graph(power.nodes.ids) for t in power.periods}
    for line, t in power.each(lines):
        if line.in_service and not _is_decided(built[line.id]):
            graphs[t].add_edge(line.from_bus, line.to_bus)
    fed = {
        (unit.bus, t)
        for unit, t in power.each(power.case.table("generators"))
        if unit.p_max_mw > 0 and not _is_decided(on[unit.id, t]) and on[unit.id, t]
    }
    islands = (
        [(bus, t) for bus in own] for t in graphs for own in nx.connected_components(graphs[t])
    )
    return {key for island in islands if fed.isdisjoint(island) for key in island}


def energised(power: Network) -> Any:
    """1 where a bus is joined to a source. Elsewhere shunts draw nothing, and shifts drive nothing.

    Where outages, trips or what is built decide that, it is a variable: 1 at each source, and the
    same at both ends of a working line. In an island without a source it is then free to be 0.
    """
    buses, lines = power.nodes, power.case.table("lines")
    running, available = power["generators.running"], power.availability(lines)
    trips = "generators.tripped" in power and any(map(_is_decided, running.values()))
    if available is None and not trips and not power.is_screening:
        return power.keyed(buses.ids, 1) | dict.fromkeys(dead_buses(power), 0.0)
    working = power.case.by_period(buses, "in_service")
    live = power.variable("buses.energised", buses.ids, 0, working, report=False)
    if power.is_screening:
        sources = set(live) - _dead_in_some_design(power)
    else:
        sources = _steady_sources(power) | _occasional_sources(power)
    for key in sources:
        live[key].setlb(live[key].ub)
    for unit, t in power.each(power.case.table("generators")):
        if unit.p_max_mw > 0:
            power.constrain(
                "generators.energise", unit.id, t, live[unit.bus, t] >= running[unit.id, t]
            )
    for line, t in power.each(lines):
        if not line.in_service:
            continue
        out = 0 if available is None else 1 - available[line.id, t]
        step = live[line.from_bus, t] - live[line.to_bus, t]
        power.constrain("lines.energise_forward", line.id, t, step <= out)
        power.constrain("lines.energise_backward", line.id, t, -step <= out)
    return live


def _occasional_sources(power: Network) -> Places:
    """Wind farms, and components that can give power."""
    feeding = [flow for flow in power.case.flows("power") if flow.feeds or flow.reversible]
    return _at(power, [("wind_farms", "bus"), *((flow.table, flow.column) for flow in feeding)])


def _steady_sources(power: Network) -> Places:
    """Negative loads and shunts, which nothing switches off."""
    loads = power.case.table("loads")
    return _places(power, loads["bus"], power.case.over_time(loads, "p_mw") < 0) | _shunts(
        power, -1
    )


def _shunts(power: Network, sign: int) -> Places:
    buses = power.nodes.where(sign * power.nodes["g_shunt_mw"] > 0)
    return _places(power, buses.ids, power.case.by_period(buses, "in_service"))


def _at(power: Network, ends: list[tuple[str, str]]) -> Places:
    """Where the rows of some tables stand, by some column, while they are in service."""
    places: Places = set()
    for name, column in ends:
        table = power.case.table(name)
        places |= _places(power, table[column], power.case.by_period(table, "in_service"))
    return places


def _places(power: Network, buses: Any, when: Flags) -> Places:
    return {(buses[k], power.periods[t]) for t, k in np.argwhere(when).tolist()}


def _is_decided(state: Any) -> bool:
    return not isinstance(state, float | int)
