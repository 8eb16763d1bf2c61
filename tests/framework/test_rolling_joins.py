"""What one window of a rolling horizon hands to the next."""

import numpy as np
import pandas as pd
import pytest
from by_period import with_series
from rolling_cases import one_bus, operator, out_in, windows

from iegs_framework import Result, Study

from support import faults_of, make_case, solve

CHEAP = {"p_max_mw": 100, "cost_per_mwh": 10}
BATTERY = {"bus": "a", "capacity_mwh": 50, "charge_max_mw": 50, "discharge_max_mw": 50}


def column(result, name, id):
    return pytest.approx(result[name][id].tolist(), abs=1e-4)


def committed(case, window=1, keep=1):
    return solve(case, problem="unit_commitment", rolling=windows(window, keep))


@pytest.mark.parametrize(
    ("window", "keep", "kept"),
    [(3, 2, [2, 4, 7]), (4, 4, [4, 7]), (6, 6, [6, 7]), (5, 1, [1, 2, 7]), (1, 1, range(1, 8))],
)
def test_ramps_hold_at_the_joins_and_only_kept_periods_are_paid_for(window, keep, kept):
    slow = CHEAP | {"ramp_up_mw_h": 20, "p_initial_mw": 5, "cost_per_h": 6}
    case = one_bus([90] * 7, generators={"slow": slow}, period_hours=0.5)
    result = solve(case, rolling=windows(window, keep))
    output = np.arange(15, 76, 10)
    assert column(result, "generators.p_mw", "slow") == list(output)
    assert result.objective == pytest.approx((6 + 10 * output + 100 * (90 - output)).sum() / 2)
    assert (result.status, result.lower_bound, result.gap) == ("feasible", None, None)
    assert [one["last_kept"] for one in result.summary["rolling"]["windows"]] == list(kept)
    assert column(result, "buses.price_per_mwh", "a") == [100] * 7


def test_a_window_that_holds_the_horizon_is_an_ordinary_study():
    case = one_bus([10, 20])
    result = solve(case, rolling=windows(5, 1))
    assert (result.status, result.lower_bound) == ("optimal", pytest.approx(3000))
    impossible = Study(case=case.scaled("loads", p_mw=99), rolling=windows(2, 2))
    assert impossible.run().status == "infeasible"


def test_minimum_times_count_their_hours_over_several_joins():
    unit = CHEAP | {"cost_per_h": 500, "min_up_h": 2, "min_down_h": 1.5, "startup_cost": 7}
    unit |= {"p_initial_mw": 0, "initial_hours": 0.5}
    demand = [50, 50, 50, 0, 0, 0, 0, 50, 50, 50]
    result = committed(one_bus(demand, generators={"g": unit}, period_hours=0.5))
    # It is on at no output for three periods, which is no stop and needs no second start.
    assert column(result, "generators.on", "g") == [0, 0, 1, 1, 1, 1, 0, 0, 0, 1]
    assert result.costs["switching"] == pytest.approx(14)


def test_an_outage_ends_the_minimum_times_but_a_stop_before_it_counts():
    unit = CHEAP | {"cost_per_h": 500, "min_down_h": 4, "shutdown_cost": 3}
    case = one_bus([50, 50, 50, 50, 0, 50, 50, 50, 50], generators={"g": unit})
    result = committed(out_in(case, "generators", "g", [2, 3, 6]))
    assert column(result, "generators.on", "g") == [1, 0, 0, 1, 0, 0, 0, 0, 1]
    assert result.costs["switching"] == pytest.approx(3)


def test_a_fixed_commitment_stops_from_the_minimum_of_the_period_before():
    unit = CHEAP | {"p_min_mw": 5, "ramp_down_mw_h": 1, "startup_cost": 9, "shutdown_cost": 4}
    case = one_bus([40] * 4, generators={"g": unit}, commitment={"g": [1, 1, 0, 1]})
    case = with_series(case, "generators.p_min_mw", g=[None, 40, None, None])
    result = solve(case, rolling=windows(2, 2))
    assert column(result, "generators.p_mw", "g") == [40, 40, 0, 40]
    assert result.costs["switching"] == pytest.approx(13)


def test_each_window_gets_its_share_of_what_a_cap_leaves():
    coal = CHEAP | {"co2_t_per_mwh": 2}
    case = one_bus([5, 90, 90, 90], generators={"coal": coal}, co2_cap_t=190.0)
    result = solve(case, rolling=windows(1, 1))
    assert column(result, "generators.p_mw", "coal") == [5, 30, 30, 30]
    unit = {"p_max_mw": 100, "gas_node": "n", "fuel_kg_per_mwh": 1, "backup_cost_per_mwh": 1}
    case = one_bus(
        [5, 90, 90, 90],
        generators={"g": unit | {"backup_max_mwh": 190}},
        gas_nodes={"n": {"p_min_bar": 1, "p_max_bar": 2}},
        period_hours=2.0,
    )
    result = solve(case, rolling=windows(1, 1))
    assert column(result, "generators.backup_mw", "g") == [5, 30, 30, 30]


def test_a_battery_loses_charge_through_an_outage_that_covers_a_window():
    battery = BATTERY | {"initial_mwh": 40, "loss_per_h": 0.5}
    case = out_in(one_bus([9] * 4, storage_units={"b": battery}), "storage_units", "b", [2, 3])
    result = solve(case, rolling=windows(1, 1))
    assert column(result, "storage_units.level_mwh", "b") == [40, 20, 10, 40]


@pytest.mark.parametrize(
    ("initial", "final", "levels"),
    [(40, 0, [30, 20, 10, 0]), (0, 8, [2, 4, 6, 8]), (40, None, [40] * 4)],
)
def test_a_reservoir_goes_evenly_to_its_final_level(initial, final, levels):
    dam = BATTERY | {"initial_mwh": initial, "final_mwh": final}
    result = solve(one_bus([20] * 4, storage_units={"b": dam}), rolling=windows(1, 1))
    assert column(result, "storage_units.level_mwh", "b") == levels


@pytest.mark.parametrize(
    ("rate", "out", "levels"),
    [(1, [], [0, 1, 2, 3, 4]), (9, [3, 4], [0, 0, 0, 4, 4]), (9, [], [0, 4, 4, 4, 4])],
)
def test_a_gas_store_that_had_to_be_emptied_refills_as_fast_as_it_can(rate, out, levels):
    store = {"node": "a", "capacity_kg": 36_000, "initial_kg": 4 * 3600, "cost_per_kg": 0.01}
    case = make_case(
        profiles={"unused": [1] * 6},
        gas_nodes={"a": {"p_min_bar": 30, "p_max_bar": 70}},
        wells={"s": {"node": "a", "max_kg_s": 50, "cost_per_kg": 0.1}},
        gas_loads={"q": {"node": "a", "flow_kg_s": 10}},
        gas_storage={"c": store | {"injection_max_kg_s": rate}},
    )
    case = with_series(case, "gas_storage.capacity_kg", c=[36_000, 0, *[36_000] * 4])
    result = solve(out_in(case, "gas_storage", "c", out), rolling=windows(1, 1))
    found = result["gas_storage.level_kg"]["c"] / 3600
    assert found.tolist() == pytest.approx([4, *levels], abs=1e-4)


@pytest.fixture(scope="module")
def everything():
    case = out_in(operator(9), "pipes", "ac", [3, 4, 5, 6, 7])
    gas = {"name": "dynamic", "segment_km": 20}
    return solve(
        case, gas=gas, problem="unit_commitment", rolling=windows(4, 3), limits={"gap": 0.2}
    )


def test_pipes_and_stores_join_and_end_as_full_as_they_opened(everything):
    opening, pipes = everything.summary["rolling"]["opening"], everything["pipes.linepack_kg"]
    opened = pd.Series(opening["pipe_segments.linepack_kg"] | opening["pipes.linepack_kg"])
    opened = opened.groupby(lambda id: id.partition("#")[0]).sum()[pipes.columns]
    filling = 3600 * (everything["pipes.inflow_kg_s"] - everything["pipes.outflow_kg_s"])
    np.testing.assert_allclose(opened + filling.cumsum(), pipes, rtol=1e-6)
    assert (pipes.iloc[-1] >= opened * (1 - 1e-6)).all()
    assert pipes.loc[2:7, "ac"].nunique() == 1
    for name in ("storage_units.level_mwh", "gas_storage.level_kg"):
        assert (everything[name].iloc[-1] >= pd.Series(opening[name]) - 1e-3).all()


def test_the_joined_schedule_verifies_and_reports_from_its_folder(everything, tmp_path):
    everything.write(tmp_path / "r")
    stored = Result.read(tmp_path / "r")
    assert stored.verify().ok
    assert stored.summary["rolling"] == everything.summary["rolling"]
    assert stored.figures()


def tampered(result, change):
    summary = result.summary
    change(summary)
    return Result(summary, result.case, result._quantities)


@pytest.mark.parametrize(
    ("table", "id", "laws"),
    [
        ("pipe_segments.linepack_kg", "ab#2", {"pipe_mass", "linepack_refill"}),
        ("pipes.linepack_kg", "bc", {"pipe_mass", "linepack_refill"}),
        ("gas_storage.level_kg", "cave", {"storage_balance", "storage_level"}),
        ("storage_units.level_mwh", "battery", {"store_balance", "store_level"}),
    ],
)
def test_another_opening_state_is_caught(everything, table, id, laws):
    result = tampered(everything, lambda s: s["rolling"]["opening"][table].update({id: 1e6}))
    assert {law for law, worst in result.verify().laws.items() if not worst.ok} == laws
    result = tampered(everything, lambda s: s["rolling"]["opening"][table].pop(id))
    assert "rolling.opening lacks" in faults_of(result.verify)[0]


def test_a_false_bound_or_gas_in_a_segment_is_caught(everything):
    claim = {"status": "optimal", "lower_bound": everything.objective, "gap": 0.0}
    assert not tampered(everything, lambda s: s.update(claim)).verify().laws["summary"].ok
    tables, name = dict(everything._quantities), "pipe_segments.linepack_kg"
    tables[name] = type(tables[name])(tables[name].ids, 1.01 * tables[name].values)
    assert not Result(everything.summary, everything.case, tables).verify().laws["linepack"].ok


def pipeline(**node):
    limits = {"p_min_bar": 30, "p_max_bar": 60, **node}
    pipe = {"from_node": "a", "to_node": "b", "length_km": 40, "diameter_m": 0.5, "friction": 0.01}
    return make_case(
        profiles={"price": [1, 2, 1, 3, 2]},
        gas_nodes={"a": limits, "b": limits},
        pipes={"p": pipe, "q": pipe},
        wells={"s": {"node": "a", "max_kg_s": 30, "cost_per_kg": 0.1, "cost_profile": "price"}},
        gas_loads={"y": {"node": "b", "flow_kg_s": 10}},
    )


@pytest.mark.parametrize("gas", ["steady", {"name": "dynamic", "segment_km": 20}])
@pytest.mark.parametrize("node", [{}, {"p_initial_bar": 45}])
def test_a_pipe_may_be_out_all_through_the_first_window(gas, node):
    case = out_in(pipeline(**node), "pipes", "q", [1, 2, 3])
    held = solve(case, gas=gas, rolling=windows(2, 2))["pipes.linepack_kg"]
    assert held.loc[1:3, "q"].nunique() == 1


def test_given_pressures_are_refilled_unless_the_study_says_otherwise():
    case, opened = pipeline(p_initial_bar=45), np.pi / 16 * 40e3 * 45e5 / 350**2
    kept, drained = (
        solve(case, gas={"name": "dynamic", "refill": refill}, rolling=windows(3, 2))
        for refill in (True, False)
    )
    assert kept["pipes.linepack_kg"].iloc[-1].min() == pytest.approx(opened, rel=1e-4)
    assert drained["pipes.linepack_kg"].iloc[-1].max() < 0.8 * opened


def test_a_candidate_takes_no_part_in_any_window():
    case = one_bus([10, 20, 30], generators={"new": CHEAP | {"candidate": True}})
    assert solve(case, rolling=windows(2, 1)).objective == pytest.approx(6000)
