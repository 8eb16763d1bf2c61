"""Stores and direct-current links, against closed forms and brute force."""

import re
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from iegs_framework import Result, Study

from support import faults_of, make_case, solve

BATTERY = {"bus": "a", "capacity_mwh": 12, "charge_max_mw": 10, "discharge_max_mw": 8}
BATTERY |= {"charge_efficiency": 0.8, "discharge_efficiency": 0.7}
COAL = {"bus": "a", "p_max_mw": 100, "cost_per_mwh": 30}


def windy(wind, curtail=50, **battery):
    return make_case(
        profiles={"wind": wind},
        buses={"a": {}},
        generators={"coal": COAL},
        loads={"d": {"bus": "a", "p_mw": 20}},
        wind_farms={
            "w": {"bus": "a", "capacity_mw": 50, "profile": "wind", "curtail_cost_per_mwh": curtail}
        },
        storage_units={"s": BATTERY | battery},
    )


def by_brute_force(wind, modes):
    """The least cost of `windy`, over the given (charge, discharge) limits of each period."""
    eye, none = np.eye(len(wind)), np.zeros((len(wind),) * 2)
    rows = np.block(
        [
            [eye, -eye, -eye, eye, none],
            [none, none, -0.8 * eye, eye / 0.7, eye - np.roll(eye, 1, axis=0)],
        ]
    )
    sides = np.append(20 - 50 * np.array(wind), np.zeros(len(wind)))
    costs = np.repeat([30, 50, 0, 0, 0], len(wind))
    best = np.inf
    for limits in product(modes, repeat=len(wind)):
        most = [100] * len(wind) + [50 * w for w in wind] + [*np.ravel(limits, "F")]
        bounds = [(0, high) for high in most + [12] * len(wind)]
        best = min(best, linprog(costs, A_eq=rows, b_eq=sides, bounds=bounds).fun)
    return best


@pytest.mark.parametrize("wind", [[1, 0.9, 0.8, 0.1], [0.9, 0.5, 1, 0.7], [1, 1, 1, 1]])
def test_a_store_burns_no_wind_that_is_dear_to_curtail(wind):
    result = solve(windy(wind), limits={"gap": 1e-6})
    assert result.status == "optimal"
    assert result.objective == pytest.approx(by_brute_force(wind, [(10, 0), (0, 8)]))
    both = np.minimum(result["storage_units.charge_mw"], result["storage_units.discharge_mw"])
    assert both.max().max() < 1e-6
    assert result["buses.price_per_mwh"].notna().all().all()
    burning = solve(windy(wind, simultaneous=True))
    assert burning.objective == pytest.approx(by_brute_force(wind, [(10, 8)]))
    assert burning.objective < result.objective - 1


def test_a_store_that_burns_energy_fails_verification():
    burning = solve(windy([1, 1], simultaneous=True))
    forged = Result(burning.summary, windy([1, 1]), burning._quantities, burning._registry)
    assert [failure.split(":")[0] for failure in forged.verify().failures] == ["store_direction"]


def test_where_burning_does_not_pay_one_linear_program_is_solved():
    result = solve(windy([0.5, 0.1, 0.2], curtail=0))
    assert sum(result.summary["solvers"].values()) == 1
    assert result["buses.price_per_mwh"]["a"].tolist() == pytest.approx([30 * 0.56, 30, 30])


@pytest.mark.parametrize("solver", ["highs", "clarabel", "ipopt"])
def test_a_tie_is_settled_in_one_direction(solver):
    result = solve(windy([1, 1, 0.3], curtail=0), solver=solver)
    assert result.objective == pytest.approx(0, abs=1e-4)


def test_a_store_that_could_only_survive_by_burning_is_infeasible():
    case = windy([1, 1]).with_values("generators", p_min_mw=21)
    assert solve(case.with_values("storage_units", simultaneous=True), limits={"gap": 1e-6})
    assert Study(case=case.with_values("generators", p_min_mw=24)).run().status == "infeasible"


def test_the_level_decays_and_ends_where_it_is_told():
    case = windy([0, 0], initial_mwh=10, final_mwh=1, loss_per_h=0.1).replace(period_hours=2)
    result = solve(case)
    drawn = 10 * 0.9**2 - 1 / 0.9**2
    assert result.objective == pytest.approx(30 * (80 - 0.7 * drawn))


@pytest.mark.parametrize("problem", ["robust_dispatch", "market"])
def test_no_store_burns_wind_in_either_stage(problem):
    uncertainty = {"name": "box", "deviation": 0.1}
    result = solve(windy([0.9, 0.8, 0.1]), problem=problem, uncertainty=uncertainty)
    assert result["storage_units.charge_mw"].max().max() > 1


def two_islands(**link):
    return make_case(
        buses={"a": {}, "b": {}},
        generators={"coal": COAL | {"q_min_mvar": 0, "q_max_mvar": 0}},
        loads={"d": {"bus": "b", "p_mw": 17, "q_mvar": 4}},
        dc_links={"k": {"max_mw": 40, "loss_fraction": 0.1, "loss_mw": 1} | link},
    )


@pytest.mark.parametrize("power", ["dc", "ac", "branch_flow"])
def test_a_link_alone_feeds_an_island(power):
    case = two_islands(from_bus="a", to_bus="b", cost_per_mwh=2, q_to_max_mvar=5)
    result = solve(case, power=power)
    assert result["dc_links.p_mw"]["k"].item() == pytest.approx(20)
    assert result.objective == pytest.approx(20 * 32)
    if power != "dc":
        assert result["dc_links.q_to_mvar"]["k"].item() == pytest.approx(4)


def test_a_link_loses_the_same_either_way():
    result = solve(two_islands(from_bus="b", to_bus="a"))
    assert result["dc_links.p_mw"]["k"].item() == pytest.approx(-17)
    assert result["dc_links.p_to_mw"]["k"].item() == pytest.approx(20)


def test_a_link_burns_no_wind_by_sending_both_ways():
    farm = {"bus": "a", "capacity_mw": 50, "curtail_cost_per_mwh": 9}
    case = make_case(
        buses={"a": {}, "b": {}},
        wind_farms={"w": farm},
        loads={"d": {"bus": "b", "p_mw": 18}},
        dc_links={"k": {"from_bus": "a", "to_bus": "b", "max_mw": 40, "loss_fraction": 0.1}},
    )
    result = solve(case)
    assert (result.status, result.objective) == ("optimal", pytest.approx(9 * 30))


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"charge_efficiency": 1.2}, "charge_efficiency.*must be at most 1"),
        ({"initial_mwh": 13}, "initial_mwh.*13 is above capacity_mwh, 12"),
        ({"bus": "c"}, "bus.*'c' is not in buses"),
    ],
)
def test_a_bad_store_is_named(change, complaint):
    [fault] = faults_of(windy, [1], **change)
    assert re.search(f"storage_units.*{complaint}", fault)
