"""Generators, wind farms and loads, in MW."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise
from math import isfinite
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from iegs_framework.modelling import Network


def add_equipment(power: Network) -> None:
    add_generators(power)
    add_cost_curves(power)
    add_ramps(power)
    add_wind(power)
    add_loads(power)


def add_generators(power: Network) -> None:
    """on·p_min ≤ p ≤ on·p_max, at a cost per hour of fixed·on + price·p + quadratic·p²."""
    units, commitment = power.case.table("generators"), power.case.commitment
    lowest, highest = commitment * units["p_min_mw"], commitment * units["p_max_mw"]
    output = power.variable("generators.p_mw", units.ids, lowest, highest, scale=power.scale)
    on = power.quantity("generators.on", units.ids, report=False)
    on.update(power.keyed(units.ids, commitment))
    price = power.keyed(units.ids, power.case.over_time(units, "cost_per_mwh", "cost_profile"))
    for unit, t in power.each(units):
        key = unit.id, t
        power.inject(unit.bus, t, output[key])
        power.add_cost("generation", unit.cost_per_h * on[key] + price[key] * output[key])
        if unit.cost_quadratic:
            power.add_cost("generation", unit.cost_quadratic * output[key] ** 2)


def add_cost_curves(power: Network) -> None:
    """A convex curve costs the largest of the lines through its neighbouring points."""
    output, on = power["generators.p_mw"], power["generators.on"]
    curves = defaultdict(list)
    for point in power.case.table("cost_points"):
        curves[point.generator].append((point.p_mw, point.cost_per_h))
    for unit, points in curves.items():
        lines = []
        for (p, cost), (next_p, next_cost) in pairwise(sorted(points)):
            slope = (next_cost - cost) / (next_p - p)
            lines.append((slope, cost - slope * p))
        scale = power.scale * max(abs(slope) for slope, _ in lines) or 1.0
        for t in power.periods:
            pieces = [slope * output[unit, t] + fixed * on[unit, t] for slope, fixed in lines]
            power.add_largest_cost("generation", pieces, scale=scale)


def add_ramps(power: Network) -> None:
    """−down·Δt ≤ p_t − p_(t−1) ≤ up·Δt, and into the first period only from an initial output.

    A unit may always start to its minimum output, and stop from it.
    """
    output, on = power["generators.p_mw"], power["generators.on"]
    for unit, t in power.each(power.case.table("generators")):
        if (before := power.previous(t)) is not None:
            was, was_on = output[unit.id, before], on[unit.id, before]
        elif unit.p_initial_mw is not None:
            was, was_on = unit.p_initial_mw, float(unit.p_initial_mw != 0 or unit.p_min_mw <= 0)
        else:
            continue
        rise = output[unit.id, t] - was
        for name, rate, change, on_at_low_end in (
            ("generators.ramp_up", unit.ramp_up_mw_h, rise, was_on),
            ("generators.ramp_down", unit.ramp_down_mw_h, -rise, on[unit.id, t]),
        ):
            if isfinite(step := rate * power.hours):
                switching = max(unit.p_min_mw - step, 0) * (1 - on_at_low_end)
                power.constrain(name, unit.id, t, change <= step + switching)


def add_wind(power: Network) -> None:
    """A farm gives what is available, less what is curtailed at its price."""
    farms = power.case.table("wind_farms")
    forecast = power.case.over_time(farms, "capacity_mw")
    curtailed = power.variable("wind_farms.curtailed_mw", farms.ids, 0, forecast, scale=power.scale)
    output = power.quantity("wind_farms.p_mw", farms.ids)
    available = power.keyed(farms.ids, forecast)
    for farm, t in power.each(farms):
        key = farm.id, t
        output[key] = available[key] - curtailed[key]
        power.inject(farm.bus, t, output[key])
        power.add_cost("curtailment", farm.curtail_cost_per_mwh * curtailed[key])


def add_loads(power: Network) -> None:
    """A load takes its demand, less what is shed at its price."""
    loads = power.case.table("loads")
    demands = power.case.over_time(loads, "p_mw")
    shed = power.shedding("loads.shed_mw", loads, demands, loads["shed_cost_per_mwh"])
    demand = power.keyed(loads.ids, demands)
    for load, t in power.each(loads):
        power.withdraw(load.bus, t, demand[load.id, t] - shed[load.id, t])
        power.add_cost("power_shedding", (load.shed_cost_per_mwh or 0) * shed[load.id, t])
