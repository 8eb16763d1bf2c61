"""What the two alternating-current models share: voltages, reactive power and line ends."""

from __future__ import annotations

from collections import defaultdict
from functools import partial
from math import cos, isfinite, isinf, radians
from typing import TYPE_CHECKING, Any

import numpy as np

from iegs_framework import InputError

from .angles import direction, wrapped
from .equipment import add_output

if TYPE_CHECKING:
    from collections.abc import Iterator

    from iegs_framework import Case
    from iegs_framework.arrays import Floats, Period
    from iegs_framework.modelling import Network

    from .supply import Places

# The power that enters a line at its from end and at its to end.
LINE_FLOWS = ("lines.p_mw", "lines.q_mvar", "lines.p_to_mw", "lines.q_to_mvar")


def is_coupler(line: Any) -> bool:
    """Whether it has no impedance, as a closed switch or an ideal transformer."""
    return not (line.r_pu or line.x_pu)


def add_voltages(power: Network, dead: Places) -> None:
    """The squared magnitudes, in pu, in which the flows are linear."""
    if power.is_uncertain("lines.available") and not power.is_screening:
        raise InputError("line outages need the power model 'dc'")
    buses = power.nodes
    lowest, highest = (power.case.by_period(buses, f"v_{end}_pu") ** 2 for end in ("min", "max"))
    squared = power.variable("buses.v_squared", buses.ids, lowest, highest, report=False)
    magnitude = power.quantity("buses.v_pu", buses.ids)
    magnitude.update({key: squared[key] ** 0.5 for key in squared})
    for key in dead:
        squared[key].bounds, magnitude[key] = (0, 0), 0


def close_balances(power: Network, dead: Places) -> None:
    """Join the lines to their buses, limit their apparent power, and balance reactive power.

    Shedding keeps a load's power factor. Wind farms and the gas network's plants draw none.
    """
    case, squared = power.case, power["buses.v_squared"]
    reactive: dict[tuple[str, Period], Any] = defaultdict(float)
    for bus, t in power.each(power.nodes):
        if (bus.id, t) not in dead:
            power.withdraw(bus.id, t, bus.g_shunt_mw * squared[bus.id, t])
            reactive[bus.id, t] += bus.b_shunt_mvar * squared[bus.id, t]
    output = add_output(power, "generators.q_mvar", "q_min_mvar", "q_max_mvar", _most_mvar(case))
    for unit, t in power.each(case.table("generators")):
        key = unit.id, t
        reactive[unit.bus, t] += output[key]
        if unit.mvar_per_mw is not None:
            tied = output[key] == unit.mvar_per_mw * power["generators.p_mw"][key]
            power.constrain("generators.power_factor", *key, tied)
    loads = case.table("loads")
    demand, served = power.keyed(loads.ids, case.over_time(loads, "q_mvar")), power["loads.p_mw"]
    for load, t in power.each(loads):
        if (load.bus, t) not in dead:
            key = load.id, t
            live = power["buses.energised"][load.bus, t] if power.is_screening else 1
            drawn = load.q_mvar / load.p_mw * served[key] if load.p_mw else demand[key] * live
            reactive[load.bus, t] -= drawn
    for bus, t, output in _converters(power):
        reactive[bus, t] += output
    built = power.built(case.table("lines"))
    for line, t in power.each(case.table("lines")):
        if (line.from_bus, t) in dead or not line.in_service:
            continue
        p_from, q_from, p_to, q_to = (power[name][line.id, t] for name in LINE_FLOWS)
        for bus, p, q in ((line.from_bus, p_from, q_from), (line.to_bus, p_to, q_to)):
            power.withdraw(bus, t, p)
            reactive[bus, t] -= q
            if isfinite(line.limit_mw):
                power.limit_norm([p, q], line.limit_mw * built[line.id])
    for (bus, t), net in reactive.items():
        power.constrain("buses.reactive_balance", bus, t, net == 0)


def _converters(power: Network) -> Iterator[tuple[str, Period, Any]]:
    """Each end of a DC link gives q_min ≤ q ≤ q_max."""
    links = power.case.table("dc_links")
    for end in ("from", "to") if links else ():
        limits = (
            power.case.over_time(links, f"q_{end}_{side}_mvar", "") for side in ("min", "max")
        )
        output = power.variable(f"dc_links.q_{end}_mvar", links.ids, *limits, scale=power.scale)
        power.limit_to_built(f"dc_links.q_{end}_mvar")
        for link, t in power.each(links):
            if link.in_service:
                yield getattr(link, f"{end}_bus"), t, output[link.id, t]


def highest_voltages(case: Case) -> Floats:
    """Each bus's, over the horizon."""
    highest: Floats = case.by_period(case.table("buses"), "v_max_pu").max(axis=0)
    return highest


def opposed_current(case: Case) -> Floats:
    """The most that any voltages drive through each line's impedance, in pu."""
    lines, buses = case.table("lines"), case.table("buses")
    start, end = (highest_voltages(case)[buses.positions(lines[e])] for e in ("from_bus", "to_bus"))
    with np.errstate(divide="ignore"):
        current: Floats = (start / lines["tap"] + end) / np.hypot(lines["r_pu"], lines["x_pu"])
    return current


def _most_mvar(case: Case) -> Floats:
    """For each unit, what its bus's lines, shunts and loads can take, or other units force on it.

    Any more would only go round between units, or through couplers.
    """
    buses, lines, loads, units = map(case.table, ("buses", "lines", "loads", "generators"))
    highest, base = highest_voltages(case), case.settings.base_mva
    taken = np.abs(buses["b_shunt_mvar"]) * highest**2
    np.add.at(taken, buses.positions(loads["bus"]), np.abs(case.over_time(loads, "q_mvar")).max(0))
    given, links = partial(case.by_period, units), case.table("dc_links")
    for end in ("from", "to"):
        limits = (case.by_period(links, f"q_{end}_{side}_mvar") for side in ("min", "max"))
        np.add.at(taken, buses.positions(links[f"{end}_bus"]), np.abs(np.vstack([*limits])).max(0))
    forced = np.abs(np.clip(0, given("q_min_mvar"), given("q_max_mvar"))).max(axis=0)
    tied = np.abs(units["mvar_per_mw"]) > 0
    largest = np.maximum(given("p_max_mw"), -given("p_min_mw")).max(axis=0)
    forced[tied] = np.abs(units["mvar_per_mw"][tied]) * largest[tied]
    np.add.at(taken, buses.positions(units["bus"]), forced)
    current, open_ended = opposed_current(case), np.zeros(len(buses), bool)
    for end, tap in (("from_bus", lines["tap"]), ("to_bus", 1)):
        at = buses.positions(lines[end])
        voltage = highest[at] / tap
        most = base * voltage * (current + np.abs(lines["b_pu"]) / 2 * voltage)
        most = np.minimum(most, case.by_period(lines, "limit_mw").max(axis=0))
        open_ended[at[np.isinf(most)]] = True
        np.add.at(
            taken, at, np.where(np.isinf(most), base * np.abs(lines["b_pu"]) * voltage**2, most)
        )
    # A coupler with no limit passes on no more than all buses together can take.
    needed: Floats = np.where(open_ended, taken.sum(), taken)[buses.positions(units["bus"])]
    return needed


def limit_angle(
    power: Network, line: Any, t: Period, real: Any, imaginary: Any, *, shift: float = 0
) -> None:
    """Keep the argument of real + j·imaginary, plus `shift`, on the arc that the limits allow."""
    if isinf(line.angle_min_deg) and isinf(line.angle_max_deg):
        return
    low, high = (limit - shift for limit in _arc(line))

    def towards(degrees: float) -> Any:
        way = direction(degrees)
        return way.real * real + way.imag * imaginary

    middle, half = (low + high) / 2, round((high - low) / 2, 9)
    if half <= 90:
        power.constrain("lines.angle_min", line.id, t, towards(low + 90) >= 0)
    if half < 90:
        power.constrain("lines.angle_max", line.id, t, towards(high - 90) >= 0)
    if half == 0:
        power.constrain("lines.angle_side", line.id, t, towards(middle) >= 0)
    if 90 < half < 180:  # More than half a turn is not convex.
        size = (real**2 + imaginary**2) ** 0.5
        power.constrain("lines.angle_arc", line.id, t, towards(middle) >= cos(radians(half)) * size)


def _arc(line: Any) -> tuple[float, float]:
    """A blank limit is half a turn from the other, or from the shift if the other is far off."""
    low, high, shift = line.angle_min_deg, line.angle_max_deg, wrapped(line.shift_deg)
    if isinf(low):
        low = (high if high < shift + 90 else shift) - 180
    elif isinf(high):
        high = (low if low > shift - 90 else shift) + 180
    return low, high
