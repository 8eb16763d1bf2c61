"""Seeded power networks at the edges of scale and sign, and plain solutions to hold them to."""

from itertools import combinations

import numpy as np
from scipy.optimize import linprog

from support import make_case

SHED = 1000


def shuffled(rng, **tables):
    """A case whose rows, and so whose reference buses, are in any order."""
    return make_case(
        **{
            name: {id: rows[id] for id in rng.permutation([*rows]).tolist()}
            for name, rows in tables.items()
        }
    )


def ends_of(rng, size, loops):
    """A tree with lines in either direction, and some more lines."""
    tree = [rng.permutation([k, rng.integers(k)]) for k in range(1, size)]
    return np.array(tree + [rng.choice(size, 2, replace=False) for _ in range(loops)])


def dc_grid(seed, orders, size=5, loops=3):
    """Reactances and loads over so many orders of magnitude, with all that `dc` must cope with."""
    rng = np.random.default_rng(seed)
    level = rng.choice([0, 30, 150, -210, 330], size)
    lines = {}
    for k, (start, end) in enumerate(ends_of(rng, size, loops)):
        x = 0.3 * 10 ** -rng.uniform(0, orders) * rng.choice([1, -1, 0], p=[0.7, 0.25, 0.05])
        shift = float(level[start] - level[end])
        line = {"from_bus": f"b{start}", "to_bus": f"b{end}", "x_pu": x, "shift_deg": shift}
        line["tap"] = rng.uniform(0.9, 1.1)
        if rng.random() < 0.2:
            line["shift_deg"] += x * rng.normal(0, 10)
        if rng.random() < 0.35:
            line["limit_mw"] = rng.uniform(20, 90)
        if rng.random() < 0.15:
            line["angle_max_deg"] = shift + abs(x) * rng.uniform(-2, 30)
        lines[f"l{k}"] = line
    lines["cut_off"] = {"from_bus": "x", "to_bus": "y", "x_pu": 0.1, "shift_deg": 30}
    buses = {f"b{k}": {"g_shunt_mw": rng.choice([0, 0, 0.5])} for k in range(size)}
    return shuffled(
        rng,
        buses=buses | {"x": {"g_shunt_mw": 1}, "y": {}},
        lines=lines,
        generators={
            f"g{k}": {"bus": f"b{rng.integers(size)}", "p_max_mw": 80, "cost_per_mwh": price}
            for k, price in enumerate(rng.uniform(-20, 60, 2))
        },
        loads={
            f"d{k}": {
                "bus": bus,
                "p_mw": 90 * 10 ** -(rng.uniform(0, orders) * (k % 2)),
                "shed_cost_per_mwh": SHED,
            }
            for k, bus in enumerate([*rng.choice([*buses], 4), "y"])
        },
    )


def dc_cost(case, out=(), priced=True):
    """The least cost without the lines `out`, by a linear program that has no big number in it."""
    buses, units, loads = (case.table(name) for name in ("buses", "generators", "loads"))
    lines = case.table("lines").where([id not in out for id in case.table("lines").ids])
    node = np.eye(len(buses))
    start, end, at, taken = (
        node[buses.positions(ids)]
        for ids in (lines["from_bus"], lines["to_bus"], units["bus"], loads["bus"])
    )
    reach = np.linalg.matrix_power(node + (start + end).T @ (start + end), len(buses)) > 0
    live = reach @ at.sum(axis=0) > 0
    incidence, used = start - end, (start @ live) > 0
    drop = np.diag(np.degrees(lines["x_pu"] * lines["tap"] / case.settings.base_mva))
    others = np.zeros((len(lines), len(units) + len(loads)))
    # The columns are angles, flows, outputs and shedding.
    across = np.hstack([incidence, 0 * drop, others])
    law = np.hstack([incidence, -drop, others])[used]
    size = np.where(np.diag(drop) == 0, 1, np.abs(np.diag(drop)))[used]
    limited = used & np.isfinite(lines["angle_max_deg"])
    found = linprog(
        [
            *np.zeros(len(buses) + len(lines)),
            *priced * units["cost_per_mwh"],
            *loads["shed_cost_per_mwh"],
        ],
        A_ub=across[limited] * 1e4,
        b_ub=lines["angle_max_deg"][limited] * 1e4,
        A_eq=np.vstack([law / size[:, None], np.hstack([0 * node, -incidence.T, at.T, taken.T])]),
        b_eq=[
            *lines["shift_deg"][used] / size,
            *loads["p_mw"] @ taken + live * buses["g_shunt_mw"],
        ],
        bounds=[
            *((0, 0) if row.argmax() == k else (None, None) for k, row in enumerate(reach)),
            *((-limit, limit) for limit in lines["limit_mw"]),
            *((0, most) for most in (*units["p_max_mw"], *loads["p_mw"])),
        ],
    )
    assert found.status in (0, 2), found.message
    return found.fun if found.status == 0 else np.inf


def attacked_cost(case, attack):
    """Regulation is free, so the plan's cost and the worst shedding do not depend on each other."""
    attacks = (out for k in range(attack + 1) for out in combinations(case.table("lines").ids, k))
    return dc_cost(case), max(dc_cost(case, out, priced=False) for out in attacks)


def ac_grid(seed, orders, size=7, loops=0):
    """One unit at a held voltage, so that the power flow is the only choice. Returns it too."""
    rng = np.random.default_rng(seed)
    ends, level = ends_of(rng, size, loops), rng.choice([0, 30, 150, -210, 330, 180], size)
    scale = 0.03 * 10 ** -rng.uniform(0, orders, len(ends))
    z = scale * (rng.uniform(0, 1, len(ends)) + 1j * rng.choice([1, 1, 1, -0.3, 0], len(ends)))
    tap = np.where(np.arange(len(ends)) < size - 1, 1 + 0.3 * scale * rng.normal(size=len(ends)), 1)
    shift, charging = level[ends[:, 0]] - level[ends[:, 1]], rng.uniform(0, 0.02, len(ends))
    demand = 0.5 * 10 ** -(rng.uniform(0, orders, size) * (np.arange(size) % 2)) * (1 + 0.3j)
    admittance = np.zeros((size, size), complex)
    for pair, y, b, turn in zip(
        ends, 1 / z, charging, tap * np.exp(1j * np.radians(shift)), strict=True
    ):
        own = y + 0.5j * b
        admittance[np.ix_(pair, pair)] += [
            [own / abs(turn) ** 2, -y / turn.conj()],
            [-y / turn, own],
        ]
    voltage = np.exp(1j * np.radians(level - level[0]))
    for _ in range(100):
        currents = -np.conj(demand / voltage)[1:] - admittance[1:, 0] * voltage[0]
        voltage[1:] = np.linalg.solve(admittance[1:, 1:], currents)
    supplied = (voltage[0] * np.conj(admittance[0] @ voltage) + demand[0]).real
    lines = {
        f"l{k}": {
            **{"from_bus": f"b{start}", "to_bus": f"b{end}", "r_pu": z[k].real, "x_pu": z[k].imag},
            **{"b_pu": charging[k], "tap": tap[k], "shift_deg": float(shift[k])},
        }
        for k, (start, end) in enumerate(ends)
    }
    buses = {f"b{k}": {"v_min_pu": 0.7, "v_max_pu": 1.3} for k in range(size)}
    case = shuffled(
        rng,
        buses=buses | {"b0": {"v_min_pu": 1, "v_max_pu": 1}, "x": {"b_shunt_mvar": 3}, "y": {}},
        lines=lines | {"cut_off": {"from_bus": "x", "to_bus": "y", "x_pu": 0.1, "b_pu": 0.1}},
        generators={"g": {"bus": "b0", "p_max_mw": 900, "cost_per_mwh": rng.choice([20, 20, -20])}},
        loads={
            f"d{k}": {"bus": f"b{k}", "p_mw": 100 * s.real, "q_mvar": 100 * s.imag}
            for k, s in enumerate(demand)
        },
    )
    return case, 100 * supplied, dict(zip(buses, np.abs(voltage), strict=True))
