"""Optimal power-gas flow as an analyst would write it in Pyomo, for Ipopt's defaults or for SCIP.

Usage: plain_pyomo.py CASE_FOLDER ipopt|scip SECONDS. It covers the tables of the dtu24 cases.
The model goes to each solver as an NL file, as Pyomo's own interfaces would send it.
"""

import json
import sys
import tempfile
import tomllib
from math import pi
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo


def build(folder):
    settings = tomllib.loads((folder / "case.toml").read_text())
    table = {path.stem: pd.read_csv(path, index_col=0) for path in folder.glob("*.csv")}
    model = pyo.ConcreteModel()
    periods = list(table["profiles"].index)
    gas_cost, burn = add_gas(model, table, periods, settings)
    power_cost = add_power(model, table, periods, settings, burn)
    model.gas_balance = pyo.Constraint(list(burn), rule=lambda _, node, t: burn[node, t] == 0)
    model.cost = pyo.Objective(expr=settings["period_hours"] * (gas_cost + power_cost))
    return model


def bounded(model, name, frame, periods, limits):
    rows = {row.Index: row for row in frame.itertuples()}
    variable = pyo.Var(list(rows), periods, bounds=lambda _, id, t: limits(rows[id], t))
    model.add_component(name, variable)
    return variable


def add_gas(model, table, periods, settings):
    """In bar and kg/s. Returns the cost per hour and each node's net injection."""
    nodes, profile, speed = table["gas_nodes"], table["profiles"], settings["sound_speed_m_s"]
    pressure = bounded(model, "pressure", nodes, periods, lambda n, t: (n.p_min_bar, n.p_max_bar))
    for variable in pressure.values():
        variable.value = (variable.lb + variable.ub) / 2
    supply = bounded(model, "supply", table["wells"], periods, lambda w, t: (0, w.max_kg_s))
    shed = bounded(
        model,
        "gas_shed",
        table["gas_loads"],
        periods,
        lambda q, t: (0, q.flow_kg_s * profile.at[t, q.profile]),
    )
    lifted = bounded(model, "lifted", table["compressors"], periods, lambda c, t: (0, None))
    model.inflow, model.outflow = (
        pyo.Var(list(table["pipes"].index), periods, initialize=10) for _ in "io"
    )
    model.gas, model.weymouth = pyo.ConstraintList(), pyo.ConstraintList()
    net, cost = {(node, t): 0 for node in nodes.index for t in periods}, 0
    for before, t in zip([periods[-1], *periods], periods, strict=False):
        for well in table["wells"].itertuples():
            net[well.node, t] += (flow := supply[well.Index, t])
            cost += 3600 * well.cost_per_kg * flow + well.cost_quadratic * flow**2
        for load in table["gas_loads"].itertuples():
            net[load.node, t] += shed[load.Index, t] - shed[load.Index, t].ub
            cost += 3600 * load.shed_cost_per_kg * shed[load.Index, t]
        for unit in table["compressors"].itertuples():
            net[unit.from_node, t] -= lifted[unit.Index, t]
            net[unit.to_node, t] += (1 - unit.fuel_fraction) * lifted[unit.Index, t]
            model.gas.add(pressure[unit.from_node, t] <= pressure[unit.to_node, t])
            model.gas.add(pressure[unit.to_node, t] <= unit.ratio_max * pressure[unit.from_node, t])
        for pipe in table["pipes"].itertuples():
            area, length = pi * pipe.diameter_m**2 / 4, 1e3 * pipe.length_km
            resistance = pipe.friction * speed**2 * length / (pipe.diameter_m * area**2) / 1e10
            inflow, outflow = model.inflow[pipe.Index, t], model.outflow[pipe.Index, t]
            ends, earlier = (
                [pressure[n, s] for n in (pipe.from_node, pipe.to_node)] for s in (t, before)
            )
            flow = (inflow + outflow) / 2
            model.weymouth.add(resistance * flow * abs(flow) - ends[0] ** 2 + ends[1] ** 2 == 0)
            per_bar = area * length * 1e5 / (2 * speed**2) / (3600 * settings["period_hours"])
            model.gas.add(inflow - outflow == per_bar * (sum(ends) - sum(earlier)))
            net[pipe.from_node, t] -= inflow
            net[pipe.to_node, t] += outflow
    return cost, net


def add_power(model, table, periods, settings, gas):
    """In MW and radians. Returns the cost per hour."""
    units, profile = (
        table["generators"].fillna({"cost_per_mwh": 0, "cost_quadratic": 0}),
        table["profiles"],
    )
    output = bounded(model, "output", units, periods, lambda g, t: (0, g.p_max_mw))
    shed = bounded(
        model, "shed", table["loads"], periods, lambda d, t: (0, d.p_mw * profile.at[t, d.profile])
    )
    spilt = bounded(
        model,
        "spilt",
        table["wind_farms"],
        periods,
        lambda w, t: (0, w.capacity_mw * profile.at[t, w.profile]),
    )
    flow = bounded(model, "flow", table["lines"], periods, lambda x, t: (-x.limit_mw, x.limit_mw))
    model.angle, model.power = pyo.Var(list(table["buses"].index), periods), pyo.ConstraintList()
    cost, hours = 0, settings["period_hours"]
    for t in periods:
        net = dict.fromkeys(table["buses"].index, 0)
        model.angle[table["buses"].index[0], t].fix(0)
        for unit in units.itertuples():
            net[unit.bus] += (p := output[unit.Index, t])
            cost += unit.cost_per_mwh * p + unit.cost_quadratic * p**2
            if pd.notna(unit.gas_node):
                gas[unit.gas_node, t] -= unit.fuel_kg_per_mwh / 3600 * p
            if t != periods[0]:
                change = p - output[unit.Index, t - 1]
                model.power.add((-unit.ramp_down_mw_h * hours, change, unit.ramp_up_mw_h * hours))
        for load in table["loads"].itertuples():
            net[load.bus] += shed[load.Index, t] - shed[load.Index, t].ub
            cost += load.shed_cost_per_mwh * shed[load.Index, t]
        for farm in table["wind_farms"].itertuples():
            net[farm.bus] += spilt[farm.Index, t].ub - spilt[farm.Index, t]
            cost += farm.curtail_cost_per_mwh * spilt[farm.Index, t]
        for line in table["lines"].itertuples():
            across = model.angle[line.from_bus, t] - model.angle[line.to_bus, t]
            model.power.add(flow[line.Index, t] == settings["base_mva"] / line.x_pu * across)
            net[line.from_bus] -= flow[line.Index, t]
            net[line.to_bus] += flow[line.Index, t]
        for balance in net.values():
            model.power.add(balance == 0)
    return cost


def with_ipopt(file, seconds):
    import casadi

    # CasADi's reader takes comments only in the ten lines of the header.
    lines = file.read_text().splitlines()
    file.write_text(
        "\n".join([*lines[:10], *(line.partition("#")[0] for line in lines[10:])]) + "\n"
    )
    nlp = casadi.NlpBuilder()
    nlp.import_nl(str(file))
    options = {
        "ipopt": {"print_level": 0, "sb": "yes", "max_wall_time": seconds},
        "print_time": False,
        "expand": True,
    }
    solver = casadi.nlpsol("plain", "ipopt", nlp, options)
    found = solver(x0=nlp.x_init, lbx=nlp.x_lb, ubx=nlp.x_ub, lbg=nlp.g_lb, ubg=nlp.g_ub)
    return solver.stats()["return_status"], found["x"].full().ravel(), None


def with_scip(file, seconds):
    from pyscipopt import Model

    scip = Model()
    scip.hideOutput()
    scip.readProblem(str(file))
    # Without this option SCIP's own Ipopt can crash.
    file.with_name("ipopt.opt").write_text("mumps_pivot_order 0\n")
    scip.setParams(
        {
            "limits/gap": 1e-3,
            "limits/time": seconds,
            "nlpi/ipopt/optfile": str(file.with_name("ipopt.opt")),
        }
    )
    scip.optimize()
    if not scip.getNSols():
        return scip.getStatus(), None, scip.getDualbound()
    values = {variable.name: scip.getVal(variable) for variable in scip.getVars()}
    return (
        scip.getStatus(),
        [values[name] for name in file.with_suffix(".col").read_text().split()],
        scip.getDualbound(),
    )


def main(folder, solver, seconds):
    model = build(Path(folder))
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "model.nl")
        model.write(str(file), io_options={"symbolic_solver_labels": True})
        status, x, bound = {"ipopt": with_ipopt, "scip": with_scip}[solver](file, float(seconds))
        names = file.with_suffix(".col").read_text().split()
    figures = {"status": status, "lower_bound": bound}
    if x is not None:
        by_name = {variable.name: variable for variable in model.component_data_objects(pyo.Var)}
        for name, value in zip(names, x, strict=True):
            by_name[name].set_value(float(value), skip_validation=True)
        highest = max(variable.value for variable in model.pressure.values())
        error = max(abs(pyo.value(row.body)) for row in model.weymouth.values()) / highest**2
        figures |= {"objective": pyo.value(model.cost), "physics_error": error}
    print(json.dumps(figures))


if __name__ == "__main__":
    main(*sys.argv[1:])
