"""What an outage does across periods."""

import numpy as np
import pandas as pd
import pytest
from by_period import one_of_everything, period_by_period, with_series

from iegs_framework import Result

from support import make_case, small_case, solve


@pytest.mark.parametrize(
    ("power", "name", "id", "value"),
    [
        ("dc", "buses.in_service", "c", False),
        ("dc", "gas_nodes.in_service", "d", False),
        ("ac", "lines.in_service", "bc", False),
        ("branch_flow", "lines.in_service", "ab", False),
    ],
)
def test_an_outage_holds_in_its_period_alone(power, name, id, value):
    case, keys = one_of_everything(2), {"gas": "steady", "power": power}
    result = solve(with_series(case, name, **{id: [value, None]}), **keys)
    expected = period_by_period(case, name, id, [value, None], **keys)
    assert result.objective == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize(
    ("name", "id", "value"),
    [
        *((f"{table}.in_service", id, False) for table, id in (("lines", "ab"), ("pipes", "p"))),
        *((f"{table}.in_service", id, False) for table, id in (("valves", "v"), ("wells", "s"))),
        *((f"{t}.in_service", id, False) for t, id in (("generators", "gas"), ("loads", "town"))),
        ("compressors.max_kg_s", "c", 9),
        ("gas_nodes.p_min_bar", "f", 59),
        ("generators.cost_per_h", "coal", 900),
    ],
)
def test_a_schedule_that_overlooks_a_value_fails_verification(plain, name, id, value):
    case = with_series(plain.case, name, **{id: [None, value]})
    assert not Result(plain.summary, case, plain._quantities).verify().ok


@pytest.fixture(scope="module")
def plain():
    return solve(one_of_everything(2))


def test_parallel_lines_take_turns_and_a_ring_is_opened_in_two_places():
    line = {"from_bus": "a", "to_bus": "b", "r_pu": 0.02}
    case = make_case(
        profiles={"one": [1, 1]},
        buses={"a": {}, "b": {}},
        lines={"stiff": line | {"x_pu": 0.05}, "weak": line | {"x_pu": 0.2, "r_pu": 0.09}},
        generators={"g": {"bus": "a", "p_max_mw": 99, "cost_per_mwh": 10}},
        loads={"d": {"bus": "b", "p_mw": 50}},
    )
    case = with_series(case, "lines.in_service", stiff=[False, True], weak=[True, False])
    ac, feeder = (solve(case, power=power) for power in ("ac", "branch_flow"))
    assert ac.objective == pytest.approx(feeder.objective, rel=1e-5)
    flows = ac["lines.p_mw"].to_numpy()
    assert flows[0, 1] > flows[1, 0] > 50
    assert flows[0, 0] == flows[1, 1] == 0


@pytest.mark.parametrize("initial", [None, 50])
@pytest.mark.parametrize("working", [[1, 0, 0, 1], [0, 1, 1, 0]])
def test_a_pipe_that_is_out_keeps_its_gas(working, initial):
    case = with_series(small_case(), "pipes.in_service", p1=working)
    case = case.with_values("gas_nodes", p_initial_bar=initial)
    result = solve(case, gas={"name": "dynamic", "segment_km": 25}, method="nlp")
    held, out = result["pipes.linepack_kg"]["p1"].to_numpy(), np.array(working) == 0
    before = np.roll(held, 1)
    if initial:
        before[0] = np.pi * 0.33**2 / 4 * 43.3e3 * 1e5 * initial / 350**2
    assert held[out] == pytest.approx(before[out])
    gained = 3600 * (result["pipes.inflow_kg_s"] - result["pipes.outflow_kg_s"])["p1"]
    assert gained.tolist() == pytest.approx(held - before, abs=1e-2)
    assert (result["pipes.inflow_kg_s"]["p1"][out] == 0).all()


def slow_unit():
    slow = {"bus": "a", "p_max_mw": 60, "p_min_mw": 20, "cost_per_mwh": 10, "p_initial_mw": 50}
    slow |= {"ramp_up_mw_h": 10, "ramp_down_mw_h": 10, "min_up_h": 9, "min_down_h": 9}
    slow |= {"initial_hours": 1, "startup_cost": 30, "shutdown_cost": 7}
    quick = {"bus": "a", "p_max_mw": 60, "p_min_mw": 5, "cost_per_mwh": 40, "cost_per_h": 3}
    case = make_case(
        profiles={"one": [1] * 4},
        buses={"a": {}},
        generators={"slow": slow, "quick": quick},
        loads={"d": {"bus": "a", "p_mw": 50}},
    )
    return with_series(case, "generators.in_service", slow=[True, False, True, True])


def test_an_outage_overrides_ramps_and_minimum_times():
    result = solve(slow_unit(), problem="unit_commitment", limits={"gap": 1e-7})
    assert result["generators.p_mw"]["slow"].tolist() == pytest.approx([50, 0, 20, 30])
    assert result.objective == pytest.approx(100 * 10 + 100 * 40 + 3 * 3 + 30)
    fixed = solve(slow_unit().replace(commitment=result["generators.on"].round()))
    assert fixed.objective == pytest.approx(result.objective)


def test_unit_commitment_says_that_it_chooses_the_commitment_anew():
    case = slow_unit().replace(commitment=pd.DataFrame({"quick": [0, 1, 1, 1]}))
    notes = solve(case, problem="unit_commitment").notes
    assert any("give generators.in_service" in note for note in notes)


def test_no_proof_of_delivery_overlooks_a_value_by_period():
    wind = {"name": "budget", "deviation": 0.1, "per_farm": 1}
    keys = {"problem": "robust_dispatch", "uncertainty": wind, "gas": "steady"}
    keys["algorithm"] = {"name": "periodwise_ccg", "exact_up_to": 0}
    case = small_case("small_wind").scaled("pipes", friction=0.1)
    later = [None] * (len(case.periods) - 1)
    case = with_series(case, "wells.max_kg_s", s1=[75, *later])
    proven = solve(case, **keys)
    assert (proven.summary["worst_case"], proven.summary["certificate"]) == ("proven", "stored")
    case = with_series(case, "pipes.max_kg_s", p1=[500, *later])
    assert solve(case, **keys).summary["worst_case"] == "envelope"
    [failure] = Result(proven.summary, case, proven._quantities).verify().failures
    assert failure.startswith("delivery_certificate")
