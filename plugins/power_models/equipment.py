"""Generators, wind farms and loads, in MW."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise, product
from math import isfinite
from typing import TYPE_CHECKING, Any

import numpy as np

from iegs_framework import InputError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from iegs_framework.modelling import Network


def add_equipment(power: Network) -> None:
    add_commitment(power)
    add_generators(power)
    add_cost_curves(power)
    add_ramps(power)
    add_wind(power)
    add_loads(power)


def add_commitment(power: Network) -> None:
    """Whether each unit is on, starts and stops: as the case says, unless the problem decides."""
    units = power.case.table("generators")
    built = power.built(units)

    def give(name: str, flags: ArrayLike) -> None:
        given = power.keyed(units.ids, flags)
        power.quantity(name, units.ids, report=False).update(
            {(id, t): flag and flag * built[id] for (id, t), flag in given.items()}
        )

    if "generators.on" not in power:
        give("generators.on", power.case.commitment)
    running = power.quantity("generators.running", units.ids, report=False)
    for key in product(units.ids, power.periods):
        running[key] = power["generators.on"][key] - _tripped(power, key)
    if "generators.starts" not in power:
        state, initial = power.case.commitment, units["p_initial_mw"]
        change = np.diff(
            state, axis=0, prepend=[np.where(np.isnan(initial), state[0], initial != 0)]
        )
        # To go out of service is no stop: it costs nothing, and burns no gas.
        stopping = (change < 0) & power.case.by_period(units, "in_service")
        give("generators.starts", change > 0)
        give("generators.stops", stopping)
    starts, stops = power["generators.starts"], power["generators.stops"]
    for unit, t in power.each(units):
        if unit.startup_cost or unit.shutdown_cost:
            cost = unit.startup_cost * starts[unit.id, t] + unit.shutdown_cost * stops[unit.id, t]
            power.add_cost("switching", cost / power.hours)


def add_generators(power: Network) -> None:
    """on·p_min ≤ p ≤ on·p_max, at a cost per hour of fixed·on + price·p + quadratic·p²."""
    units = power.case.table("generators")
    output = add_output(power, "generators.p_mw", "p_min_mw", "p_max_mw")
    on = power["generators.on"]
    price = power.keyed(units.ids, power.case.over_time(units, "cost_per_mwh", "cost_profile"))
    for unit, t in power.each(units):
        key = unit.id, t
        power.inject(unit.bus, t, output[key])
        power.add_cost("generation", unit.cost_per_h * on[key] + price[key] * output[key])
        if unit.cost_quadratic:
            power.add_cost("generation", unit.cost_quadratic * output[key] ** 2)


def add_output(
    power: Network, name: str, lowest: str, highest: str, needed: ArrayLike = np.inf
) -> Any:
    """A variable that is between two columns of its unit while that is on, and otherwise 0.

    To be switched it needs a finite range, so `needed` is the most that each unit can be asked for.
    """
    units, on = power.case.table("generators"), power["generators.running"]
    output = power.variable(name, units.ids, scale=power.scale)
    most = power.keyed(units.ids, needed)
    for unit, t in power.each(units):
        key, low, high = (unit.id, t), getattr(unit, lowest), getattr(unit, highest)
        if isinstance(on[key], float | int):
            output[key].bounds = (low, high) if on[key] else (0, 0)
        else:
            low, high = max(low, -most[key]), min(high, most[key])
            if not isfinite(high - low):
                column = lowest if isfinite(high) else highest
                message = "needs a limit, as this study may switch the unit off"
                raise InputError(units.fault(unit.id, column, message))
            output[key].bounds = min(low, 0), max(high, 0)
            power.constrain(f"{name}.min", *key, output[key] >= low * on[key])
            power.constrain(f"{name}.max", *key, output[key] <= high * on[key])
    return output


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
            power.add_largest_cost("generation", unit, t, pieces, scale=scale)


def add_ramps(power: Network) -> None:
    """−down·Δt ≤ p_t − p_(t−1) ≤ up·Δt, and into the first period only from an initial output.

    A unit may always start to its minimum output and stop from it, and trips or goes out of
    service from any output.
    """
    output, on = power["generators.p_mw"], power["generators.on"]
    rows = {(unit.id, t): unit for unit, t in power.each(power.case.table("generators"))}
    least_before = _least_before_the_window(power)
    built = power.built(power.case.table("generators"))
    for (id, t), unit in rows.items():
        if not unit.in_service:
            continue
        if (before := power.previous(t)) is not None:
            was, was_on, earlier = output[id, before], on[id, before], rows[id, before]
        elif unit.p_initial_mw is not None:
            was, was_on = unit.p_initial_mw * built[id], float(unit.p_initial_mw != 0)
            earlier = unit._replace(p_min_mw=least_before.get(id, unit.p_min_mw))
        else:
            continue
        rise = output[unit.id, t] - was
        for name, rate, change, on_at_low_end, least in (
            ("generators.ramp_up", unit.ramp_up_mw_h, rise, was_on, unit.p_min_mw),
            ("generators.ramp_down", unit.ramp_down_mw_h, -rise, on[unit.id, t], earlier.p_min_mw),
        ):
            if isfinite(step := rate * power.hours):
                switching = max(least - step, 0) * (1 - on_at_low_end)
                tripped = _tripped(power, (unit.id, t))
                fall = abs(was) if before is None else max(earlier.p_max_mw, -earlier.p_min_mw)
                tripping = 0 if isinstance(tripped, int) else fall * tripped
                power.constrain(name, unit.id, t, change <= step + switching + tripping)


def _least_before_the_window(power: Network) -> dict[str, float]:
    """The minimum output from which each unit may stop at the join of a rolling horizon."""
    window = power.window
    if not window.start:
        return {}
    units = window.horizon.table("generators")
    least = window.horizon.by_period(units, "p_min_mw")[window.start - 1]
    return dict(zip(units.ids, least.tolist(), strict=True))


def add_wind(power: Network) -> None:
    """A farm gives what is available, less what is curtailed at its price."""
    farms = power.case.table("wind_farms")
    forecast = power.case.over_time(farms, "capacity_mw")
    available = power.parameter("wind_farms.available_mw", farms.ids, forecast, scale=power.scale)
    uncertain = power.is_uncertain("wind_farms.available_mw")
    most = np.inf if uncertain else forecast
    curtailed = power.variable("wind_farms.curtailed_mw", farms.ids, 0, most, scale=power.scale)
    power.limit_to_built("wind_farms.curtailed_mw")
    output, built = power.quantity("wind_farms.p_mw", farms.ids), power.built(farms)
    for farm, t in power.each(farms):
        key = farm.id, t
        output[key] = built[farm.id] * available[key] - curtailed[key]
        if uncertain:
            power.constrain("wind_farms.output", *key, output[key] >= 0)
        power.inject(farm.bus, t, output[key])
        power.add_cost("curtailment", farm.curtail_cost_per_mwh * curtailed[key])


def add_loads(power: Network) -> None:
    """A load takes its demand, less what is shed at its price."""
    loads = power.case.table("loads")
    demands = power.case.over_time(loads, "p_mw")
    price = power.case.by_period(loads, "shed_cost_per_mwh")
    shed = power.shedding("loads.shed_mw", loads, demands, price)
    demand = power.parameter("loads.demand_mw", loads.ids, demands, scale=power.scale)
    served = power.quantity("loads.p_mw", loads.ids, report=False)
    power.bulk_inject(loads["bus"], ("loads.shed_mw", loads.ids, 1))
    buses, prices = (
        dict(zip(loads.ids, loads["bus"], strict=True)),
        power.keyed(loads.ids, np.nan_to_num(price)),
    )
    uncertain = power.is_uncertain("loads.demand_mw")
    for key, amount in shed.items():
        served[key] = demand[key] - amount
        if uncertain and amount.ub:
            amount.setub(None)
            power.constrain("loads.served", key[0], key[1], served[key] >= 0)
        power.withdraw(buses[key[0]], key[1], demand[key])
        power.add_cost("power_shedding", prices[key] * amount)


def _tripped(power: Network, key: tuple[str, Any]) -> Any:
    """The problem's variable, if it lets this unit trip, and otherwise 0."""
    if "generators.tripped" in power and power["generators.tripped"][key].ub:
        return power["generators.tripped"][key]
    return 0
