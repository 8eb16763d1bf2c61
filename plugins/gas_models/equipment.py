"""The nodes of a gas network, and what stands at them. Flows are in kg/s and pressures in bar."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np

from iegs_framework import InputError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from iegs_framework.arrays import Floats
    from iegs_framework.modelling import Network

SECONDS_PER_HOUR = 3600
PASCAL_PER_BAR = 1e5
GRAVITY = 9.80665  # m/s²
EQUIPMENT = ("compressors", "valves", "regulators", "resistors")
# A limit of this many times all supply stands for "none". As a big-M it would mislead a solver.
NO_LIMIT = 100
TANGENTS = 5


def typical_pressure(lowest: ArrayLike, highest: ArrayLike) -> Floats:
    """The upper limit, unless that is so high that it stands for "none"."""
    return np.minimum(highest, np.maximum(np.multiply(3, lowest), 100.0))


def add_pressures(gas: Network) -> None:
    """p_min ≤ p ≤ p_max."""
    lowest, highest = (gas.case.by_period(gas.nodes, f"p_{end}_bar") for end in ("min", "max"))
    typical = typical_pressure(lowest, highest).max(axis=0)
    gas.variable("gas_nodes.pressure_bar", gas.nodes.ids, lowest, highest, scale=typical)
    if gas.is_screening:
        add_squares(gas, "gas_nodes", gas.nodes.ids, lowest, highest)


def add_squares(
    gas: Network, points: str, ids: Sequence[str], lowest: ArrayLike, highest: ArrayLike
) -> None:
    """Variables for p², in which the laws of pipes and the limits of ratios are nearly linear.

    Each lies under the chord of the parabola, and above some of its tangents.
    """
    limits, typical = np.array([lowest, highest]) ** 2, typical_pressure(lowest, highest)
    scale = np.atleast_2d(typical).max(axis=0) ** 2
    squares = gas.variable(f"{points}.squared_bar", ids, *limits, scale=scale, report=False)
    tops, pressures = gas.keyed(ids, typical), gas[f"{points}.pressure_bar"]
    for (id, t), squared in squares.items():
        pressure, low, high = pressures[id, t], squared.lb**0.5, squared.ub**0.5
        gas.constrain(f"{points}.chord", id, t, squared <= (low + high) * pressure - low * high)
        for k, at in enumerate(np.linspace(low, tops[id, t], TANGENTS).tolist()):
            gas.constrain(f"{points}.tangent_{k}", id, t, squared >= 2 * at * pressure - at**2)


def add_wells(gas: Network) -> None:
    """min ≤ f ≤ max, at a cost per hour of 3600·price·f + quadratic·f²."""
    wells = gas.case.table("wells")
    available = gas.availability(wells)
    lowest, highest = (gas.case.over_time(wells, f"{end}_kg_s") for end in ("min", "max"))
    floor = lowest if available is None else 0
    flow = gas.variable("wells.flow_kg_s", wells.ids, floor, highest, scale=gas.scale)
    least, most = gas.keyed(wells.ids, lowest), gas.keyed(wells.ids, highest)
    price = gas.keyed(wells.ids, gas.case.over_time(wells, "cost_per_kg", "cost_profile"))
    for well, t in gas.each(wells):
        key = well.id, t
        supply = flow[key]
        gas.inject(well.node, t, supply)
        if available is not None:
            gas.constrain("wells.min", *key, supply >= least[key] * available[key])
            gas.constrain("wells.max", *key, supply <= most[key] * available[key])
        gas.add_cost("wells", SECONDS_PER_HOUR * price[key] * supply)
        if well.cost_quadratic:
            gas.add_cost("wells", well.cost_quadratic * supply**2)


def add_loads(gas: Network) -> None:
    """A load takes its demand, less what is shed at its price."""
    loads = gas.case.table("gas_loads")
    demands = gas.case.over_time(loads, "flow_kg_s")
    prices = gas.case.by_period(loads, "shed_cost_per_kg")
    shed = gas.shedding("gas_loads.shed_kg_s", loads, demands, prices)
    demand = gas.keyed(loads.ids, demands)
    for load, t in gas.each(loads):
        gas.withdraw(load.node, t, demand[load.id, t] - shed[load.id, t])
        price = load.shed_cost_per_kg or 0
        gas.add_cost("gas_shedding", SECONDS_PER_HOUR * price * shed[load.id, t])


def largest_flow(gas: Network) -> float:
    """No schedule needs more anywhere: every source and all line pack, and whatever may circle."""
    table, seconds = gas.case.table, SECONDS_PER_HOUR * gas.hours

    def given(name: str, column: str) -> Floats:
        return gas.case.by_period(table(name), column)

    sources = (
        gas.case.over_time(table("wells"), "max_kg_s").sum(axis=1).max()
        + gas.most_from_components
        + given("p2g", "p_max_mw").max(axis=0) @ table("p2g")["yield_kg_per_mwh"] / SECONDS_PER_HOUR
        - gas.case.over_time(table("gas_loads"), "flow_kg_s").clip(max=0).sum(axis=1).min()
    )
    forced = sum(np.fmax(given(name, "min_kg_s"), 0).max(axis=0).sum() for name in EQUIPMENT)
    driven = np.fmax(given("compressors", "max_kg_s"), -given("compressors", "min_kg_s")).max(0)
    recycled = _most_recycled(gas, driven, sources)
    driven[driven > NO_LIMIT * (sources + forced)] = np.inf
    total = sources + forced + np.where(np.isfinite(driven), driven, recycled).sum()
    if not np.isfinite(sources):
        raise InputError(
            "a component's flow of gas has no limit, which valves that switch and outages need"
        )
    pipes, resistors = table("pipes"), table("resistors")
    resistors = resistors.where(np.isfinite(resistors["drag"]))
    if not pipes and not resistors:
        return float(total)
    sound_speed, heights = gas.case.sound_speed_m_s, gas.nodes["height_m"]
    # Gas that runs downhill gains this much pressure at most.
    gain = np.exp(GRAVITY * np.ptp(heights) / sound_speed**2)
    density = gain * PASCAL_PER_BAR * given("gas_nodes", "p_max_bar").max() / sound_speed**2
    length, diameter = 1000 * pipes["length_km"], pipes["diameter_m"]
    areas = np.pi * np.append(diameter, resistors["diameter_m"]) ** 2 / 4
    total += areas[: len(pipes)] @ length * density / seconds
    # A compressor without a limit, or equipment between two heights, can fill any pipe.
    if np.isinf(driven).any() or np.ptp(heights):
        drags = np.append(pipes["friction"] * length / diameter, resistors["drag"])
        total += (areas * density * sound_speed / np.sqrt(drags)).sum()
    return float(total)


def _most_recycled(gas: Network, stated: Floats, sources: float) -> Floats:
    """What each compressor may have a reason to send round a loop in which no pipe holds it back.

    It may need to reach its least power, to take up electricity, or to burn gas off. The screening
    of designs only gives a bound, so it need not ask for a reason to burn gas.
    """
    case, compressors = gas.case, gas.case.table("compressors")
    wells, loads = case.table("wells"), case.table("gas_loads")
    surplus = (
        gas.is_screening
        or case.table("p2g")
        or any(flow.feeds or flow.reversible for flow in case.flows("gas"))
        or (case.over_time(wells, "min_kg_s") > 0).any()
        or (case.over_time(wells, "cost_per_kg", "cost_profile") < 0).any()
        or (case.over_time(loads, "flow_kg_s") < 0).any()
    )
    least_power = case.by_period(compressors, "power_min_mw").max(axis=0)
    most = np.zeros(len(compressors))
    for k, machine in enumerate(compressors):
        burns = surplus and machine.fuel_fraction
        if not (least_power[k] or machine.bus or burns) or not _lies_on_a_loop(gas, machine):
            continue
        most[k] = min(stated[k], sources / machine.fuel_fraction) if burns else stated[k]
        if machine.bus and machine.drive_mw_per_kg_s:
            most[k] = min(most[k], _most_power(gas) / machine.drive_mw_per_kg_s)
        if np.isinf(most[k]):
            message = (
                "is needed beside switches or outages, as the compressor may recycle gas through "
                "other equipment, and nothing else bounds that"
            )
            raise InputError(compressors.fault(machine.id, "max_kg_s", message))
    return most


def _lies_on_a_loop(gas: Network, machine: Any) -> bool:
    others = [
        (row.from_node, row.to_node)
        for table in EQUIPMENT
        for row in gas.case.table(table)
        if (table, row.id) != ("compressors", machine.id)
    ]
    graph: nx.Graph[str] = nx.Graph(others)
    ends = machine.from_node, machine.to_node
    return all(end in graph for end in ends) and bool(nx.has_path(graph, *ends))


def _most_power(gas: Network) -> float:
    """All that the grid's sources can give; without limit if a component is one of them."""
    case, farms = gas.case, gas.case.table("wind_farms")
    if any(flow.feeds for flow in case.flows("power")):
        return np.inf
    units = case.by_period(case.table("generators"), "p_max_mw").clip(min=0)
    wind = np.maximum(case.by_period(farms, "capacity_mw"), case.over_time(farms, "capacity_mw"))
    given = np.abs(case.over_time(case.table("loads"), "p_mw"))
    shunts = np.abs(case.table("buses")["g_shunt_mw"]).sum()
    return float(np.hstack([units, wind, given]).sum(axis=1).max() + 2 * shunts)
