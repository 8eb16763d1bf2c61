"""Small cases for security, and plain solutions with every outage written out."""

import networkx as nx
import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import linprog, minimize

from iegs_framework import Result
from iegs_framework.quantity import Quantity

from support import make_case

SOUND, HOUR = 350.0, 3600
PIPE = {"length_km": 60, "diameter_m": 0.4, "friction": 0.01}
AREA = np.pi * 0.4**2 / 4
KG_PER_BAR = AREA * 60e3 / SOUND**2 * 1e5
BAR2_PER_FLOW2 = 0.01 * 60e3 * SOUND**2 / (0.4 * AREA**2) / 1e10


def secure(name="opgf", security="lines"):
    return {"name": name, "security": security}


def surviving(elements, hours, name="opgf"):
    return {"name": name, "gas_security": elements, "gas_security_hours": hours}


def failures(result, case=None, summary=None, **tables):
    """The laws that a result breaks in another case, or with some tables changed by a function."""
    changed = {
        name: Quantity(result._quantities[name].ids, change(result[name]).to_numpy())
        for name, change in tables.items()
    }
    forged = Result(summary or result.summary, case or result.case, result._quantities | changed)
    return {failure.split(":")[0] for failure in forged.verify().failures}


def claiming(result, problem):
    """The summary of a result, had it been asked for with other options."""
    summary = result.summary
    summary["study"]["problem"] |= problem
    return summary


def corridor(periods=1, **line):
    """Cheap power reaches a town over two like lines, and a spur leads on to a farm."""
    line = {"from_bus": "a", "to_bus": "b", "x_pu": 0.1, "limit_mw": 100, **line}
    return make_case(
        profiles={"flat": [1] * periods},
        buses={"a": {}, "b": {}, "c": {}},
        lines={"one": line, "two": line, "spur": {"from_bus": "b", "to_bus": "c", "x_pu": 0.1}},
        generators={
            "cheap": {"bus": "a", "p_max_mw": 300, "cost_per_mwh": 10},
            "dear": {"bus": "b", "p_max_mw": 300, "cost_per_mwh": 50},
        },
        loads={"town": {"bus": "b", "p_mw": 170}, "farm": {"bus": "c", "p_mw": 10}},
    )


def secure_cost(case):
    """One linear program with the angles and flows of the grid after each outage. No factors."""
    buses, lines, units, loads = map(case.table, ("buses", "lines", "generators", "loads"))
    node = np.eye(len(buses))
    incidence = node[buses.positions(lines["from_bus"])] - node[buses.positions(lines["to_bus"])]
    feeding = node[buses.positions([*units["bus"], *loads["bus"]])].T
    reactance = np.degrees(lines["x_pu"] * lines["tap"] / case.settings.base_mva)
    emergency = np.where(np.isnan(lines["emergency_mw"]), lines["limit_mw"], lines["emergency_mw"])

    def graph(kept):
        joined = nx.empty_graph(buses.ids)
        joined.add_edges_from(zip(lines["from_bus"][kept], lines["to_bus"][kept], strict=True))
        return joined

    every = np.ones(len(lines), bool)
    islands = nx.number_connected_components(graph(every))
    states = [(every, lines["limit_mw"])] + [
        (kept, emergency)
        for kept in ~np.eye(len(lines), dtype=bool)
        if nx.number_connected_components(graph(kept)) == islands
    ]
    blocks, shared, sides = [], [], []
    bounds = [(0, most) for most in (*units["p_max_mw"], *loads["p_mw"])]
    for kept, rating in states:
        own, size = incidence[kept], np.where(reactance == 0, 1, np.abs(reactance))[kept, None]
        law = np.hstack([own, -np.diag(reactance[kept])]) / size
        blocks.append(np.vstack([law, np.hstack([0 * node, -own.T])]))
        shared += [np.zeros((len(own), feeding.shape[1])), feeding]
        sides += [lines["shift_deg"][kept] / size[:, 0], feeding[:, len(units) :] @ loads["p_mw"]]
        bounds += [(None, None)] * len(buses) + [(-most, most) for most in rating[kept]]
    cost = np.zeros(len(bounds))
    cost[: feeding.shape[1]] = [*units["cost_per_mwh"], *loads["shed_cost_per_mwh"]]
    matrix = np.hstack([np.vstack(shared), block_diag(*blocks)])
    found = linprog(cost, A_eq=matrix, b_eq=np.concatenate(sides), bounds=bounds)
    assert found.status in (0, 2), found.message
    return found.fun if found.status == 0 else None


def awkward_grid(seed, orders=3):
    """Two islands, with parallel lines, taps, shifts, and reactances of any sign or none."""
    rng, lines = np.random.default_rng(seed), {}
    tree = [(k, rng.integers(k)) for k in range(1, 6)] + [(6, 7), (7, 8)]
    more = [*(rng.choice(6, 2, replace=False) for _ in range(3)), tree[0], (8, 6)]
    for k, (start, end) in enumerate([*tree, *more]):
        sign = rng.choice([1, -0.3, 0], p=[0.7, 0.15, 0.15] if k < len(tree) else [0.85, 0.15, 0])
        x = 0.3 * 10 ** -rng.uniform(0, orders) * sign
        lines[f"l{k}"] = {
            "from_bus": f"b{start}",
            "to_bus": f"b{end}",
            "x_pu": x,
            "tap": rng.uniform(0.9, 1.1),
            "shift_deg": x * rng.normal(0, 2) * (rng.random() < 0.3),
            "limit_mw": rng.uniform(30, 90) if rng.random() < 0.7 else None,
            "emergency_mw": rng.uniform(25, 100) if rng.random() < 0.5 else None,
        }
    units = [*rng.choice(6, 3), 6]
    return make_case(
        buses={f"b{k}": {} for k in rng.permutation(9)},
        lines={id: lines[id] for id in rng.permutation([*lines]).tolist()},
        generators={
            f"g{k}": {"bus": f"b{bus}", "p_max_mw": 150, "cost_per_mwh": rng.uniform(-5, 60)}
            for k, bus in enumerate(units)
        },
        loads={
            f"d{k}": {"bus": f"b{k}", "p_mw": rng.uniform(5, 60), "shed_cost_per_mwh": 500}
            for k in range(9)
        },
    )


def one_pipe(demand=(1,), price=None, flow=25, **parts):
    """A well feeds a town through one pipe."""
    return make_case(
        profiles={"day": demand, "price": price or [1] * len(demand)},
        gas_nodes={id: {"p_min_bar": 30, "p_max_bar": 60} for id in "ab"},
        pipes={"p": {"from_node": "a", "to_node": "b", **PIPE}},
        wells={"s": {"node": "a", "max_kg_s": 80, "cost_per_kg": 0.1, "cost_profile": "price"}},
        gas_loads={"q": {"node": "b", "flow_kg_s": flow, "profile": "day", "shed_cost_per_kg": 2}},
        **parts,
    )


def mean_pressure(flow, *, inlet=None, outlet=None):
    drop = BAR2_PER_FLOW2 * flow**2
    if outlet is None:
        return (inlet + np.sqrt(inlet**2 - drop)) / 2
    return (outlet + np.sqrt(outlet**2 + drop)) / 2


def one_pipe_cost(demand, price, steps):
    """The well's loss from every period, written out. The town's pressure is lowest at the end."""
    demand, price = np.array(demand), 0.1 * np.array(price)

    def parts(x):
        served, inlet, outlet = x.reshape(3, -1)
        mass = KG_PER_BAR * (inlet + outlet) / 2
        return served, inlet, outlet, mass, served + (mass - np.roll(mass, 1)) / HOUR

    def law(x):
        served, inlet, outlet, _, supply = parts(x)
        return (inlet**2 - outlet**2 - BAR2_PER_FLOW2 * ((served + supply) / 2) ** 2) / 1e3

    def margins(x):
        served, _, _, mass, supply = parts(x)
        left, found = np.roll(mass, 1), [supply]
        for step in range(steps):
            left = left - HOUR * (taken := np.roll(served, -step))
            found.append(left / KG_PER_BAR - mean_pressure(taken / 2, outlet=30))
        return np.concatenate(found)

    found = minimize(
        lambda x: (price @ parts(x)[4] + 2 * (demand - parts(x)[0]).sum()) / 10,
        np.concatenate([demand / 2, np.repeat([55.0, 50.0], len(demand))]),
        method="SLSQP",
        bounds=[*((0, most) for most in demand), *[(30, 60)] * (2 * len(demand))],
        constraints=[{"type": "eq", "fun": law}, {"type": "ineq", "fun": margins}],
        options={"ftol": 1e-10, "maxiter": 500},
    )
    assert found.success, found.message
    return 10 * HOUR * found.fun


def ring(demand=(0.6, 1, 0.8)):
    """Two wells, a compressor, a store and power-to-gas around a loop that feeds a turbine."""
    pipe = PIPE | {"length_km": 40, "diameter_m": 0.3}
    return make_case(
        profiles={"day": demand},
        buses={"x": {}},
        generators={
            "turbine": {"bus": "x", "p_max_mw": 200, "gas_node": "c", "fuel_kg_per_mwh": 180},
            "oil": {"bus": "x", "p_max_mw": 200, "cost_per_mwh": 90},
        },
        loads={"d": {"bus": "x", "p_mw": 200, "profile": "day"}},
        wind_farms={"w": {"bus": "x", "capacity_mw": 130}},
        p2g={"z": {"bus": "x", "gas_node": "b", "p_max_mw": 20, "yield_kg_per_mwh": 45}},
        gas_nodes={id: {"p_min_bar": 40, "p_max_bar": 55} for id in "abce"},
        compressors={"k": {"from_node": "e", "to_node": "a", "ratio_max": 1.5}},
        pipes={
            start + end: {"from_node": start, "to_node": end, **pipe}
            for start, end in ("ab", "bc", "ac")
        },
        wells={
            "main": {"node": "e", "min_kg_s": 2, "max_kg_s": 40, "cost_per_kg": 0.1},
            "spare": {"node": "b", "max_kg_s": 6, "cost_per_kg": 0.3, "cost_quadratic": 5},
        },
        gas_storage={
            "cave": {"node": "b", "capacity_kg": 9e3, "withdrawal_max_kg_s": 2, "cost_per_kg": 0.01}
        },
        gas_loads={"q": {"node": "c", "flow_kg_s": 20, "profile": "day", "shed_cost_per_kg": 3}},
    )
