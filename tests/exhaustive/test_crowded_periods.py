"""Bounding a period's vertices gives what solving each of them gives."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from robust_cases import BATTERY, PERIODWISE, budget, claim, robust

from iegs_framework import Case, Result
from iegs_framework.conformance.algorithms import COAL, windy
from iegs_plugins.algorithms.decompositions.periodwise import vertices

from support import solve


def ring(seed, count=4, periods=2, **parts):
    """Farms around a congested ring, so that each combination has a cost of its own."""
    random, buses = np.random.default_rng(seed), "abcd"
    lines = {
        one + other: {"from_bus": one, "to_bus": other, "x_pu": 0.01, "limit_mw": limit}
        for one, other, limit in zip(buses, "bcda", random.uniform(20, 45, 4), strict=True)
    }
    unit = COAL | {"p_max_mw": 70}
    wind = {"profile": "wind", "curtail_cost_per_mwh": 60}
    return windy(
        buses={bus: {} for bus in buses},
        lines=lines,
        generators={"coal": unit, "oil": unit | {"bus": "c", "up_cost_per_mwh": 150}},
        loads={bus: {"bus": bus, "p_mw": 55, "shed_cost_per_mwh": 900} for bus in "bd"},
        wind_farms={
            f"w{k}": wind | {"bus": buses[k % 4], "capacity_mw": random.uniform(20, 70)}
            for k in range(count)
        },
        profiles={"wind": random.uniform(0.3, 0.7, periods)},
        **parts,
    )


@pytest.fixture
def nothing_is_listed(monkeypatch):
    monkeypatch.setattr(vertices, "LISTED", 1)
    monkeypatch.setattr(vertices, "LISTED_IF_CONVEX", 1)


@pytest.mark.parametrize("seed", range(4))
def test_they_cost_what_listing_finds(seed, request):
    case = ring(seed, storage_units={"s": BATTERY} if seed == 3 else None, periods=2 - seed // 3)
    wind = {"name": "box", "deviation": 0.6} if seed == 2 else budget(3, 1, 0.6)
    listed = robust(case, wind)
    request.getfixturevalue("nothing_is_listed")
    bounded = robust(case, wind)
    assert claim(bounded) == claim(listed) == ("optimal", "proven")
    assert bounded.objective == pytest.approx(listed.objective, rel=3e-6)


def test_a_market_clears_on_them(request):
    day = Case.read("pjm5_gas7")
    case = day.replace(profiles=day["profiles"].loc[17:18])
    listed = solve(case, problem="market", uncertainty=budget(1, 1, 0.2))
    request.getfixturevalue("nothing_is_listed")
    bounded = solve(case, problem="market", uncertainty=budget(1, 1, 0.2), algorithm=PERIODWISE)
    assert claim(bounded) == ("equilibrium", "proven")
    assert bounded.objective == pytest.approx(listed.objective, rel=1e-3)


def test_the_allowance_covers_every_member(nothing_is_listed, tmp_path):
    case = ring(3, count=5, periods=1)
    result = robust(case, budget(3, 1, 0.6), gap=0.5)
    assert claim(result) == ("optimal", "proven")
    assert result.costs["worst_case_allowance"] > 1
    capacity = case["wind_farms"]["capacity_mw"]
    forecast = capacity * case["profiles"]["wind"].iloc[0]
    moves = [move for move in product((-0.6, 0, 0.6), repeat=5) if np.count_nonzero(move) == 3]
    members = pd.DataFrame([np.minimum(forecast * np.add(1, move), capacity) for move in moves])
    members.reset_index(drop=True).assign(period=1).to_csv(
        tmp_path / "members.csv", index_label="scenario"
    )
    dearest = result.evaluate(tmp_path / "members.csv")["cost"].max()
    assert result.objective - result.costs["worst_case_allowance"] < dearest - 1
    assert dearest <= result.objective * (1 + 1e-9)

    # An allowance can only add to the cost.
    costs = result.costs | {"worst_case_allowance": -1.0}
    less = result.summary | {"costs": costs, "objective": sum(costs.values())}
    assert not Result(less, result.case, result._quantities).verify().laws["cost"].ok
