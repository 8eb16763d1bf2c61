import time
from types import SimpleNamespace

import pandas as pd
import pytest
from commitment_cases import EXACTLY, brute_force, committed, pattern_of, two_units

from iegs_framework import Result, Study
from iegs_framework.quantity import Quantity

from support import faults_of, solve

CALM = {"name": "box", "deviation": 0}
GUSTY = {"name": "box", "deviation": 0.7}
SCENARIOS = {"name": "linf", "errors": [-0.8, 0, 0.2], "radius": 0.1}
LOST_TURBINE = {"name": "line_outages", "attack": 1, "lines": False, "generators": ["turbine"]}


@pytest.fixture(scope="module")
def gusty():
    return committed(two_units(), GUSTY, algorithm={"name": "periodwise_ccg", "exact_up_to": 0})


def failures(result, case=None, changes=()):
    """The laws that break once some cells, as (table, period, id), have other values."""
    frames = {name: result[name].copy() for name in result}
    for (name, period, id), value in dict(changes).items():
        frames[name].loc[period, id] = value
    tables = {name: Quantity(tuple(frame), frame.to_numpy()) for name, frame in frames.items()}
    tampered = Result(result.summary, case or result.case, tables)
    return {failure.partition(":")[0] for failure in tampered.verify().failures}


def test_the_uncertainty_changes_which_units_run(gusty):
    calm = committed(two_units(), CALM)
    assert (pattern_of(calm, "coal"), pattern_of(calm, "turbine")) == ("111", "000")
    assert calm.objective == pytest.approx(30 * (57 + 120 + 57) + 3 * 300)
    assert gusty["generators.on"].loc[2, "turbine"] == 1
    assert (gusty.status, gusty.summary["certificate"]) == ("optimal", "stored")
    assert solve(two_units(), commitment=calm, problem="robust_dispatch", uncertainty=GUSTY).costs[
        "real_time_power_shedding"
    ] == pytest.approx(400 * (42 - 5))


def test_with_nothing_uncertain_it_costs_what_unit_commitment_does():
    """The well and the contract ask the same price."""
    case = two_units(loads=(1.2, 1.1, 0.7))
    plain = solve(case, problem="unit_commitment", gas="steady", limits=EXACTLY)
    robust = committed(case, CALM)
    assert pattern_of(robust, "turbine") == pattern_of(plain, "turbine") == "110"
    assert robust.objective == pytest.approx(plain.objective, rel=1e-5)
    assert robust.costs["switching"] == pytest.approx(400)


def test_equals_brute_force():
    case = two_units(loads=(0.65, 1.0))
    assert committed(case, SCENARIOS).objective == pytest.approx(
        brute_force(case, SCENARIOS), rel=1e-5
    )


def test_start_up_gas_is_contracted_and_piped_in_both_stages(gusty):
    start = pattern_of(gusty, "turbine").index("1") + 1
    for stage in ("", "worst/"):
        burnt = 160 * gusty[f"{stage}generators.p_mw"].loc[start, "turbine"] + 900 + 4000
        assert 3600 * gusty[f"{stage}wells.flow_kg_s"].loc[start, "s"] == pytest.approx(burnt)
    planned = 3600 * gusty["wells.flow_kg_s"]["s"]
    assert list(gusty["gas_contracts.firm_kg"]["h"]) == pytest.approx(list(planned), abs=0.01)
    assert 3600 * gusty["low_end/generators.fuel_kg_s"].loc[start, "turbine"] >= 8100 - 0.01
    assert not {"real_time_switching", "real_time_generation"} & set(gusty.costs)


def test_the_checker_holds_both_stages_to_the_commitment(gusty):
    case, off = gusty.case, pattern_of(gusty, "turbine").index("0") + 1
    assert not failures(gusty)
    assert "commitment" in failures(gusty, changes={("generators.on", 2, "turbine"): 0.8})
    assert "real_time_generator_limits" in failures(
        gusty, changes={("worst/generators.p_mw", off, "turbine"): 25}
    )
    for change, laws in (
        ({"min_down_h": 9}, {"minimum_times"}),
        ({"startup_cost": 401}, {"cost"}),
        ({"startup_gas_kg": 4100}, {"fuel", "real_time_fuel"}),
        ({"ramp_up_mw_h": 1}, {"real_time_ramps"}),
    ):
        assert laws <= failures(gusty, case.with_values("generators", "turbine", **change))


def test_a_unit_that_is_off_cannot_trip():
    result = committed(two_units(), LOST_TURBINE, "resilience")
    assert (pattern_of(result, "turbine"), result.summary["trips"]) == ("000", {})
    assert result.objective == pytest.approx(7920)
    for name in ("tripped", "unburnt_kg_s"):
        changes = {(f"worst/generators.{name}", 2, "turbine"): 1}
        assert "real_time_trips" in failures(result, changes=changes)


def test_evaluation_holds_the_stored_commitment(tmp_path, gusty):
    wind = pd.DataFrame({"scenario": "still", "period": [1, 2, 3], "w": 0})
    wind.to_csv(tmp_path / "still.csv", index=False)
    calm = committed(two_units(), CALM).evaluate(tmp_path / "still.csv")
    assert calm["shed_mwh"].item() == pytest.approx(180 - 125)  # The turbine may not start.
    gusty.write(tmp_path / "plan")
    worst = wind.assign(w=gusty["worst/wind_farms.available_mw"]["w"].to_numpy())
    worst.to_csv(tmp_path / "worst.csv", index=False)
    again = Result.read(tmp_path / "plan").evaluate(tmp_path / "worst.csv")
    assert again["cost"].item() == pytest.approx(gusty.objective, rel=1e-5)
    assert again["verified"].item()
    assert calm["verified"].item()


def test_the_plan_that_ignores_the_uncertainty_keeps_its_own_commitment(gusty):
    found = gusty.appraise()
    assert found.baseline_forecast.value == pytest.approx(7920)
    # Coal makes up 42 MW of wind, but only 5 at the peak, and the turbine may not start.
    assert found.baseline_worst.value == pytest.approx(7920 + 45 * (42 + 5 + 42) + 400 * 37)


def test_other_studies_take_the_commitment(gusty):
    keys = {"problem": "robust_dispatch", "uncertainty": GUSTY, "gas": "steady", "limits": EXACTLY}
    fixed = solve(two_units(), commitment=gusty, **keys)
    assert fixed.objective == pytest.approx(gusty.objective, rel=2e-5)
    assert "generators.on" not in set(fixed)


def test_a_given_commitment_is_set_aside_with_a_note():
    case = two_units().replace(commitment=pd.DataFrame({"coal": [0, 0, 0]}))
    result = committed(case, CALM, "resilience")
    assert result.objective == pytest.approx(7920)
    assert any("commitment is not used" in note for note in result.notes)


def test_a_users_cost_of_running_is_paid_once():
    def upkeep(stage):
        for t in stage.periods:
            on, output = (stage[f"generators.{name}"]["coal", t] for name in ("on", "p_mw"))
            stage.add_cost("upkeep", 100 * on + 2 * output)

    result = committed(two_units(), CALM, extend=upkeep)
    assert result.objective == pytest.approx(7920 + 3 * 100 + 2 * 234)


def test_the_market_refuses_the_option():
    market = {"name": "market", "unit_commitment": True}
    [fault] = faults_of(Study, case=two_units(), problem=market, uncertainty=CALM)
    assert "unit_commitment" in fault


def test_a_plan_is_kept_if_time_runs_out_in_the_exact_check(monkeypatch):
    def run_out(progress):
        if progress.step.startswith("checking every outcome"):
            later = SimpleNamespace(monotonic=lambda: time.monotonic() + 1000)
            monkeypatch.setattr("iegs_framework.solving.clock.time", later)

    case = two_units(loads=(0.65, 1.0)).with_values("pipes", diameter_m=0.5)
    problem = {"name": "robust_dispatch", "unit_commitment": True}
    keys = {"algorithm": "periodwise_ccg", "gas": "steady", "limits": EXACTLY | {"time_s": 1000}}
    study = Study(case=case, problem=problem, uncertainty=GUSTY, **keys)
    least, hurried = study.run().objective, study.run(progress=run_out)
    assert "stopped at the time limit" in hurried.notes
    assert hurried.physics.ok
    assert hurried.objective == pytest.approx(least, rel=1e-4)
