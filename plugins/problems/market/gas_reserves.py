"""The reserves with which the gas market meets a change of burn."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..couplings import SECONDS_PER_HOUR

if TYPE_CHECKING:
    from iegs_framework.modelling import Stage


def add_gas_reserves(plan: Stage, real: Stage) -> None:
    """Wells and loads may leave the plan as far as their reserves, which are paid for by the kg.

    A blank offer is free from a well, and no offer from a load.
    """
    case = plan.case
    for stage in (plan, real):
        stage.gas.add_components()
    wells, loads = case.table("wells"), case.table("gas_loads")
    demands = case.over_time(loads, "flow_kg_s").clip(min=0)
    relief = real.gas.variable("gas_loads.relief_kg_s", loads.ids, scale=plan.gas.scale)
    supply = real["wells.flow_kg_s"], plan["wells.flow_kg_s"]
    for table, most, change in (
        (wells, case.over_time(wells, "max_kg_s"), lambda key: supply[0][key] - supply[1][key]),
        (loads, demands, relief.__getitem__),
    ):
        for way, sign in (("up", 1), ("down", -1)):
            name = f"{table.name}.reserve_{way}_kg_s"
            price = case.by_period(table, f"reserve_{way}_per_kg")
            reserve = plan.gas.variable(
                name, table.ids, 0, most * np.isfinite(price), scale=plan.gas.scale
            )
            for key, offer in plan.keyed(table.ids, np.nan_to_num(price)).items():
                plan.gas.add_cost("supply_reserves", SECONDS_PER_HOUR * offer * reserve[key])
                real.gas.constrain(
                    f"{table.name}.within_{way}", *key, sign * change(key) <= reserve[key]
                )
    demand, shed = plan.keyed(loads.ids, demands), plan["gas_loads.shed_kg_s"]
    for load, t in real.each(loads):
        key = load.id, t
        real.gas.inject(load.node, t, relief[key])
        if load.reserve_up_per_kg is not None:
            real.gas.constrain("gas_loads.served", *key, relief[key] + shed[key] <= demand[key])
    # What offers no reserve keeps to the plan. Stores only shift gas, as line pack does.
    flows = (flow.quantity for flow in case.flows("gas") if flow.table != "gas_storage")
    for name in filter(real.__contains__, ("gas_loads.shed_kg_s", *flows)):
        for id, t in real[name]:
            if not isinstance(change := real[name][id, t] - plan[name][id, t], int | float):
                real.gas.constrain(f"{name}.as_planned", id, t, change == 0)


def fix_directions(stage: Stage) -> None:
    """Each pipe's mean flow goes the way that the pipe is drawn."""
    inflow, outflow = stage["pipes.inflow_kg_s"], stage["pipes.outflow_kg_s"]
    for id, t in inflow:
        stage.gas.constrain("pipes.direction", id, t, inflow[id, t] + outflow[id, t] >= 0)
