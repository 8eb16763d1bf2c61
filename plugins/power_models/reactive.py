"""What the two alternating-current models share: voltages, reactive power and line ends."""

from __future__ import annotations

from collections import defaultdict
from math import isfinite, radians, tan
from typing import TYPE_CHECKING, Any

from iegs_framework import InputError

from .equipment import add_output

if TYPE_CHECKING:
    from iegs_framework.arrays import Period
    from iegs_framework.modelling import Network

# The power that enters a line at its from end and at its to end.
LINE_FLOWS = ("lines.p_mw", "lines.q_mvar", "lines.p_to_mw", "lines.q_to_mvar")


def add_voltages(power: Network) -> Any:
    """The squared magnitudes, in pu, in which the flows are linear."""
    if power.is_uncertain("lines.available"):
        raise InputError("line outages need the power model 'dc'")
    buses = power.nodes
    lowest, highest = buses["v_min_pu"] ** 2, buses["v_max_pu"] ** 2
    squared = power.variable("buses.v_squared", buses.ids, lowest, highest, report=False)
    magnitude = power.quantity("buses.v_pu", buses.ids)
    magnitude.update({key: squared[key] ** 0.5 for key in squared})
    return squared


def close_balances(power: Network) -> None:
    """Join the lines to their buses, limit their apparent power, and balance reactive power.

    Shedding keeps a load's power factor. Wind farms and the gas network's plants draw none.
    """
    case, squared = power.case, power["buses.v_squared"]
    reactive: dict[tuple[str, Period], Any] = defaultdict(float)
    for bus, t in power.each(power.nodes):
        power.withdraw(bus.id, t, bus.g_shunt_mw * squared[bus.id, t])
        reactive[bus.id, t] += bus.b_shunt_mvar * squared[bus.id, t]
    output = add_output(power, "generators.q_mvar", "q_min_mvar", "q_max_mvar")
    for unit, t in power.each(case.table("generators")):
        reactive[unit.bus, t] += output[unit.id, t]
    loads = case.table("loads")
    demand, served = power.keyed(loads.ids, case.over_time(loads, "q_mvar")), power["loads.p_mw"]
    for load, t in power.each(loads):
        key = load.id, t
        reactive[load.bus, t] -= load.q_mvar / load.p_mw * served[key] if load.p_mw else demand[key]
    for line, t in power.each(case.table("lines")):
        p_from, q_from, p_to, q_to = (power[name][line.id, t] for name in LINE_FLOWS)
        for bus, p, q in ((line.from_bus, p_from, q_from), (line.to_bus, p_to, q_to)):
            power.withdraw(bus, t, p)
            reactive[bus, t] -= q
            if isfinite(line.limit_mw):
                power.limit_norm([p, q], line.limit_mw)
    for (bus, t), net in reactive.items():
        power.constrain("buses.reactive_balance", bus, t, net == 0)


def limit_angle(
    power: Network, line: Any, t: Period, real: Any, imaginary: Any, shift: float = 0
) -> None:
    """Keep the argument of real + j·imaginary, plus `shift`, within the line's angle limits."""
    low, high = line.angle_min_deg - shift, line.angle_max_deg - shift
    for name, limit, side in (("lines.angle_min", low, -1), ("lines.angle_max", high, 1)):
        if abs(limit) < 90:
            power.constrain(name, line.id, t, side * (imaginary - tan(radians(limit)) * real) <= 0)
