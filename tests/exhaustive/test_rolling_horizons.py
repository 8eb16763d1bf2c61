"""Long horizons, every outage across a join, and a run that is killed."""

import signal
import subprocess
import sys

import numpy as np
import pytest
from by_period import OUTAGES, one_of_everything, with_series
from rolling_cases import one_bus, operator, out_in, windows

from iegs_framework import Result, Study

from support import iegs, shared, solve

WEEK = 28_095_835.33


def test_a_week_is_within_a_percent_of_its_optimum():
    result = Study.read(shared("cases/dtu24_week/opgf.toml"), rolling=windows(48, 24)).run()
    assert result.status == "feasible"
    assert WEEK * (1 - 1e-6) <= result.objective <= WEEK * 1.01


@pytest.mark.parametrize(("table", "id"), [(t, ids.split()[0]) for t, ids in OUTAGES.items()])
def test_periods_that_share_nothing_cost_the_same_with_an_outage_over_whole_windows(table, id):
    case = out_in(one_of_everything(4), table, id, [1, 2, 4])
    keys = {"gas": "steady", "method": "nlp"}
    whole, rolled = solve(case, **keys), solve(case, **keys, rolling=windows(1, 1))
    assert rolled.costs == pytest.approx(whole.costs, rel=1e-4, abs=0.1)
    assert {name: list(rolled[name]) for name in rolled} == {n: list(whole[n]) for n in whole}


@pytest.mark.parametrize("power", ["ac", "branch_flow"])
def test_other_power_models_and_a_gas_node_that_is_out(power):
    case = out_in(out_in(one_of_everything(5), "gas_nodes", "f", [2, 3, 4]), "buses", "c", [3, 4])
    solve(case, power=power, method="nlp", rolling=windows(2, 2))


@pytest.mark.parametrize("seed", range(25))
def test_random_commitments_join_and_never_beat_the_whole_horizon(seed):
    random, count = np.random.default_rng(seed), 11

    def unit():
        least, initial = random.choice([0, 20]), random.choice([np.nan, 0, 25])
        times = dict(zip(("min_up_h", "min_down_h"), random.uniform(0, 4, 2), strict=True))
        ramps = {"ramp_up_mw_h": random.uniform(5, 40), "ramp_down_mw_h": random.uniform(9, 40)}
        costs = {"cost_per_mwh": random.uniform(5, 60), "cost_per_h": random.uniform(0, 900)}
        costs |= {"startup_cost": 50, "shutdown_cost": 20, "co2_t_per_mwh": 1}
        state = {"p_initial_mw": initial, "initial_hours": random.uniform(0, 2)}
        return {"p_min_mw": least, "p_max_mw": 50, **times, **ramps, **costs, **state}

    sink = {"p_min_mw": -500, "p_max_mw": 0, "cost_per_mwh": -10}
    battery = {"bus": "a", "capacity_mwh": 30, "charge_max_mw": 9, "discharge_max_mw": 9}
    battery |= {"loss_per_h": 0.05, "initial_mwh": random.choice([np.nan, 5])}
    case = one_bus(
        random.uniform(0, 120, count) * (random.random(count) > 0.3),
        generators={"f": unit(), "g": unit(), "sink": sink},
        storage_units={"b": battery},
        period_hours=float(random.choice([0.5, 1, 1.5])),
    )
    case = with_series(case, "generators.p_min_mw", f=random.uniform(24, 26, count))
    case = out_in(case, "generators", "g", 1 + np.flatnonzero(random.random(count) < 0.3))
    window = int(random.integers(1, 6))
    rolling = windows(window, int(random.integers(1, window + 1)))
    rolled = solve(case, problem="unit_commitment", rolling=rolling)
    if not np.isnan(battery["initial_mwh"]):
        assert rolled.objective >= solve(case, problem="unit_commitment").lower_bound - 1e-4
    assert rolled.verify().ok


KILLED_HALFWAY = """
import os, signal, sys
from iegs_framework import Study
def watch(step):
    if step.step.startswith("window 15 "):
        os.kill(os.getpid(), signal.SIGKILL)
Study.read(sys.argv[1]).run(watch, out=sys.argv[2])
"""


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_a_month_that_is_killed_halfway_resumes_to_the_same_cost(tmp_path):
    case = out_in(operator(30 * 3, day=3), "pipes", "ac", range(41, 50))
    out_in(case, "generators", "coal", range(20, 24)).write(tmp_path / "case")
    study, out = tmp_path / "study.toml", tmp_path / "out"
    study.write_text(
        'case = "case"\nproblem = "unit_commitment"\nlimits = { gap = 0.2 }\n'
        "rolling = { window = 6, keep = 3 }\n"
    )
    killed = subprocess.run([sys.executable, "-c", KILLED_HALFWAY, study, out], check=False)
    assert killed.returncode == -signal.SIGKILL
    assert iegs("run", study, "--out", out).output.count("was saved earlier") == 14
    resumed = Result.read(out)
    assert resumed.verify().ok
    assert resumed.objective == pytest.approx(Study.read(study).run().objective, rel=1e-9)


def test_a_sweep_over_the_window(tmp_path):
    battery = {"bus": "a", "capacity_mwh": 9, "charge_max_mw": 9, "discharge_max_mw": 9}
    case = one_bus(
        [0, 0, 19],
        generators={"cheap": {"p_max_mw": 10, "cost_per_mwh": 10}},
        storage_units={"b": battery | {"initial_mwh": 0}},
    )
    study = Study(case=case, rolling=windows(1, 1))
    table = study.sweep({"rolling.window": [1, 2, 3]}, tmp_path, workers=1).table
    assert list(table["status"]) == ["feasible", "feasible", "optimal"]
    assert list(table["objective"]) == pytest.approx([1000, 190, 190])


def test_the_called_state_of_deliverable_reserves_has_its_own_past():
    case = out_in(operator(6), "pipes", "ac", [2, 3, 4, 5])
    result = solve(case.with_values("reserves", deliverable=True), rolling=windows(2, 2))
    assert result.physics.laws["called_pipe_mass"].ok
    assert not np.allclose(result["called/pipes.linepack_kg"], result["pipes.linepack_kg"])
