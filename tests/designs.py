"""Seeded cases with candidates of every kind, and the enumeration of all their designs."""

import math
from itertools import product

import numpy as np
import pandas as pd
from random_cases import random_case

from iegs_framework import Study
from iegs_framework.solving import Context, Job
from iegs_framework.solving.expansion.choices import Choices
from iegs_framework.solving.expansion.days import days_of
from iegs_framework.solving.expansion.screen import Screen
from iegs_framework.solving.expansion.trials import Operator
from iegs_plugins.bases import add_networks

EQUIPMENT = [
    "lines",
    "generators",
    "wind_farms",
    "p2g",
    "pipes",
    "pipes",
    "compressors",
    "valves",
    "regulators",
    "resistors",
    "wells",
    "gas_storage",
    "gas_bids",
    "storage_units",
    "dc_links",
]


def with_rows(case, table, **rows):
    new = pd.DataFrame.from_dict(rows, orient="index")
    return case.replace(**{table: pd.concat([case[table].astype(object), new.astype(object)])})


def flagged(case, table, ids, cost):
    return case.with_values(table, ids, candidate=True, build_cost=cost)


def random_candidates(seed, count=3, periods=2):
    """Some exist in no other form, and others stand beside or in place of what exists."""
    random, case = np.random.default_rng([seed, 1]), random_case(seed, periods)
    buses, nodes = case.table("buses").ids, case.table("gas_nodes").ids
    for k, table in enumerate(random.choice(EQUIPMENT, count).tolist()):
        cost, ids = 10 ** random.uniform(1, 4), case.table(table).ids
        if ids and random.random() < 0.35:
            case = flagged(case, table, str(random.choice(ids)), cost)
            continue
        row = _new_row(table, random, buses, nodes)
        if table in ("pipes", "lines") and ids and random.random() < 0.6:
            ends = [column for column in row if column.startswith(("from_", "to_"))]
            beside = case[table].loc[random.choice(ids), ends].tolist()
            row |= dict(zip(ends, random.permutation(beside).tolist(), strict=True))
        case = with_rows(case, table, **{f"new{k}": row | {"candidate": True, "build_cost": cost}})
    return case


def _new_row(table, random, buses, nodes):
    between = random.uniform
    (bus, far), (node, other) = (random.choice(own, 2, False).tolist() for own in (buses, nodes))
    line, ends = {"from_bus": bus, "to_bus": far}, {"from_node": node, "to_node": other}
    unit = {"p_max_mw": 150, "p_min_mw": between(0, 60), "cost_per_h": between(0, 500)}
    unit |= {"p_initial_mw": random.choice([0, 100]), "ramp_down_mw_h": 50, "startup_cost": 90}
    unit |= {"gas_node": node, "fuel_kg_per_mwh": 120, "fuel_kg_per_h": 900}
    store = {"capacity_mwh": 80, "charge_max_mw": 40, "discharge_max_mw": 40, "min_mwh": 5}
    return {
        "lines": line | {"x_pu": between(0.01, 0.1), "limit_mw": between(20, 200), "b_pu": 0.05},
        "generators": {"bus": bus, **unit},
        "wind_farms": {"bus": bus, "capacity_mw": 90, "curtail_cost_per_mwh": 30},
        "p2g": {"bus": bus, "gas_node": node, "p_max_mw": 60, "yield_kg_per_mwh": 50},
        "pipes": ends | {"length_km": 40, "diameter_m": between(0.2, 0.5), "friction": 0.01},
        "compressors": ends | {"ratio_min": 1.05, "ratio_max": 1.5, "fuel_fraction": 0.01},
        "valves": ends,
        "regulators": ends | {"drop_min_bar": 1},
        "resistors": ends | {"drag": 500, "diameter_m": 0.3},
        "wells": {"node": node, "min_kg_s": 2, "max_kg_s": 15, "cost_per_kg": 0.12},
        "gas_storage": {"node": node, "capacity_kg": 5e4, "initial_kg": 2e4, "min_kg": 1e3},
        "gas_bids": {"node": node, "min_kg_s": 1, "max_kg_s": 5, "price_per_kg": 0.4},
        "storage_units": {"bus": bus, **store, "initial_mwh": 30, "inflow_mw": 4},
        "dc_links": line | {"max_mw": 70, "loss_mw": 1, "loss_fraction": 0.02},
    }[table]


def candidates_of(case):
    frames = case.to_frames().items()
    return {
        (name, id): np.nan_to_num(frame.loc[id, "build_cost"])
        for name, frame in frames
        if "candidate" in frame
        for id in frame.index[frame["candidate"]]
    }


def enumerated(case, **keys):
    """For each design, a bound and a cost, from `opgf` on a case in which it simply exists."""
    costs, found = candidates_of(case), {}
    for flags in product((False, True), repeat=len(costs)):
        design, built = frozenset(one for one, on in zip(costs, flags, strict=True) if on), case
        for table, id in design:
            built = built.with_values(table, id, candidate=False)
        result, spent = Study(case=built, **keys).run(), sum(costs[one] for one in design)
        bound = math.inf if result.status == "infeasible" else result.lower_bound
        cost = result.objective if result.physics.ok else math.inf
        found[design] = spent + (-math.inf if bound is None else bound), spent + cost
    return found


def screen_of(case, **keys):
    study = Study(case=case, **keys)
    choices = Choices(study.case, None, radial=False)
    job = Job.of(study, Context(study.registry, study.limits))
    operator = Operator(job, add_networks, choices, days_of(case, [1.0]))
    return Screen(operator, frozenset(), [*choices.cost])


def assert_equals_enumeration(case, **keys):
    """The screen must also understate each design, and not only the best."""
    found, screen = enumerated(case, **keys), screen_of(case, **keys)
    for design, (_, cost) in found.items():
        assert screen.bound(design, math.inf, 20) <= cost + 1e-5 * abs(cost) + 1e-5, design
    result = Study(case=case, problem="expansion", **keys).run()
    bound, cost = map(min, zip(*found.values(), strict=True))
    if cost == math.inf:
        assert result.status == ("infeasible" if bound == math.inf else "no_solution")
        return result
    assert result.physics.ok, (result.status, result.notes)
    assert bound - 1e-5 * abs(bound) <= result.objective <= cost + 1e-3 * abs(cost) + 1e-6
    assert result.lower_bound <= cost + 1e-6 * abs(cost) + 1e-6
    assert result.status == "optimal" or cost - bound > 5e-4 * abs(cost), result.notes
    return result
