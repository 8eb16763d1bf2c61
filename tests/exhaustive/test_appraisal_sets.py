import itertools

import numpy as np
import pandas as pd
import pytest
from appraised import ERRORS, FIRED, FIRM, near, robust, values
from scipy.optimize import linprog

from iegs_framework.conformance.algorithms import COAL, windy

from support import make_case


def test_it_holds_just_the_reserve_that_pays_in_the_forecast():
    """Called gas is free and coal is refunded, so coal is scheduled and gas is burnt."""
    coal = COAL | {"p_max_mw": 25, "cost_per_mwh": 3, "down_cost_per_mwh": -3}
    units = FIRED["generators"].reset_index().to_dict("records")
    case = FIRED.replace(generators=pd.DataFrame([*units, {"id": "coal", **coal}]))
    case = case.with_values("gas_contracts", reserve_up_per_kg=0, reserve_down_per_kg=0)
    baseline = robust(case).appraise().baseline
    assert baseline.physics.ok
    assert baseline.objective == near(2 * 35 * 4)
    assert list(baseline["gas_contracts.reserve_up_kg"]["h"]) == near([25 * 200] * 2)
    assert list(baseline["gas_contracts.reserve_down_kg"]["h"]) == near([0, 0])


@pytest.mark.parametrize("algorithm", [None, "extensive", "nested_ccg", "periodwise_ccg"])
def test_a_baseline_that_cannot_be_run_is_no_number(algorithm):
    case = FIRED.with_values("loads", shed_cost_per_mwh=None)
    found = robust(case, algorithm=algorithm).appraise()
    assert (found.baseline_worst.claim, found.baseline_worst.value) == ("cannot_run", None)
    assert "wind_farms.available_mw of w at 20 in period" in found.baseline_worst.outcome
    assert (found.protection.claim, found.protection.value) == ("cannot_run", None)
    assert found.premium.value == near(48)


def test_the_gas_network_limits_the_baseline_too():
    """The well has gas for 70 MW, so only 10 MW of the missing wind can be made up."""
    case = FIRED.with_values("wells", max_kg_s=70 * 200 / 3600)
    case = case.with_values("gas_contracts", realtime_up_per_kg=0.05, realtime_down_per_kg=0)
    found = robust(case).appraise()
    assert found.baseline_worst.value == near(FIRM + 10 * 10 + 10 * 900)


@pytest.mark.parametrize(
    "uncertainty",
    [
        {"name": "box", "deviation": 0.4, "load_deviation": 0.1},
        {"name": "budget", "deviation": 0.4, "per_farm": 1},
        ERRORS,
        ERRORS | {"name": "l1", "radius": 0.3},
        ERRORS | {"name": "wasserstein", "radius": 12},
    ],
    ids=lambda choice: choice["name"],
)
def test_against_brute_force(uncertainty):
    """On one bus, each period's plan and each outcome's real time is a small linear program."""
    most, price, up, down = np.array([[50, 40, 60], [10, 22, 25], [90, 300, 35], [4, 30, 2]])
    columns = ("p_max_mw", "cost_per_mwh", "up_cost_per_mwh", "down_cost_per_mwh")
    rows = zip(most, price, up, down, strict=True)
    wind = np.array([40.0, 24.0])
    case = make_case(
        profiles={"wind": wind / 80},
        buses={"a": {}},
        generators={
            f"g{k}": {"bus": "a", **dict(zip(columns, row, strict=True))}
            for k, row in enumerate(rows)
        },
        loads={"d": {"bus": "a", "p_mw": 165, "shed_cost_per_mwh": 900}},
        wind_farms={
            "w": {"bus": "a", "capacity_mw": 80, "profile": "wind", "curtail_cost_per_mwh": 40}
        },
    )

    def real_time(plan, winds, loads=(165, 165)):
        total = 0
        for p, w, d in zip(plan, winds, loads, strict=True):
            bounds = [(0, top) for top in (*(most - p), *p, d, w)]
            signs = [[1, 1, 1, -1, -1, -1, 1, -1]]
            balance = {"A_eq": signs, "b_eq": [d - w - p.sum()]}
            total += linprog([*up, *down, 900, 40], **balance, bounds=bounds).fun
        return total

    naive = np.array([[50, 40, 75 - w] for w in wind])
    if (name := uncertainty["name"]) == "box":
        ends = itertools.product(*[(0.6, 1.4)] * 2, *[(0.9, 1.1)] * 2)
        worst = max(real_time(naive, wind * e[:2], 165 * np.array(e[2:])) for e in ends)
    elif name == "budget":
        worst = max(real_time(naive, wind * e) for e in [(0.6, 1), (1.4, 1), (1, 0.6), (1, 1.4)])
    else:
        low, calm, high = (real_time(naive, wind * share) for share in (0.5, 1, 1.5))
        moved = {"linf": 0.1, "l1": 0.15, "wasserstein": 1 / 3}[name]
        worst = (low + calm + high) / 3 + moved * (low - calm)
        worst += (name == "wasserstein") * (12 - 32 / 3) / 64 * (low - high)
    result = robust(case, uncertainty)
    found, plan = result.appraise(), result["generators.p_mw"].to_numpy()
    day_ahead = sum(v for kind, v in result.costs.items() if not kind.startswith("real_time"))
    cheapest = (naive @ price).sum()
    expected = [day_ahead + real_time(plan, wind), result.objective, cheapest, cheapest + worst]
    assert values(found)[:4] == near(expected)
    assert min(found.premium.value, found.protection.value) > -1e-6


@pytest.mark.parametrize(
    ("name", "radius", "distance"),
    [
        ("linf", 0.1, lambda change: np.abs(change).max(axis=1)),
        ("l1", 0.3, lambda change: np.abs(change).sum(axis=1)),
        ("wasserstein", 9, lambda change: 40 * np.abs(change.cumsum(axis=1)).sum(axis=1)),
    ],
)
def test_random_distributions(name, radius, distance):
    result = robust(windy(), ERRORS | {"name": name, "radius": radius})
    for factor, keys in ((1, {}), (2, {"radius": 2 * radius})):
        table = result.evaluate(distributions=12, **keys)
        weights = table.filter(like="probability_").to_numpy()
        assert weights.min() >= 0
        assert weights.sum(axis=1) == pytest.approx(1)
        assert distance(weights - 1 / 3).max() == pytest.approx(factor * radius, rel=1e-6)
        assert list(table["cost"]) == near(list(2400 + weights @ [40 * 50, 0, 40 * 10]))
        assert factor == 2 or table["cost"].max() <= result.objective + 1e-6


def test_called_gas_is_paid_for_in_both_worst_cases():
    prices = {"called_per_kg": 0.03, "returned_per_kg": 0.02, "realtime_up_per_kg": 0.06}
    found = robust(FIRED.with_values("gas_contracts", **prices)).appraise()
    own, kg = FIRM + 2 * 20 * 200 * 0.005, 20 * 200
    assert found.baseline_forecast.value == near(FIRM)
    assert found.baseline_worst.value == near(FIRM + 20 * 40)  # It must curtail a surplus.
    assert found.plan_worst.value <= own + 0.03 * kg + 2 * kg * 0.001 + 1e-6
    assert found.protection.value > 0


def test_the_baseline_keeps_its_commitment():
    """The peaker is not worth its hourly cost in the forecast, and cannot be started later."""
    peaker = COAL | {"cost_per_mwh": 30, "cost_per_h": 100, "p_min_mw": 1}
    case = windy(generators={"coal": COAL | {"p_max_mw": 60}, "peaker": peaker})
    problem = {"name": "robust_dispatch", "unit_commitment": True}
    found = robust(case, problem=problem).appraise()
    assert not found.baseline["generators.on"]["peaker"].round().any()
    assert values(found)[2:4] == near([2400, 2400 + 20 * 900])
    assert found.premium.value == near(2 * (100 + 30 - 20))


def test_an_attack_on_the_gas_network():
    case = FIRED.with_values("gas_contracts", reserve_down_per_kg=0)
    attack = {"name": "line_outages", "attack": 1, "defend": 1, "lines": False, "pipes": True}
    found = robust(case, attack, "resilience").appraise()
    assert values(found)[1::2] == near([FIRM, FIRM + 2 * 60 * 900, 2 * 60 * 900])


def test_the_file_of_scenarios_is_not_needed_again(tmp_path):
    rows = ["scenario,probability,period,w,d", "a,0.25,1,20,100", "a,0.25,2,30,110"]
    (file := tmp_path / "wind.csv").write_text(
        "\n".join([*rows, "b,.75,1,40,100", "b,.75,2,40,100"])
    )
    result = robust(windy(), {"name": "l1", "scenarios": file, "confidence": 0.5, "samples": 400})
    file.unlink()
    dear = (20 + 10 + 10) * 50
    share = 0.25 + result.summary["radius"] / 2
    assert result.appraise().baseline_worst.value == near(2400 + share * dear)
    assert list(result.evaluate(distributions=1, radius=0)["cost"]) == near([2400 + dear / 4])
