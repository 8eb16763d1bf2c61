"""Robust dispatch against a box of wind in Pyomo's PyROS, with affine decision rules on HiGHS.

Usage: pyros_dispatch.py CASE_FOLDER DEVIATION SECONDS. It models the power side, for cases with
linear costs in which gas does not bind. PyROS wants no more equations than states, so flows are
written with distribution factors.
"""

import json
import logging
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.contrib import pyros


def add_network(model, table, name, wind):
    """A dispatch that obeys the grid. Returns it, and the cost of shedding and curtailment."""
    units, loads, farms, lines = (
        table[key] for key in ("generators", "loads", "wind_farms", "lines")
    )
    buses, profile = list(table["buses"].index), table["profiles"]
    incidence = np.array(
        [[(b == x.from_bus) - (b == x.to_bus) for b in buses] for x in lines.itertuples()]
    )
    weighted = incidence / lines["x_pu"].to_numpy()[:, None]
    factors = (weighted @ np.linalg.pinv(incidence.T @ weighted)).round(12)
    model.add_component(name, block := pyo.Block())
    block.p = pyo.Var(
        list(units.index),
        profile.index,
        bounds=lambda _, g, t: (units.p_min_mw[g], units.p_max_mw[g]),
    )
    block.shed = pyo.Var(
        list(loads.index),
        profile.index,
        bounds=lambda _, d, t: (0, loads.p_mw[d] * profile.power[t]),
    )
    block.spilt = pyo.Var(list(farms.index), profile.index, bounds=(0, farms.capacity_mw.max()))
    block.rules, cost = pyo.ConstraintList(), 0
    for t in profile.index:
        net = dict.fromkeys(buses, 0)
        for unit in units.itertuples():
            net[unit.bus] += block.p[unit.Index, t]
            if t > 1:
                block.rules.add(
                    (
                        -unit.ramp_down_mw_h,
                        block.p[unit.Index, t] - block.p[unit.Index, t - 1],
                        unit.ramp_up_mw_h,
                    )
                )
        for load in loads.itertuples():
            net[load.bus] += block.shed[load.Index, t] - load.p_mw * profile.power[t]
            cost += load.shed_cost_per_mwh * block.shed[load.Index, t]
        for farm in farms.itertuples():
            net[farm.bus] += wind[farm.Index, t] - block.spilt[farm.Index, t]
            block.rules.add(block.spilt[farm.Index, t] <= wind[farm.Index, t])
            cost += farm.curtail_cost_per_mwh * block.spilt[farm.Index, t]
        block.rules.add(sum(net.values()) == 0)
        for row, limit in zip(factors, lines["limit_mw"], strict=True):
            block.rules.add(
                (-limit, sum(float(f) * net[bus] for f, bus in zip(row, buses, strict=True)), limit)
            )
    return block, cost


def main(folder, deviation, seconds):
    table = {path.stem: pd.read_csv(path, index_col=0) for path in Path(folder).glob("*.csv")}
    profile, farms, terms = table["profiles"], table["wind_farms"], table["gas_contracts"]
    forecast = {
        (w.Index, t): w.capacity_mw * profile.at[t, w.profile]
        for w in farms.itertuples()
        for t in profile.index
    }
    model = pyo.ConcreteModel()
    model.wind = pyo.Param(list(forecast), initialize=forecast, mutable=True)
    plan, cost = add_network(model, table, "plan", forecast)
    real, real_cost = add_network(model, table, "real", model.wind)
    keys = list(plan.p)
    model.up, model.down = (pyo.Var(keys, bounds=(0, 1000)) for _ in range(2))
    model.links = pyo.ConstraintList()
    first, second = [*plan.component_data_objects(pyo.Var)], [*real.component_data_objects(pyo.Var)]
    for key in keys:
        unit, up, down = table["generators"].loc[key[0]], model.up[key], model.down[key]
        model.links.add(real.p[key] - plan.p[key] <= up)
        model.links.add(plan.p[key] - real.p[key] <= down)
        if pd.isna(unit.gas_node):
            cost += (
                unit.cost_per_mwh * plan.p[key]
                + unit.up_cost_per_mwh * up
                + unit.down_cost_per_mwh * down
            )
            second += [up, down]
        else:
            price = unit.fuel_kg_per_mwh * terms.loc[unit.contract]
            cost += (
                price.firm_per_kg * plan.p[key]
                + price.reserve_up_per_kg * up
                + price.reserve_down_per_kg * down
            )
            first += [up, down]
    model.cost = pyo.Objective(expr=cost + real_cost)
    share = float(deviation)
    box = [
        (mw * (1 - share), min(mw * (1 + share), farms.capacity_mw[w]))
        for (w, _), mw in forecast.items()
    ]
    highs = pyo.SolverFactory("appsi_highs")
    logging.getLogger("pyomo").setLevel(logging.ERROR)
    found = pyo.SolverFactory("pyros").solve(
        model,
        first,
        second,
        list(model.wind.values()),
        pyros.BoxSet(box),
        highs,
        highs,
        objective_focus=pyros.ObjectiveType.worst_case,
        solve_master_globally=True,
        decision_rule_order=1,
        time_limit=float(seconds),
    )
    print(
        json.dumps(
            {
                "status": found.pyros_termination_condition.name,
                "objective": found.final_objective_value,
            }
        )
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
