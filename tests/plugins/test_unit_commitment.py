import itertools

import numpy as np
import pandas as pd
import pytest

from iegs_framework import Case, Result, Study
from iegs_framework.conformance.gas_models import PIPE, SOURCE
from iegs_framework.quantity import Quantity

from support import faults_of, make_case, shared, small_case, solve

LOADS = [0.45, 1.0, 0.3, 0.9]


def tiny(**gas_unit):
    """A thin pipe limits the gas-fired unit, above all in a period in which it starts."""
    coal = {
        "p_min_mw": 40,
        "p_max_mw": 90,
        "cost_per_mwh": 55,
        "cost_quadratic": 0.1,
        "cost_per_h": 300,
    }
    gas = {
        "p_min_mw": 50,
        "p_max_mw": 150,
        "gas_node": "b",
        "fuel_kg_per_mwh": 160,
        "fuel_kg_per_h": 900,
    }
    return make_case(
        profiles={"day": LOADS},
        buses={"x": {}},
        generators={
            "coal": {
                "bus": "x",
                **coal,
                "startup_cost": 700,
                "shutdown_cost": 50,
                "ramp_up_mw_h": 30,
            },
            "gas": {
                "bus": "x",
                **gas,
                "startup_gas_kg": 4000,
                "shutdown_gas_kg": 500,
                "p_initial_mw": 0,
                **gas_unit,
            },
        },
        loads={"d": {"bus": "x", "p_mw": 180, "profile": "day", "shed_cost_per_mwh": 400}},
        gas_nodes={"a": SOURCE, "b": {"p_min_bar": 40, "p_max_bar": 60}},
        pipes={"p": PIPE | {"diameter_m": 0.2}},
        wells={"s": {"node": "a", "max_kg_s": 50, "cost_per_kg": 0.2}},
    )


def keeps_minimum_times(pattern, up, down):
    runs = [(state, len(list(run))) for state, run in itertools.groupby([0] * 9 + list(pattern))]
    return all(length >= (up if state else down) for state, length in runs[:-1])


@pytest.mark.parametrize(("up", "down"), [(1, 1), (3, 2)])
def test_equals_brute_force(up, down):
    case, costs = tiny(min_up_h=up, min_down_h=down), []
    for coal, gas in itertools.product(itertools.product((0, 1), repeat=4), repeat=2):
        possible = all(40 * c + 50 * g <= 180 * d for c, g, d in zip(coal, gas, LOADS, strict=True))
        # Shedding the peak costs more than any schedule that serves it.
        if possible and keeps_minimum_times(gas, up, down) and coal[1] and gas[1] + gas[3]:
            fixed = case.replace(commitment=pd.DataFrame({"coal": coal, "gas": gas}))
            costs.append(Study(case=fixed, gas="steady", method="nlp").run().objective or np.inf)
    result = solve(case, problem="unit_commitment", gas="steady", limits={"gap": 1e-5})
    assert result.status == "optimal"
    assert result.objective == pytest.approx(min(costs), rel=1e-5)


def test_a_unit_stays_off_for_the_rest_of_its_minimum_time():
    result = solve(tiny(min_down_h=3, initial_hours=1), problem="unit_commitment")
    assert list(result["generators.on"]["gas"][:2]) == [0, 0]


def test_start_up_gas_comes_through_the_pipe():
    case = tiny().replace(commitment=pd.DataFrame({"gas": [0, 1, 0, 0]}))
    result = solve(case, gas="steady")
    burnt = 160 * result["generators.p_mw"].loc[2, "gas"] + 900 + 4000
    assert list(3600 * result["wells.flow_kg_s"]["s"]) == pytest.approx(
        [0, burnt, 500, 0], abs=0.01
    )


def test_quadratic_heat_rate():
    case = tiny(fuel_quadratic=0.2, p_min_mw=0, p_initial_mw=None).with_values(
        "pipes", diameter_m=0.6
    )
    result = solve(
        case.with_values("generators", "coal", cost_quadratic=0, ramp_up_mw_h=None, cost_per_mwh=40)
    )
    # Marginal costs meet where 0.2·(160 + 0.4·p) = 40.
    assert result.status == "optimal"
    assert result["generators.p_mw"].loc[2, "gas"] == pytest.approx(100, rel=1e-5)


def test_other_studies_take_the_commitment(tmp_path):
    committed = solve(tiny(), problem="unit_commitment")
    committed.write(tmp_path / "uc")
    for source in (committed, tmp_path / "uc"):
        assert solve(tiny(), commitment=source).objective == pytest.approx(
            committed.objective, rel=1e-6
        )
    assert "unit_commitment" in faults_of(Study, case=tiny(), commitment=solve(small_case()))[0]


def test_the_checker_sees_a_broken_minimum_time():
    case = tiny().scaled("loads", p_mw=0.8)
    result = solve(case, problem="unit_commitment")
    assert list(result["generators.on"]["gas"]) == [1, 1, 0, 1]
    tables = {name: Quantity(tuple(result[name]), result[name].to_numpy()) for name in result}
    stricter = Result(result.summary, case.with_values("generators", min_down_h=2), tables)
    assert stricter.verify().failures[0].startswith("minimum_times")


def test_dtu24():
    case = Case.read(shared("cases/dtu24"))
    size = case["generators"]["p_max_mw"].to_numpy()
    case = case.with_values(
        "generators",
        p_min_mw=0.3 * size,
        startup_cost=20 * size,
        cost_per_h=2 * size,
        min_up_h=4,
        min_down_h=3,
    )
    result = solve(case, problem="unit_commitment", limits={"gap": 0.01})
    assert result.status == "optimal"
    assert 0 < result["generators.on"].mean(axis=None) < 1
