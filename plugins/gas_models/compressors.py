"""Compressors: their modes, their shaft power, and what drives them."""

from __future__ import annotations

from math import isfinite
from typing import TYPE_CHECKING, Any

from iegs_framework import InputError

from .equipment import SECONDS_PER_HOUR
from .modes import (
    Mode,
    Running,
    add_modes,
    backward,
    flow_range,
    forward,
    idle_modes,
    working_bands,
)

if TYPE_CHECKING:
    from iegs_framework.arrays import Period
    from iegs_framework.modelling import Network

WAYS = ("forward", "backward")
TYPICAL_WORK = 0.03  # MW per kg/s


def compressor_modes(compressor: Any) -> list[Mode]:
    bands = list(working_bands(compressor))
    reverse = [backward(compressor, *bands)] if compressor.two_way else []
    return [forward(compressor, *bands), *reverse, *idle_modes(compressor)]


def add_compressors(gas: Network, *, nonlinear: bool) -> None:
    """A compressor gives out what it takes in, less its fuel."""
    table = gas.case.table("compressors")
    running = add_modes(gas, table, compressor_modes)
    inflow, outflow, drive = (
        gas.quantity(f"compressors.{name}", table.ids)
        for name in ("inflow_kg_s", "outflow_kg_s", "p_mw")
    )
    shaft = gas.quantity("compressors.shaft_mw", table.ids, report=nonlinear)
    metered = {
        row.id: None
        for row, _ in gas.each(table)
        if nonlinear or row.power_min_mw or row.power_cost_per_mwh
    }
    powers = {}
    for way in WAYS:
        ids = [id for id in metered if any(way in running[id, t] for t in gas.periods)]
        scale = TYPICAL_WORK * gas.scale
        powers[way] = gas.variable(f"compressors.{way}_mw", ids, 0, 0, scale=scale, report=False)
    for compressor, t in gas.each(table):
        key, fuel = (compressor.id, t), dict.fromkeys(WAYS, 0)
        shaft[key] = drive[key] = 0
        for way in (way for way in WAYS if way in running[key]):
            on, flow = running[key][way]
            intake = Running(on, flow if way == "forward" else -flow)
            power = powers[way][key] if compressor.id in metered else None
            limit_power(gas, compressor, t, way, intake, power)
            shaft[key] += 0 if power is None else power
            if not nonlinear:
                fuel[way] = compressor.fuel_fraction * intake.flow
                drive[key] += (compressor.drive_mw_per_kg_s or 0) * intake.flow
            elif compressor.bus:
                drive[key] += power
            else:
                fuel[way] = turbine_fuel(gas, compressor, t, way, intake, power)
        through = sum(state.flow for state in running[key].values())
        inflow[key], outflow[key] = through + fuel["backward"], through - fuel["forward"]
        gas.withdraw(compressor.from_node, t, inflow[key])
        gas.inject(compressor.to_node, t, outflow[key])
        if compressor.power_cost_per_mwh:
            gas.add_cost("compression", compressor.power_cost_per_mwh * shaft[key])


def shaft_power(gas: Network, compressor: Any, intake: Any, ratio: Any) -> Any:
    """H = k·f·(r^α − offset), in MW. For an ideal adiabatic machine, k = c²/α."""
    exponent = compressor.work_exponent
    work = compressor.work_kj_per_kg or gas.case.sound_speed_m_s**2 / exponent / 1e3
    return work / 1e3 * intake * (ratio**exponent - compressor.work_offset)


def limit_power(
    gas: Network, compressor: Any, t: Period, way: str, intake: Running, power: Any
) -> None:
    """H_min ≤ H ≤ H_max while it runs. `power` is H as a variable, where something needs it."""
    key, name, limit = (compressor.id, t), f"compressors.{way}_power", compressor.power_max_mw
    ends = [gas["gas_nodes.pressure_bar"][n, t] for n in (compressor.from_node, compressor.to_node)]
    inlet, outlet = ends if way == "forward" else reversed(ends)
    if power is None:
        most = max(map(abs, flow_range(compressor)))
        # A limit that cannot bind would only make the program nonlinear.
        if (
            isfinite(limit)
            and most
            and shaft_power(gas, compressor, most, compressor.ratio_max) > limit
        ):
            needed = shaft_power(gas, compressor, intake.flow, outlet / inlet)
            gas.constrain(f"{name}_max", *key, needed <= limit)
        return
    if compressor.ratio_min**compressor.work_exponent < compressor.work_offset:
        message = "is so low that the shaft power would be negative; raise it to 1"
        raise InputError(gas.case.table("compressors").fault(compressor.id, "ratio_min", message))
    power.setub(limit)
    gas.constrain(name, *key, power == shaft_power(gas, compressor, intake.flow, outlet / inlet))
    if compressor.power_min_mw:
        gas.constrain(f"{name}_min", *key, power >= compressor.power_min_mw * intake.on)


def turbine_fuel(
    gas: Network, compressor: Any, t: Period, way: str, intake: Running, power: Any
) -> Any:
    """(c + b·H + a·H²) / 3600 in kg/s, taken from the intake."""
    per_hour = compressor.fuel_kg_per_h * intake.on + compressor.fuel_kg_per_mwh * power
    if compressor.fuel_quadratic:
        # A variable of its own keeps the node's balance linear, and so its price.
        name = f"compressors.{way}_squared_{compressor.id}"
        if name not in gas:
            gas.variable(
                name, [compressor.id], 0, 0, scale=(TYPICAL_WORK * gas.scale) ** 2, report=False
            )
        squared = gas[name][compressor.id, t]
        squared.setub(None)
        gas.constrain(f"compressors.{way}_square", compressor.id, t, squared == power**2)
        per_hour += compressor.fuel_quadratic * squared
    fuel = per_hour / SECONDS_PER_HOUR
    gas.constrain(f"compressors.{way}_fuel", compressor.id, t, fuel <= intake.flow)
    return fuel
