from math import asin, sin, sqrt

import numpy as np
import pandas as pd
import pytest
from replayed import WIDE, from_steady, gives_itself_back, integrated, orders, scheduled

from iegs_framework import Replay
from iegs_framework.conformance.gas_models import CHI, KG_PER_BAR

from support import faults_of, iegs


def test_it_is_of_first_order_in_time():
    """One segment that fills from 60 bar follows a sine."""
    opening = from_steady(25)
    result = scheduled([0.0], **opening, period_hours=0.1)
    angle = asin(opening["b"]["p_initial_bar"] / 60) + 4 * sqrt(CHI) * 360 / KG_PER_BAR
    replays = [result.replay(steps=steps, segment_km=None) for steps in (8, 16, 32)]
    errors = np.array([one.pressure_bar["b"].iloc[-1] for one in replays]) - 60 * sin(angle)
    assert orders(errors) == pytest.approx(1, abs=0.05)


def test_it_is_of_second_order_in_space():
    """A pipe that is shut in settles at the mean of its pressures."""
    a, b = WIDE | {"p_initial_bar": 60}, WIDE | {"p_initial_bar": 40}
    result = scheduled([0.0], a, b, period_hours=48)
    replays = [result.replay(steps=6, segment_km=km) for km in (12.5, 6.25, 3.125)]
    mean = 2 / 3 * (60**3 - 40**3) / (60**2 - 40**2)
    errors = np.array([one.pressure_bar["b"].iloc[-1] for one in replays]) - mean
    assert orders(errors) == pytest.approx(2, abs=0.05)
    assert abs(replays[-1].linepack_drift_kg["p"].iloc[-1]) < 1e-3


def test_it_converges_to_an_independent_integration():
    draws = [30.0, 8.0]
    result, exact = scheduled(draws, **from_steady(10)), integrated(10, draws)
    gives_itself_back(result)
    errors = []
    for steps in (10, 20, 40):
        outlet = result.replay(steps=steps, segment_km=40 / steps).pressure_bar["b"]
        errors.append(np.abs(outlet[[1, 2]] - exact).max())
    assert orders(np.array(errors)) == pytest.approx(1, abs=0.15)
    assert errors[-1] < 0.05 * np.abs(result["gas_nodes.pressure_bar"]["b"] - exact).max()


def test_it_catches_a_pressure_limit_that_hourly_steps_hide(tmp_path):
    draws = [10.0, 40.0, 10.0]
    result, lowest = scheduled(draws, **from_steady(10, p_min_bar=47)), integrated(10, draws)[1]
    assert result["gas_nodes.pressure_bar"]["b"].min() > 47 > lowest
    found = result.replay(steps=60)
    assert isinstance(found, Replay)
    broken = found.breaks.iloc[0]
    assert tuple(broken[["limit", "id", "period"]]) == ("gas_nodes.p_min_bar", "b", 2)
    assert (broken["hour"], broken["by"]) == pytest.approx((2, 47 - lowest), abs=0.1)
    assert 1 < broken["from_hour"] < 2
    move = found.moves.loc["b"]
    assert move["replayed_bar"] - move["scheduled_bar"] == pytest.approx(move["move_bar"])

    result.write(tmp_path / "result")
    ran = iegs("replay", tmp_path / "result", "--out", tmp_path / "tables")
    assert (ran.exit_code, "gas_nodes.p_min_bar of b" in ran.output) == (0, True)
    assert pd.read_csv(tmp_path / "tables" / "breaks.csv")["id"][0] == "b"
    assert iegs("replay", tmp_path / "result", "--out", tmp_path / "tables").exit_code == 2


def test_a_collapse_says_where_and_when(tmp_path):
    result = scheduled([10.0, 75.0, 10.0], **from_steady(10))
    found = result.replay()
    assert "the pressure collapses at node b" in found.failure
    assert "in period 2" in found.failure
    assert list(found.linepack_drift_kg.index) == [1]
    assert 1 < found.pressure_bar.index[-1] < 2
    result.write(tmp_path / "result")
    assert iegs("replay", tmp_path / "result").exit_code == 1


def test_what_cannot_be_replayed_is_refused():
    assert "no line pack" in faults_of(scheduled([10.0], keys={"gas": "steady"}).replay)[0]
    result = scheduled([10.0])
    assert "no scenario 'worst'" in faults_of(result.replay, "worst")[0]
    for keys in ({"steps": 0}, {"steps": 1.5}, {"segment_km": 0}, {"segment_km": 1e-5}):
        assert next(iter(keys)) in faults_of(result.replay, **keys)[0]
