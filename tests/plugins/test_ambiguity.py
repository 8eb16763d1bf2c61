"""Scenario files, histories, and the three sets of distributions."""

from math import log, sqrt

import numpy as np
import pandas as pd
import pytest

from iegs_framework import Study
from iegs_framework.conformance.algorithms import windy
from iegs_plugins.uncertainty.ambiguity import Linf

from support import CASES, copy_case, faults_of, iegs, shared, small_case, solve

WIND = "wind_farms.available_mw"


@pytest.mark.parametrize(
    ("name", "radius", "calm"),
    [
        ("linf", 0, 0.5),
        ("linf", 0.1, 0.6),
        ("l1", 0.4, 0.7),
        ("wasserstein", 24, 0.8),
        ("l1", 9, 1),
    ],
)
def test_the_worst_distribution(name, radius, calm):
    ambiguity = {"name": name, "errors": [-0.5, 0.5], "radius": radius}
    case = windy().with_values("generators", up_cost_per_mwh=30)
    result = solve(case, problem="robust_dispatch", uncertainty=ambiguity)
    assert [s["weight"] for s in result.summary["scenarios"]] == pytest.approx([calm, 1 - calm])
    assert result.objective == pytest.approx(2400 + 40 * (30 * calm + 10 * (1 - calm)))


def history(folder, days=60):
    """A third of the days are 30 MW short in their second hour; the outcomes are half-hourly."""
    forecast = np.tile(np.r_[100.0, np.full(23, 50.0)], days)
    outcome = forecast.copy()
    outcome[1 :: 3 * 24] -= 30
    for name, values in (("forecasts", forecast), ("outcomes", np.repeat(outcome, 2))):
        pd.DataFrame({"time": range(len(values)), "hill": values}).to_csv(
            folder / f"{name}.csv", index=False
        )
    files = {name: folder / f"{name}.csv" for name in ("forecasts", "outcomes")}
    return files | {"columns": {"w": "hill"}, "clusters": 2}


def test_a_history_is_clustered_and_gives_the_radius(tmp_path):
    stated = Linf(history=history(tmp_path), confidence=0.95).build(windy())
    order = np.argsort(stated.probabilities)
    assert stated.probabilities[order] == pytest.approx([1 / 3, 2 / 3])
    assert stated.values[WIND][order, :, 0] == pytest.approx(
        np.array([[40, 40 - 0.3 * 80], [40, 40]])
    )
    assert stated.radius == pytest.approx(sqrt(log(2 * 2 / 0.05) / (2 * 60)))
    printed = Linf(history=history(tmp_path), confidence=0.95, rule="printed").build(windy())
    assert printed.radius == pytest.approx(stated.radius**2)


def test_the_radius_covers_the_truth_as_often_as_promised():
    truth, samples = np.array([0.1, 0.2, 0.4, 0.2, 0.1]), 50
    errors = np.abs(np.random.default_rng(0).multinomial(samples, truth, 5000) / samples - truth)
    radius = Linf.example().radius_for(0.95, samples, np.zeros((5, 5)))
    assert (errors.max(axis=1) <= radius).mean() >= 0.95
    assert (errors.max(axis=1) <= radius**2).mean() < 0.5


def test_the_rts_gmlc_history():
    files = {"forecasts": "DAY_AHEAD", "outcomes": "REAL_TIME"}
    past = {key: shared(f"data/rts-gmlc-wind/{name}_wind.csv") for key, name in files.items()}
    past["columns"] = {"w1": "309_WIND_1", "w2": "122_WIND_1"}
    wind = {"name": "linf", "history": past, "confidence": 0.95}
    result = solve(
        small_case("small_dro"), problem="robust_dispatch", gas="steady", uncertainty=wind
    )
    assert len(result.summary["scenarios"]) == 5
    assert result.summary["radius"] == pytest.approx(sqrt(log(10 / 0.05) / (2 * 366)))


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("39.17", "calm", "row 2, column w1: expected a number"),
        ("39.17", "-3", "row 2, column w1: must be finite and at least 0"),
        (",w2", ",w9", "column w2: is required"),
        ("s1,0.05,2", "s1,0.05,1", "scenario s1 has period 1 twice"),
        ("s1,0.05,2", "s1,0.05,9", "'9' is not a period"),
        ("s1,0.05,2", "s1,0.06,2", "scenario s1 has more than one"),
        ("s1,0.05", "s1,0.5", "add up to 1.45"),
    ],
)
def test_faults_in_a_scenario_file(tmp_path, old, new, complaint):
    folder = copy_case(tmp_path, "small_dro")
    (folder / "scenarios.csv").write_text(
        (CASES / "small_dro/scenarios.csv").read_text().replace(old, new)
    )
    assert complaint in faults_of(lambda: Study.read(folder / "dro.toml").run())[0]
    assert complaint in iegs("check", folder / "dro.toml").stderr


def test_a_total_row_in_a_history_is_not_taken_for_an_hour(tmp_path):
    past = history(tmp_path)
    past["forecasts"].write_text(past["forecasts"].read_text() + "Total,75000\n")
    assert "has no date or period" in faults_of(Linf(history=past, radius=0).build, windy())[0]


def test_a_scenario_file_with_capitals_and_remarks(tmp_path):
    (tmp_path / "wind.csv").write_text("Scenario,Period,W,Remarks\na,1,10,calm\na,2,30,\n")
    assert Linf(scenarios=tmp_path / "wind.csv", radius=0).build(windy()).values[
        WIND
    ].ravel().tolist() == [10, 30]
