"""What the built-in gas models do beyond the conformance kit."""

from math import sqrt

import numpy as np
import pandas as pd
import pytest

from iegs_framework import Study
from iegs_framework.conformance.gas_models import CHI, FREE, KG_PER_BAR, PIPE, SOURCE, line

from support import make_case, small_case, solve

GAS = pytest.mark.parametrize("gas", ["steady", "dynamic"])


def test_segments_equal_pipes_that_were_cut_by_hand():
    case = small_case()
    pipes, nodes = case["pipes"], case["gas_nodes"]
    nodes.loc["middle"] = nodes.loc["n1"]
    nodes.loc["middle", "p_max_bar"] = 61.4
    pipes.loc["p2", "length_km"] /= 2
    pipes.loc["rest"] = pipes.loc["p2"]
    pipes.loc["p2", "to_node"] = pipes.loc["rest", "from_node"] = "middle"
    by_hand = solve(case.replace(pipes=pipes, gas_nodes=nodes))
    segmented = solve(case, gas={"name": "dynamic", "segment_km": 50})
    assert segmented.objective == pytest.approx(by_hand.objective, rel=1e-7)
    assert list(segmented["pipe_joints.pressure_bar"]) == ["p2#1"]


@pytest.mark.parametrize("segment_km", [None, 20])
def test_initial_line_pack_is_used_only_if_it_need_not_be_refilled(segment_km):
    nodes = {name: FREE | {"p_initial_bar": 50} for name in "ab"}
    case = line(50, gas_nodes=nodes, pipes={"p": PIPE | {"friction": 1e-9}})
    for refill, supply in ((True, 50), (False, 50 - 20 * KG_PER_BAR / 3600)):
        result = solve(case, gas={"name": "dynamic", "refill": refill, "segment_km": segment_km})
        assert result["wells.flow_kg_s"].loc[1, "s"] == pytest.approx(supply, rel=1e-5)


def test_storage_ends_no_lower_than_it_began():
    store = {"node": "b", "capacity_kg": 9e4, "initial_kg": 5e4, "withdrawal_max_kg_s": 3}
    wells = {"s": {"node": "a", "max_kg_s": 99, "cost_per_kg": 0.1, "cost_profile": "price"}}
    case = line(10, profiles={"price": [3, 1]}, wells=wells, gas_storage={"cave": store})
    level = solve(case, gas="steady")["gas_storage.level_kg"]["cave"]
    assert list(level) == pytest.approx([5e4 - 3 * 3600, 5e4])


@GAS
def test_electric_compressor_draws_power_and_burns_nothing(gas):
    drive = {"bus": "x", "drive_mw_per_kg_s": 0.2}
    case = line(
        20,
        pipes=None,
        compressors={"c": {"from_node": "a", "to_node": "b", "ratio_max": 1.5, **drive}},
        buses={"x": {}},
        generators={"g": {"bus": "x", "p_max_mw": 50, "cost_per_mwh": 90}},
    )
    result = solve(case, gas=gas)
    assert result.objective == pytest.approx(20 * 0.2 * 3600 + 4 * 90)
    assert result["gas_nodes.price_per_kg"].loc[1, "b"] == pytest.approx(0.2 + 0.2 * 90 / 3600)


@GAS
@pytest.mark.parametrize("method", ["auto", "nlp"])
def test_a_loop_in_which_nothing_flows(gas, method):
    ring = {f"p{a}": PIPE | {"from_node": a, "to_node": b} for a, b in ("ab", "bc", "ca")}
    case = line(
        0, gas_nodes={"a": SOURCE, "b": FREE, "c": FREE}, pipes=ring, profiles={"x": [1, 1]}
    )
    result = solve(case, gas=gas, method=method)
    assert result.objective == pytest.approx(0, abs=1e-3)
    assert result["gas_nodes.pressure_bar"].to_numpy() == pytest.approx(60, abs=1e-3)


@GAS
def test_pressures_that_are_all_fixed(gas):
    nodes = {"a": SOURCE, "b": {"p_min_bar": 50, "p_max_bar": 50}}
    supply = solve(line(99, gas_nodes=nodes), gas=gas)["wells.flow_kg_s"].loc[1, "s"]
    assert supply == pytest.approx(sqrt(CHI * (60**2 - 50**2)))


@GAS
def test_far_too_much_demand_never_gives_a_negative_pressure(gas):
    result = solve(
        line(1e4, gas_nodes={"a": SOURCE, "b": {"p_min_bar": 0, "p_max_bar": 70}}), gas=gas
    )
    assert result["gas_nodes.pressure_bar"].min(axis=None) >= 0
    assert result["wells.flow_kg_s"].loc[1, "s"] == pytest.approx(60 * sqrt(CHI), rel=1e-5)


def test_parallel_valves_and_a_negative_load():
    ends = {"from_node": "a", "to_node": "b"}
    loads = {
        "town": {"node": "b", "flow_kg_s": 9},
        "biogas": {"node": "b", "flow_kg_s": -4, "shed_cost_per_kg": 1},
    }
    result = solve(line(0, valves={"v": ends, "w": ends}, gas_loads=loads))
    assert result.objective == pytest.approx(5 * 0.2 * 3600)


def test_elements_out_of_service_keep_their_columns():
    result = solve(small_case().with_values("gas_nodes", "n3", in_service=False))
    assert (result["pipes.inflow_kg_s"]["p2"] == 0).all()
    assert result["gas_nodes.pressure_bar"]["n3"].isna().all()


def test_a_node_with_nothing_at_it_has_no_price():
    result = solve(line(5, gas_nodes={"a": SOURCE, "b": FREE, "alone": FREE}))
    assert np.isnan(result["gas_nodes.price_per_kg"].loc[1, "alone"])


class TestInfeasible:
    @staticmethod
    def firm(demand, **changes):
        load = {"node": "b", "flow_kg_s": demand, "profile": "day"}
        return line(0, profiles={"day": [0.1, 1, 1, 0.1]}, gas_loads={"city": load}, **changes)

    def test_cut_off_loads_are_named(self):
        result = Study(case=self.firm(20, pipes={"p": PIPE | {"in_service": False}})).run()
        assert (result.status, result.objective, result.lower_bound) == ("infeasible", None, None)
        assert result.notes == [
            "gas_loads city cannot be shed, and lacks up to 20 kg/s in periods 1 to 4"
        ]

    def test_a_thin_pipe_is_proven_too_thin_and_by_how_much(self):
        result = Study(case=self.firm(150), gas="steady").run()
        [shortfall] = result.summary["shortfalls"]
        assert (result.status, shortfall["id"], shortfall["periods"]) == (
            "infeasible",
            "city",
            [2, 3],
        )
        assert shortfall["amounts"] == pytest.approx(
            [150 - sqrt(CHI * (60**2 - 30**2))] * 2, rel=1e-5
        )

    def test_a_local_failure_is_no_proof(self):
        assert Study(case=self.firm(150), gas="steady", method="nlp").run().status == "no_solution"

    def test_a_surplus(self):
        result = Study(case=line(5).with_values("wells", min_kg_s=8), gas="steady").run()
        assert result.status == "infeasible"
        assert sum(s["amounts"][0] for s in result.summary["shortfalls"]) == pytest.approx(
            3, rel=1e-4
        )
        assert "cannot get rid of" in result.notes[0]

    def test_pressures_that_no_compressor_can_join(self):
        compressors = pd.DataFrame({"from_node": "a", "to_node": "b", "ratio_max": 1.1}, ["c"])
        case = make_case(gas_nodes={"a": SOURCE, "b": {"p_min_bar": 70, "p_max_bar": 80}})
        result = Study(case=case.replace(compressors=compressors)).run()
        assert result.status == "infeasible"
        assert result.notes[0].startswith("compressors.ratio_max of c cannot hold, by up to 4")
