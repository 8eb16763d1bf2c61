from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from random_cases import random_case
from replayed import WIDE, from_steady, gives_itself_back, integrated, scheduled

from iegs_framework import Case, Registry, Result, Study
from iegs_framework.conformance.gas_models import KG_PER_BAR, PIPE, SOURCE
from iegs_plugins.bases import Dynamic, DynamicChecker

from support import faults_of, solve

DRAWS = [10.0, 24.0, 0.0, 16.0]
AT_ENDS = [1, 2, 3, 4]


def between(start, end, **columns):
    return {"from_node": start, "to_node": end, **columns}


def through(table, row, c=WIDE, d=WIDE, **changes):
    """a, a pipe, c, the equipment, d, a pipe, b."""
    nodes = {"a": SOURCE, "b": WIDE, "c": c, "d": d}
    pipes = {"p": PIPE | between("a", "c"), "r": PIPE | between("d", "b", length_km=20)}
    parts = {"gas_nodes": nodes, "pipes": pipes, table: row, **changes}
    result = scheduled(DRAWS, keys={"method": "auto"}, **parts)
    gives_itself_back(result)
    found = result.replay()
    assert found.failure is None
    assert found.moves["move_bar"].abs().max() > 0.05
    return result, found


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("segment_km", [None, 15])
def test_random_networks(seed, segment_km):
    gas = {"name": "dynamic", "segment_km": segment_km}
    result = solve(random_case(seed), gas=gas, limits={"gap": 0.05})
    gives_itself_back(result)
    coarse, fine, finest = (
        result.replay(steps=steps, segment_km=40 / steps).pressure_bar.iloc[steps - 1 :: steps]
        for steps in (4, 8, 32)
    )
    assert len(finest) == 3
    assert (fine - finest).abs().max().max() <= 0.7 * (coarse - finest).abs().max().max() + 1e-6


@pytest.mark.parametrize("height", [0, 900, -900])
def test_steady_flow_stays_as_it_is(height):
    moves = scheduled([20.0, 20.0], b=WIDE | {"height_m": height}).replay().moves
    assert moves["move_bar"].abs().max() < 1e-5


def test_a_short_pipe_and_an_open_valve_change_nothing():
    nodes = from_steady(10)
    nodes |= {"c": nodes["b"], "d": nodes["b"]}
    short = PIPE | between("c", "d", length_km=1e-4, diameter_m=1)
    pipes = {"p": PIPE | between("a", "c"), "short": short, "twin": short}
    valves = {"v": between("d", "b"), "w": between("b", "d")}
    result = scheduled([30.0, 8.0], gas_nodes=nodes, pipes=pipes, valves=valves)
    outlet = result.replay(steps=100, segment_km=2).pressure_bar["b"][[1, 2]]
    assert list(outlet) == pytest.approx(integrated(10, [30, 8]), abs=0.05)


def test_compressors_side_by_side_hold_their_ratio_and_burn_their_share():
    machine = between("c", "d", ratio_min=1.2, ratio_max=1.2, fuel_fraction=0.05)
    _, found = through("compressors", {"k": machine, "twin": machine})
    assert list(found.pressure_bar["d"] / found.pressure_bar["c"]) == pytest.approx([1.2] * 48)


def test_a_regulator_holds_its_outlet():
    result, found = through("regulators", {"r": between("c", "d")}, d=WIDE | {"p_max_bar": 35})
    passing = result["regulators.flow_kg_s"]["r"] > 0.01
    planned = result["gas_nodes.pressure_bar"]["d"][passing]
    assert list(found.pressure_bar["d"][planned.index]) == pytest.approx(list(planned), abs=1e-4)


def test_a_regulator_straight_behind_a_well_passes_what_the_well_gives():
    nodes = {"a": {"p_min_bar": 65, "p_max_bar": 70}, "b": WIDE, "c": WIDE | {"p_max_bar": 60}}
    parts = {"regulators": {"r": between("a", "c")}, "pipes": {"p": PIPE | between("c", "b")}}
    result = scheduled(DRAWS, gas_nodes=nodes, **parts)
    gives_itself_back(result)
    assert result.replay().linepack_drift_kg["p"].abs().max() < 1


def test_a_resistor_keeps_its_drop():
    _, found = through("resistors", {"x": between("d", "c", drop_bar=2)})
    drop = found.pressure_bar["c"] - found.pressure_bar["d"]
    assert list(drop.loc[:2]) == pytest.approx([2] * len(drop.loc[:2]), abs=1e-4)


def test_a_resistor_with_drag_is_a_pipe_without_gas():
    _, found = through("resistors", {"x": between("c", "d", drag=50, diameter_m=0.2)})
    pipes = {"p": PIPE | between("a", "c"), "r": PIPE | between("d", "b", length_km=20)}
    thin = between("c", "d", length_km=1e-3, diameter_m=0.2, friction=10)
    _, twin = through("pipes", pipes | {"x": thin})
    assert found.pressure_bar.to_numpy() == pytest.approx(twin.pressure_bar.to_numpy(), abs=1e-3)


def test_a_pipe_that_is_out_keeps_its_gas():
    out = pd.DataFrame({"period": AT_ENDS, "twin": [True, False, False, True]})
    parts = {"pipes": {"p": PIPE, "twin": PIPE}, "pipes.in_service": out}
    result = scheduled(DRAWS, keys={"gas": {"name": "dynamic", "segment_km": 25}}, **parts)
    gives_itself_back(result)
    drift = result.replay().linepack_drift_kg["twin"]
    assert list(drift[[2, 3]]) == pytest.approx([drift[1]] * 2)
    assert abs(drift[4] - drift[3]) > 1


def test_islands_stores_and_reversing_flow_without_a_held_pressure():
    nodes = {id: WIDE | {"p_min_bar": 30} for id in ("a", "b", "c", "lone", "x", "y")}
    pipes = {"p": PIPE, "q": PIPE | between("b", "c"), "r": PIPE | between("c", "a")}
    pipes["idle"] = PIPE | between("x", "y")
    well = {"max_kg_s": 30, "cost_per_kg": 0.2}
    result = scheduled(
        [40.0, -20.0, 0.0, 25.0],
        gas_nodes=nodes,
        pipes=pipes,
        wells={"s": well | {"node": "a"}, "t": well | {"node": "lone"}},
        gas_storage={"cave": {"node": "c", "capacity_kg": 1e5}},
    )
    gives_itself_back(result)
    found = result.replay()
    assert np.ptp(np.sign(result["pipes.outflow_kg_s"]["p"])) == 2
    assert found.linepack_drift_kg.sum(axis=1).abs().max() < 1e-6 * KG_PER_BAR * 60
    assert found.moves["move_bar"][["lone", "x", "y"]].abs().max() < 1e-4
    assert abs(found.moves["move_bar"]["b"]) > 0.1


def test_a_well_that_holds_a_pressure_may_run_out():
    draws = [10.0, 30.0]
    most = scheduled(draws, **from_steady(10))["wells.flow_kg_s"]["s"].max()
    wells = {"s": {"node": "a", "max_kg_s": most + 0.1, "cost_per_kg": 0.2}}
    [broken] = scheduled(draws, **from_steady(10), wells=wells).replay().breaks.to_dict("records")
    assert (broken["limit"], broken["id"], broken["period"]) == ("wells.max_kg_s", "s", 2)
    assert most + 0.1 < broken["value"] < 30


def test_a_plan_and_its_scenarios():
    day = Case.read("pjm5_gas7")
    peak = day.replace(profiles=day["profiles"].loc[18:19])
    attack = {"name": "line_outages", "attack": 1, "lines": False, "wells": True}
    result = solve(peak, problem="resilience", uncertainty=attack, limits={"gap": 0.05})
    for scenario in (None, "worst"):
        gives_itself_back(result, scenario)
    apart = result.replay().pressure_bar - result.replay("worst").pressure_bar
    assert apart.abs().max().max() > 0.1
    assert "did you mean 'worst'" in faults_of(result.replay, "wrost")[0]


def test_an_inexact_schedule_says_what_is_its_own_error():
    result = Study(case="pjm5_gas7", method="misocp", limits={"gap": 0.05}).run()
    assert result.status == "inexact"
    assert "fails verification" in result.replay(steps=2).notes[-1]


@pytest.mark.parametrize(
    ("table", "row"),
    [("valves", between("c", "d")), ("regulators", between("d", "c", bypass=True))],
)
def test_a_valve_or_bypass_that_opens_joins_two_pressures_at_once(table, row):
    out = pd.DataFrame({"period": AT_ENDS, "v": [False, True, True, True]})
    _, found = through(table, {"v": row}, **{f"{table}.in_service": out})
    apart = (found.pressure_bar["c"] - found.pressure_bar["d"]).abs()
    assert apart.loc[1] > 5
    assert apart.iloc[12:24].max() < 1e-3


@pytest.mark.parametrize("segment_km", [None, 25])
def test_a_rolling_horizon_opens_as_its_first_window_did(tmp_path, segment_km):
    keys = {"rolling": {"window": 3, "keep": 2}}
    keys["gas"] = {"name": "dynamic", "segment_km": segment_km}
    scheduled([10.0, 30.0, 20.0, 5.0, 10.0], keys=keys).write(tmp_path / "rolled")
    result = Result.read(tmp_path / "rolled")
    gives_itself_back(result)
    first = scheduled([10.0, 30.0, 20.0], keys={"gas": keys["gas"]})
    opening = result.summary["rolling"]["opening"]["gas_nodes.pressure_bar"]
    assert opening["b"] == pytest.approx(first["gas_nodes.pressure_bar"]["b"][3])
    alone, joined = (one.replay().pressure_bar["b"].iloc[:24] for one in (first, result))
    assert list(joined) == pytest.approx(list(alone), abs=1e-4)


class Leaky(Dynamic):
    """Gas that no table of the case knows of leaves at b."""

    name, description = "leaky", "A leak"

    def build(self, gas):
        super().build(gas)
        for t in gas.periods:
            gas.withdraw("b", t, 3)


class LeakyChecker(DynamicChecker):
    name, description = "leaky", "A leak"

    def check(self, evidence):
        return super().check(replace(evidence, injection=evidence.injection - [0, 3]))


def test_anyones_flows_are_held():
    keys = {"gas": {"name": "leaky", "refill": False}, "registry": Registry(Leaky, LeakyChecker)}
    found = scheduled([27.0, 5.0], **from_steady(10), keys=keys).replay(steps=100, segment_km=2)
    assert list(found.pressure_bar["b"][[1, 2]]) == pytest.approx(integrated(10, [30, 8]), abs=0.05)


def test_a_model_whose_equations_are_not_those_of_its_law_is_refused(monkeypatch):
    result = scheduled(
        [27.0, 5.0], keys={"gas": "leaky", "registry": Registry(Leaky, LeakyChecker)}
    )
    law = Dynamic.pipe_law
    monkeypatch.setattr(Leaky, "pipe_law", lambda *given: replace(law(*given), resistance=0.1))
    assert "has equations that a replay does not know" in faults_of(result.replay)[0]


def test_a_ratio_moves_over_the_period_and_its_power_is_checked():
    ratios = pd.DataFrame({"period": AT_ENDS, "k": [1.1, 1.1, 1.3, 1.3]})
    changes = {"compressors.ratio_min": ratios, "compressors.ratio_max": ratios}
    machine = between("c", "d", ratio_max=1.3)
    result, found = through("compressors", {"k": machine}, **changes)
    held = (found.pressure_bar["d"] / found.pressure_bar["c"]).to_numpy()
    assert held[23:36] == pytest.approx(np.linspace(1.1, 1.3, 13), abs=0.01)
    most = (result["compressors.inflow_kg_s"]["k"].to_numpy() * (ratios["k"] ** 0.23 - 1)).max()
    weak = machine | {"power_max_mw": 1.001 * most * 350**2 / 0.23 / 1e6}
    _, found = through("compressors", {"k": weak}, **changes)
    assert "compressors.power_max_mw" in set(found.breaks["limit"])


def test_a_regulator_that_starts_up_breaks_no_limit_on_its_way():
    out = pd.DataFrame({"period": AT_ENDS, "r": [False, True, True, True]})
    row = between("c", "d", ratio_min=0.7, ratio_max=0.7)
    _, found = through("regulators", {"r": row}, **{"regulators.in_service": out})
    broken = found.breaks[found.breaks["limit"] == "regulators.ratio_min"]
    assert found.pressure_bar["d"].iloc[12] < 0.6 * found.pressure_bar["c"].iloc[12]
    assert (broken["from_hour"] >= 2).all()


def test_a_nearly_empty_pipe_is_filled_without_a_swing():
    nodes = {id: WIDE | {"p_initial_bar": 2} for id in "bc"} | {"a": from_steady(0)["a"]}
    parts = {"pipes": {"p": PIPE | between("c", "b")}, "valves": {"v": between("a", "c")}}
    found = scheduled([1.0], gas_nodes=nodes, **parts).replay(steps=200)
    assert found.failure is None
    assert found.pressure_bar["b"].between(1.4, 60).all()
    assert "bar" not in set(found.breaks["unit"])


def test_a_regulator_opens_wide_when_its_inlet_falls():
    """The schedule keeps the inlet above the outlet's 47 bar, but the real one falls below."""
    nodes = from_steady(10)
    nodes |= {"c": nodes["b"], "b": {"p_min_bar": 47, "p_max_bar": 47, "p_initial_bar": 47}}
    parts = {"pipes": {"p": PIPE | between("a", "c")}, "regulators": {"r": between("c", "b")}}
    found = scheduled([10.0, 40.0, 10.0], gas_nodes=nodes, **parts).replay(steps=60)
    inlet, outlet = (found.pressure_bar[node].to_numpy() for node in "cb")
    assert outlet == pytest.approx(np.minimum(inlet, 47), abs=1e-4)
    assert outlet.min() == pytest.approx(integrated(10, [10, 40])[1], abs=0.1)
    assert list(found.breaks["limit"]) == ["gas_nodes.p_min_bar"]


def test_an_expansion_is_replayed_with_what_it_builds():
    pipes = {
        id: PIPE | {"candidate": True, "build_cost": cost} for id, cost in (("p", 1), ("q", 9e4))
    }
    keys = {"problem": "expansion", "method": "auto", "gas": "dynamic"}
    built, given = scheduled(DRAWS, pipes=pipes, keys=keys).replay(), scheduled(DRAWS).replay()
    assert list(built.linepack_drift_kg) == ["p"]
    assert built.pressure_bar.to_numpy() == pytest.approx(given.pressure_bar.to_numpy(), abs=1e-3)


def test_a_secure_schedule_is_replayed_and_its_losses_are_refused():
    wells = {id: {"node": "a", "max_kg_s": 200, "cost_per_kg": 0.2} for id in "st"}
    keys = {"problem": {"name": "opgf", "gas_security": ["wells.s"]}, "gas": "dynamic"}
    result = scheduled(DRAWS, wells=wells, keys=keys)
    gives_itself_back(result)
    [loss] = result.summary["gas_security"]["scenarios"]["wells.s"]
    assert "do not follow each other" in faults_of(result.replay, loss)[0]
    assert "nor any other" in faults_of(result.replay, "worst")[0]
