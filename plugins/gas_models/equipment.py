"""Everything in a gas network but its pipes. Flows are in kg/s and pressures in bar."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from iegs_framework.arrays import Floats, Period
    from iegs_framework.modelling import Network

SECONDS_PER_HOUR = 3600


def add_equipment(gas: Network) -> None:
    add_pressures(gas)
    add_wells(gas)
    add_loads(gas)
    add_compressors(gas)
    add_valves(gas)
    add_regulators(gas)
    add_storage(gas)


def typical_pressure(lowest: ArrayLike, highest: ArrayLike) -> Floats:
    """The upper limit, unless that is so high that it stands for "none"."""
    return np.minimum(highest, np.maximum(np.multiply(3, lowest), 100.0))


def add_pressures(gas: Network) -> None:
    """p_min ≤ p ≤ p_max."""
    lowest, highest = gas.nodes["p_min_bar"], gas.nodes["p_max_bar"]
    typical = typical_pressure(lowest, highest)
    gas.variable("gas_nodes.pressure_bar", gas.nodes.ids, lowest, highest, scale=typical)


def add_wells(gas: Network) -> None:
    """min ≤ f ≤ max, at a cost per hour of 3600·price·f + quadratic·f²."""
    wells = gas.case.table("wells")
    available = gas.availability(wells)
    lowest = wells["min_kg_s"] if available is None else 0
    flow = gas.variable("wells.flow_kg_s", wells.ids, lowest, wells["max_kg_s"], scale=gas.scale)
    price = gas.keyed(wells.ids, gas.case.over_time(wells, "cost_per_kg", "cost_profile"))
    for well, t in gas.each(wells):
        supply = flow[well.id, t]
        gas.inject(well.node, t, supply)
        if available is not None:
            gas.constrain("wells.min", well.id, t, supply >= well.min_kg_s * available[well.id, t])
            gas.constrain("wells.max", well.id, t, supply <= well.max_kg_s * available[well.id, t])
        gas.add_cost("wells", SECONDS_PER_HOUR * price[well.id, t] * supply)
        if well.cost_quadratic:
            gas.add_cost("wells", well.cost_quadratic * supply**2)


def add_loads(gas: Network) -> None:
    """A load takes its demand, less what is shed at its price."""
    loads = gas.case.table("gas_loads")
    demands = gas.case.over_time(loads, "flow_kg_s")
    shed = gas.shedding("gas_loads.shed_kg_s", loads, demands, loads["shed_cost_per_kg"])
    demand = gas.keyed(loads.ids, demands)
    for load, t in gas.each(loads):
        gas.withdraw(load.node, t, demand[load.id, t] - shed[load.id, t])
        price = load.shed_cost_per_kg or 0
        gas.add_cost("gas_shedding", SECONDS_PER_HOUR * price * shed[load.id, t])


def add_compressors(gas: Network) -> None:
    """outflow = (1 − fuel_fraction)·inflow ≥ 0, within the limits of the pressure ratio."""
    compressors = gas.case.table("compressors")
    ids, largest = compressors.ids, compressors["max_kg_s"]
    inflow = gas.variable("compressors.inflow_kg_s", ids, 0, largest, scale=gas.scale)
    outflow = gas.quantity("compressors.outflow_kg_s", ids)
    drive = gas.quantity("compressors.p_mw", ids)
    available = gas.availability(compressors)
    most = largest_flow(gas) if available is not None else None
    for compressor, t in gas.each(compressors):
        key = compressor.id, t
        outflow[key] = (1 - compressor.fuel_fraction) * inflow[key]
        drive[key] = (compressor.drive_mw_per_kg_s or 0) * inflow[key]
        gas.withdraw(compressor.from_node, t, inflow[key])
        gas.inject(compressor.to_node, t, outflow[key])
        if available is None:
            _limit_ratio(gas, "compressors", compressor, t)
        else:
            gas.constrain("compressors.outage", *key, inflow[key] <= most * available[key])
            _limit_ratio(gas, "compressors", compressor, t, waived=1 - available[key])


def add_valves(gas: Network) -> None:
    """An open valve passes gas either way, at equal pressures. A closed one passes none."""
    if not (valves := gas.case.table("valves")):
        return
    pressure = gas["gas_nodes.pressure_bar"]
    largest = np.where(valves["open"], valves["max_kg_s"], 0)
    flow = gas.variable("valves.flow_kg_s", valves.ids, -largest, largest, scale=gas.scale)
    for valve, t in gas.each(valves):
        gas.withdraw(valve.from_node, t, flow[valve.id, t])
        gas.inject(valve.to_node, t, flow[valve.id, t])
        if valve.open:
            equal = pressure[valve.from_node, t] == pressure[valve.to_node, t]
            gas.constrain("valves.equal_pressures", valve.id, t, equal)


def add_regulators(gas: Network) -> None:
    """f ≥ 0, within the limits of the pressure ratio."""
    if not (regulators := gas.case.table("regulators")):
        return
    ids, largest = regulators.ids, regulators["max_kg_s"]
    flow = gas.variable("regulators.flow_kg_s", ids, 0, largest, scale=gas.scale)
    for regulator, t in gas.each(regulators):
        gas.withdraw(regulator.from_node, t, flow[regulator.id, t])
        gas.inject(regulator.to_node, t, flow[regulator.id, t])
        _limit_ratio(gas, "regulators", regulator, t)


def add_storage(gas: Network) -> None:
    """level_t = level_(t−1) + (injection − withdrawal)·Δt, in kg.

    The horizon is cyclic, or starts at the initial level and ends no lower.
    """
    if not (stores := gas.case.table("gas_storage")):
        return
    seconds, last = SECONDS_PER_HOUR * gas.hours, gas.periods[-1]
    level = gas.variable(
        "gas_storage.level_kg",
        stores.ids,
        stores["min_kg"],
        stores["capacity_kg"],
        scale=gas.scale * seconds,
    )
    # No period can move more than the store holds, which bounds rates that have no limit.
    whole_store = stores["capacity_kg"] / seconds
    injection, withdrawal = (
        gas.variable(
            f"gas_storage.{way}_kg_s",
            stores.ids,
            0,
            np.minimum(stores[f"{way}_max_kg_s"], whole_store),
            scale=gas.scale,
        )
        for way in ("injection", "withdrawal")
    )
    for store, t in gas.each(stores):
        key = store.id, t
        if (before := gas.previous(t)) is not None:
            opening = level[store.id, before]
        elif store.initial_kg is None:
            opening = gas.opening("gas_storage", store.id, level[store.id, last])
        else:
            opening = store.initial_kg
            gas.constrain("gas_storage.refill", store.id, last, level[store.id, last] >= opening)
        if t == last:
            gas.closing("gas_storage", store.id, level[key])
        filling = injection[key] - withdrawal[key]
        gas.constrain("gas_storage.inventory", *key, level[key] == opening + seconds * filling)
        gas.withdraw(store.node, t, filling)
        gas.add_cost("storage", SECONDS_PER_HOUR * store.cost_per_kg * withdrawal[key])


def largest_flow(gas: Network) -> float:
    """More than can pass anywhere: every source at once, and every pipe at its limits."""
    table, seconds = gas.case.table, SECONDS_PER_HOUR * gas.hours
    sources = (
        table("wells")["max_kg_s"].sum()
        + table("gas_storage")["capacity_kg"].sum() / seconds
        + table("p2g")["p_max_mw"] @ table("p2g")["yield_kg_per_mwh"] / SECONDS_PER_HOUR
        - gas.case.over_time(table("gas_loads"), "flow_kg_s").clip(max=0).sum(axis=1).min()
    )
    if not (pipes := table("pipes")):
        return float(sources)
    length, diameter = 1000 * pipes["length_km"], pipes["diameter_m"]
    area, sound_speed = np.pi * diameter**2 / 4, gas.case.sound_speed_m_s
    density = 1e5 * gas.nodes["p_max_bar"].max() / sound_speed**2
    carried = area * density * sound_speed * np.sqrt(diameter / (pipes["friction"] * length))
    return float(sources + carried.sum() + (area * length * density).sum() / seconds)


def _limit_ratio(gas: Network, table: str, branch: Any, t: Period, waived: Any = None) -> None:
    """ratio_min·p_in ≤ p_out ≤ ratio_max·p_in, unless `waived` is 1."""
    pressure = gas["gas_nodes.pressure_bar"]
    inlet, outlet = pressure[branch.from_node, t], pressure[branch.to_node, t]
    if branch.ratio_min == branch.ratio_max and waived is None:
        gas.constrain(f"{table}.ratio", branch.id, t, outlet == branch.ratio_max * inlet)
        return
    # Neither side of a row can exceed this, so that adding it lifts the row.
    slack = 0 if waived is None else waived * max(outlet.ub, branch.ratio_min * inlet.ub)
    gas.constrain(f"{table}.ratio_max", branch.id, t, outlet <= branch.ratio_max * inlet + slack)
    if branch.ratio_min:
        gas.constrain(
            f"{table}.ratio_min", branch.id, t, outlet >= branch.ratio_min * inlet - slack
        )
