"""Seeded random coupled networks, with every kind of equipment and limits that often bind."""

import numpy as np
import pandas as pd

from support import make_case


def _branches(random, nodes, loops):
    """A random tree with some more edges, each drawn either way."""
    pairs = [(nodes[random.integers(k)], nodes[k]) for k in range(1, len(nodes))]
    pairs += [tuple(random.choice(nodes, 2, replace=False)) for _ in range(loops)]
    return [pair if random.random() < 0.5 else pair[::-1] for pair in pairs]


def random_case(seed, periods=3, equipment=True):
    random = np.random.default_rng(seed)
    between, pick = random.uniform, random.choice
    buses = [f"b{k}" for k in range(random.integers(2, 6))]
    nodes = [f"n{k}" for k in range(random.integers(2, 7))]

    def pipe(one, other):
        size = {"length_km": between(10, 90), "diameter_m": between(0.15, 0.5), "friction": 0.011}
        return {"from_node": one, "to_node": other, **size}

    def unit(**own):
        ramp = between(40, 200)
        limits = {"p_max_mw": between(80, 300), "ramp_up_mw_h": ramp, "ramp_down_mw_h": ramp}
        return {"bus": pick(buses), **limits, **own}

    def well(node):
        costs = {"cost_per_kg": between(0.1, 0.3), "cost_quadratic": between(0, 4)}
        return {"node": node, "max_kg_s": between(15, 60), **costs}

    parts = {
        "period_hours": float(pick([0.5, 1, 2])),
        "profiles": {name: between(0.4, 1, periods) for name in ("power", "gas", "wind")},
        "buses": {bus: {} for bus in buses},
        "lines": {
            f"l{k}": {
                "from_bus": a,
                "to_bus": b,
                "x_pu": between(0.01, 0.1),
                "limit_mw": between(60, 300),
            }
            for k, (a, b) in enumerate(_branches(random, buses, random.integers(3)))
        },
        "generators": {
            "coal": unit(cost_per_mwh=between(40, 80), cost_quadratic=between(0, 0.05)),
            **{
                f"g{k}": unit(gas_node=pick(nodes), fuel_kg_per_mwh=between(140, 220))
                for k in range(2)
            },
        },
        "loads": {
            f"d{k}": {
                "bus": pick(buses),
                "p_mw": between(40, 180),
                "profile": "power",
                "shed_cost_per_mwh": 1000,
            }
            for k in range(3)
        },
        "wind_farms": {
            "w": {
                "bus": pick(buses),
                "capacity_mw": between(50, 300),
                "profile": "wind",
                "curtail_cost_per_mwh": 80,
            }
        },
        "p2g": {
            "z": {
                "bus": pick(buses),
                "gas_node": pick(nodes),
                "p_max_mw": 40,
                "yield_kg_per_mwh": 45,
            }
        },
        "gas_nodes": {
            n: {"p_min_bar": between(30, 42), "p_max_bar": between(55, 70)} for n in nodes
        },
        "pipes": {
            f"p{k}": pipe(*ends)
            for k, ends in enumerate(_branches(random, nodes, random.integers(3)))
        },
        "wells": {"s0": well(nodes[0]), "s1": well(pick(nodes))},
        "gas_loads": {
            f"q{k}": {
                "node": pick(nodes),
                "flow_kg_s": between(3, 18),
                "profile": "gas",
                "shed_cost_per_kg": between(3, 10),
            }
            for k in range(3)
        },
    }
    if equipment:
        _add_equipment(parts, random, buses, nodes)
    return make_case(**parts)


def _add_equipment(parts, random, buses, nodes):
    def node_for(name, low, high):
        parts["gas_nodes"][name] = {"p_min_bar": low, "p_max_bar": high}
        return name

    if random.random() < 0.6:
        drive = {"bus": random.choice(buses), "drive_mw_per_kg_s": 0.1}
        drive = drive if random.random() < 0.5 else {"fuel_fraction": 0.02}
        ends = {"from_node": node_for("field", 38, 38), "to_node": nodes[0]}
        parts["compressors"] = {"c": {**ends, "ratio_max": random.uniform(1.3, 1.8), **drive}}
        parts["wells"]["s0"]["node"] = "field"
    if random.random() < 0.4:
        ends = {"from_node": random.choice(nodes), "to_node": node_for("town", 10, 20)}
        parts["regulators"] = {"r": ends}
        parts["gas_loads"]["q0"]["node"] = "town"
    if random.random() < 0.4:
        ends = {"from_node": node_for("yard", 30, 70), "to_node": random.choice(nodes)}
        parts["valves"] = {"v": {**ends, "open": random.random() < 0.8}}
        parts["gas_loads"]["q1"]["node"] = "yard"
    if random.random() < 0.4:
        store = {"capacity_kg": random.uniform(1e4, 1e5), "withdrawal_max_kg_s": 6}
        parts["gas_storage"] = {"cave": {"node": random.choice(nodes), **store}}


def with_contracts(seed, periods=2, ramps=1.0):
    """A random case for two stages, whose gas loads leave some room for the units."""
    case = random_case(seed, periods, equipment=False).scaled("gas_loads", flow_kg_s=0.15)
    terms = {"firm_per_kg": 0.2, "reserve_up_per_kg": 0.05, "reserve_down_per_kg": 0.03}
    case = case.replace(gas_contracts=pd.DataFrame(terms, ["h0", "h1"]))
    case = case.with_values(
        "generators", contract=[None, "h0", "h1"], up_cost_per_mwh=90, down_cost_per_mwh=15
    )
    case = case.with_values("p2g", sale_per_kg=0.2, shortfall_per_kg=0.4, surplus_per_kg=-0.1)
    return case.scaled("generators", ramp_up_mw_h=ramps, ramp_down_mw_h=ramps)
