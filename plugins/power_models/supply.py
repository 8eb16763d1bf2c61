"""Which islands have a source of power, and which are dead."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from iegs_framework.arrays import Period
    from iegs_framework.modelling import Network

Places = set[tuple[str, "Period"]]  # buses, each in a period


def dead_buses(power: Network) -> Places:
    """Those of islands in which nothing can give power, or only wind that nothing could take."""
    case, on = power.case, power["generators.on"]
    units = case.table("generators")
    fed = _steady_sources(power) | {
        (unit.bus, t)
        for unit, t in power.each(units)
        if unit.p_max_mw > 0 and (_is_decided(on[unit.id, t]) or on[unit.id, t])
    }
    windy = _occasional_sources(power)
    taking = {
        *(bus for flow in case.flows("power") for bus in case.table(flow.table)[flow.column]),
        *(bus for table in ("loads", "p2g", "compressors") for bus in case.table(table)["bus"]),
        *(unit.bus for unit in units if unit.p_min_mw < 0),
        *(bus.id for bus in power.nodes if bus.g_shunt_mw > 0),
    }
    return {
        (bus, t)
        for island in case.topology.power.islands
        if windy.isdisjoint(island) or taking.isdisjoint(island)
        for t in power.periods
        if not any((bus, t) in fed for bus in island)
        for bus in island
    }


def energised(power: Network) -> Any:
    """1 where a bus is joined to a source. Elsewhere shunts draw nothing, and shifts drive nothing.

    Where outages or trips decide that, it is a variable: 1 at each source, and the same at both
    ends of a working line. In an island without a source it is then free to be 0.
    """
    buses, lines = power.nodes, power.case.table("lines")
    running, available = power["generators.running"], power.availability(lines)
    trips = "generators.tripped" in power and any(map(_is_decided, running.values()))
    if available is None and not trips:
        return power.keyed(buses.ids, 1) | dict.fromkeys(dead_buses(power), 0.0)
    windy = np.isin(buses.ids, [*_occasional_sources(power)])
    live = power.variable("buses.energised", buses.ids, windy, 1, report=False)
    for key in _steady_sources(power):
        live[key].setlb(1)
    for unit, t in power.each(power.case.table("generators")):
        if unit.p_max_mw > 0:
            power.constrain(
                "generators.energise", unit.id, t, live[unit.bus, t] >= running[unit.id, t]
            )
    for line, t in power.each(lines):
        out = 0 if available is None else 1 - available[line.id, t]
        step = live[line.from_bus, t] - live[line.to_bus, t]
        power.constrain("lines.energise_forward", line.id, t, step <= out)
        power.constrain("lines.energise_backward", line.id, t, -step <= out)
    return live


def _occasional_sources(power: Network) -> set[str]:
    """The buses of wind farms, and of components that can give power."""
    case = power.case
    feeding = (case.table(flow.table)[flow.feeds] for flow in case.flows("power") if flow.feeds)
    return {bus for buses in (case.table("wind_farms")["bus"], *feeding) for bus in buses}


def _steady_sources(power: Network) -> Places:
    """Negative loads and shunts, which nothing switches off."""
    loads = power.case.table("loads")
    giving = np.argwhere(power.case.over_time(loads, "p_mw") < 0)
    at = loads["bus"]
    return {(at[load], power.periods[t]) for t, load in giving} | {
        (bus.id, t) for bus, t in power.each(b for b in power.nodes if b.g_shunt_mw < 0)
    }


def _is_decided(state: Any) -> bool:
    return not isinstance(state, float | int)
