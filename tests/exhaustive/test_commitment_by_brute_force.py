"""Commitment under every kind of set and algorithm, against all commitment tables."""

import pandas as pd
import pytest
from commitment_cases import Lull, brute_force, committed, two_units

WHOLE = ("extensive", "ccg", "nested_ccg", {"name": "ccg", "exact_up_to": 0})
EVERY = (*WHOLE, "periodwise_ccg", {"name": "periodwise_ccg", "exact_up_to": 0})
BOX = {"name": "box", "deviation": 0.7}
BUDGET = {"name": "budget", "deviation": 0.7, "per_farm": 1}
ERRORS = {"errors": [-0.8, 0, 0.2]}


def attack(**options):
    return {"name": "line_outages", "attack": 1, **options}


def agrees(case, uncertainty, algorithms, *problem, **keys):
    least = brute_force(case, uncertainty, *problem, algorithm="extensive", **keys)
    for algorithm in algorithms:
        result = committed(case, uncertainty, *problem, algorithm=algorithm, **keys)
        assert result.summary["worst_case"] == "proven"
        assert result.objective == pytest.approx(least, rel=3e-5)
        assert result.lower_bound <= least * (1 + 1e-6)
    return result


@pytest.mark.parametrize(
    ("uncertainty", "algorithms", "gas"),
    [
        (BOX, EVERY, "steady"),
        (BUDGET, EVERY[2:], "dynamic"),
        ({"name": "box", "deviation": 0}, EVERY[3::2], "steady"),
        ({"name": "l1", "radius": 0.2, **ERRORS}, WHOLE[:2], "steady"),
        ({"name": "wasserstein", "radius": 10, **ERRORS}, WHOLE[:1], "steady"),
    ],
)
def test_wind(uncertainty, algorithms, gas):
    agrees(two_units(loads=(0.6, 1.0, 0.55)), uncertainty, algorithms, gas=gas)


def test_a_third_partys_set():
    agrees(two_units(loads=(0.65, 1.0)), Lull(), WHOLE)


@pytest.mark.parametrize(
    ("outages", "options"),
    [
        (attack(), {}),
        (attack(lines=False, generators=True, defend=1), {}),
        (attack(lines=False, generators=["coal"]), {"trips": False}),
        (attack(lines=["one"], pipes=True, wells=True, defend=2), {}),
    ],
)
def test_resilience(outages, options):
    agrees(two_units(loads=(1.0, 0.65)), outages, WHOLE, "resilience", options)


def test_an_outage_by_period_ends_the_minimum_time():
    out = pd.DataFrame({"turbine": [1, 0, 1]})
    case = two_units(loads=(1.0, 0.65, 1.0), coal={"min_up_h": 9}, turbine={"min_up_h": 1})
    case = case.replace(**{"generators.in_service": out})
    result = agrees(case, BOX, EVERY[1::2])
    assert list(result["generators.on"]["turbine"]) == [1, 0, 1]
    longer = committed(case.with_values("generators", "turbine", min_up_h=3, min_down_h=3), BOX)
    assert longer.objective == pytest.approx(result.objective, rel=3e-5)


def test_reserves_and_a_second_fuel():
    case = two_units(loads=(0.65, 1.0), turbine={"backup_cost_per_mwh": 5, "backup_max_mwh": 15})
    offers = {"reserve": "spin", "unit": ["coal", "turbine"], "cost_per_mwh": [9, 1]}
    case = case.replace(
        reserves=pd.DataFrame({"direction": "up", "requirement_mw": 70}, ["spin"]),
        reserve_offers=pd.DataFrame(offers, ["a", "b"]),
    )
    result = agrees(case, BUDGET, EVERY[:2] + EVERY[4:5])
    assert result["worst/generators.backup_mw"]["turbine"].sum() == pytest.approx(15)
    assert list(result["generators.on"]["turbine"]) == [1, 1]
