"""That a range of burn is proven only if all of it can be delivered."""

import json
from math import pi, sqrt

import binding_gas
import numpy as np
import pandas as pd
import pytest

from iegs_framework import Case, Registry, Result, Study
from iegs_framework.case import Column, Flow
from iegs_framework.conformance.algorithms import COAL, windy
from iegs_framework.plugin import Checker, Component
from iegs_framework.quantity import Quantity
from iegs_framework.stages.proof import response
from iegs_plugins.bases import Steady, SteadyChecker
from iegs_plugins.checkers.delivery import fixed_point

from support import ROOT, iegs, solve

MIXED = ROOT / "tests/faults/claims/mixed_member"
BY_CERTIFICATE = {"name": "periodwise_ccg", "exact_up_to": 0}
PIPE = {"length_km": 40, "diameter_m": 0.25, "friction": 0.011}
CHI = 0.25 * (pi * 0.25**2 / 4) ** 2 / (0.011 * 350**2 * 40e3) * 1e10
LIMITS = {"p_min_bar": 40, "p_max_bar": 70}


def fed_by(gas="steady", kg_per_mwh=200, problem="robust_dispatch", keys=(), **parts):
    """One unit at node b, which makes 60 MW, or 40 to 80 as the wind goes."""
    unit = {"bus": "a", "p_max_mw": 200, "gas_node": "b", "fuel_kg_per_mwh": kg_per_mwh}
    terms = {"firm_per_kg": 0.02, "reserve_up_per_kg": 0.005, "reserve_down_per_kg": 0.001}
    network = {
        "sound_speed_m_s": 350.0,
        "generators": {"g": unit | {"contract": "h"}},
        "gas_contracts": {"h": terms},
        "gas_nodes": {"a": LIMITS, "b": LIMITS},
        "pipes": {"p": {"from_node": "a", "to_node": "b", **PIPE}},
        "wells": {"s": {"node": "a", "max_kg_s": 50, "cost_per_kg": 0}},
    }
    wind = {"name": "box", "deviation": 0.5}
    keys = {"algorithm": BY_CERTIFICATE, **dict(keys)}
    return solve(windy(**network | parts), problem=problem, gas=gas, uncertainty=wind, **keys)


def claim(result):
    return result.status, result.summary["worst_case"]


def with_tables(result, summary=(), **changes):
    tables = {name: Quantity(tuple(result[name]), result[name].to_numpy()) for name in result}
    for name, change in changes.items():
        tables[name] = Quantity(tables[name].ids, change(tables[name].values))
    return Result(result.summary | dict(summary), result.case, tables)


def test_a_pipe_at_its_limit_is_proven_at_the_closed_form_cost():
    # The pipe feeds 70 MW, so 10 MW are shed in each period.
    rate = 3600 * sqrt(CHI * (70**2 - 40**2)) / 70
    result = fed_by(kg_per_mwh=rate)
    assert claim(result) == ("optimal", "proven")
    assert result["high_end/generators.fuel_kg_s"]["g"].max() * 3600 / rate <= 70 + 1e-5
    assert result.costs["real_time_power_shedding"] == pytest.approx(2 * 10 * 900, rel=1e-3)


THROUGH_M = {
    "gas_nodes": {"a": LIMITS, "m": LIMITS, "b": LIMITS},
    "pipes": {"p": {"from_node": "m", "to_node": "b", **PIPE}},
}
A_TO_M, M_TO_A = {"from_node": "a", "to_node": "m"}, {"from_node": "m", "to_node": "a"}
BOOSTER = {"ratio_max": 1.4, "fuel_fraction": 0.02}
EQUIPMENT = {
    "a slope": {"gas_nodes": {"a": LIMITS, "b": LIMITS | {"height_m": 400}}},
    "a given state": {"gas_nodes": {n: LIMITS | {"p_initial_bar": 55} for n in "ab"}},
    "an idle loop": {
        "gas_nodes": dict.fromkeys("abm", LIMITS),
        "pipes": {id: {"from_node": id[0], "to_node": id[1], **PIPE} for id in ("ab", "am", "ma")},
    },
    "a compressor": THROUGH_M | {"compressors": {"c": A_TO_M | BOOSTER}},
    "a fixed ratio": THROUGH_M
    | {"compressors": {"c": A_TO_M | {"ratio_min": 1.2, "ratio_max": 1.2}}},
    "a compressor backwards": THROUGH_M
    | {"compressors": {"c": M_TO_A | BOOSTER | {"two_way": True, "switchable": True}}},
    "a bypass": THROUGH_M | {"compressors": {"c": M_TO_A | BOOSTER | {"bypass": True}}},
    "parallel valves": THROUGH_M | {"valves": {"v": A_TO_M, "w": M_TO_A}},
    "a regulator": THROUGH_M | {"regulators": {"r": A_TO_M | {"drop_min_bar": 2}}},
    "drag": THROUGH_M | {"resistors": {"r": A_TO_M | {"drag": 300, "diameter_m": 0.2}}},
    "a fixed drop": THROUGH_M | {"resistors": {"r": M_TO_A | {"drop_bar": 3}}},
    "a store and a buyer": {
        "gas_storage": {"cave": {"node": "b", "capacity_kg": 9e3, "initial_kg": 4e3}},
        "gas_bids": {"works": {"node": "b", "min_kg_s": 1, "max_kg_s": 2, "price_per_kg": 1}},
    },
}


@pytest.mark.parametrize(
    "gas", ["steady", {"name": "dynamic", "segment_km": 15}], ids=["steady", "dynamic"]
)
@pytest.mark.parametrize("name", EQUIPMENT)
def test_the_checker_repeats_the_proof_for(name, gas):
    result = fed_by(gas, **EQUIPMENT[name])
    assert claim(result) == ("optimal", "proven")
    assert result.objective == pytest.approx(2 * 200 * (60 * 0.02 + 20 * 0.006))
    assert "delivery_equations" in result.physics.laws


@pytest.mark.parametrize("name", ["a compressor", "an idle loop", "a store and a buyer"])
def test_dense_blocks_give_the_proof_that_sparse_factors_give(name, monkeypatch):
    def proof():
        result = fed_by({"name": "dynamic", "segment_km": 15}, **EQUIPMENT[name])
        assert claim(result) == ("optimal", "proven")
        return result, result["certificate/gas_nodes.pressure_bar.low"].to_numpy()

    _, sparse = proof()
    monkeypatch.setattr(response, "SLOW", 0)
    monkeypatch.setattr(fixed_point, "LARGE", 0)
    result, dense = proof()
    assert dense == pytest.approx(sparse, abs=1e-4)
    wider = {"high_end/generators.fuel_kg_s": lambda values: values + 10}
    assert not with_tables(result, **wider).verify().laws["delivery_ranges"].ok


def test_units_at_one_node_need_only_their_total_delivered():
    # Either unit may make all 80 MW, and the pipe feeds 85: not both at their most.
    rate = 3600 * sqrt(CHI * (70**2 - 40**2)) / 85
    unit = {"bus": "a", "p_max_mw": 200, "gas_node": "b", "fuel_kg_per_mwh": rate, "contract": "h"}
    result = fed_by(generators={"g": unit, "k": unit})
    assert claim(result) == ("optimal", "proven")
    assert not any("highest and lowest burns" in step["step"] for step in result.summary["steps"])
    for end, mw in (("low", 40), ("high", 80)):
        burn = result[f"{end}_end/generators.fuel_kg_s"].sum(axis=1)
        assert list(3600 * burn / rate) == pytest.approx([mw, mw], abs=1e-3)


class TestTampering:
    @pytest.fixture(scope="class")
    @classmethod
    def result(cls):
        return fed_by("dynamic", 350, **EQUIPMENT["a compressor"])

    def fails(self, result):
        return [failure for failure in result.verify().failures if failure.startswith("delivery")]

    @pytest.mark.parametrize(
        ("table", "change"),
        [
            ("pipe_segments.flow_kg_s.high", lambda values: values - 0.5),
            ("pipe_segments.flow_kg_s.high", lambda values: values + 100),
            ("pipe_segments.flow_kg_s.slope", lambda values: -values),
            ("gas_nodes.pressure_bar.low", lambda values: values * np.nan),
            ("gas_nodes.pressure_bar.centre", lambda values: values + 20),
            ("wells.flow_kg_s.hold", lambda values: values * np.nan),
        ],
    )
    def test_a_changed_table(self, result, table, change):
        assert self.fails(with_tables(result, **{f"certificate/{table}": change}))

    def test_a_range_that_the_pipe_cannot_feed(self, result):
        wider = {"high_end/generators.fuel_kg_s": lambda values: values + 10}
        assert self.fails(with_tables(result, **wider))

    def test_a_limit_that_only_the_range_reaches(self, result):
        high = result["certificate/gas_nodes.pressure_bar.high"]["b"].max()
        low = result["certificate/gas_nodes.pressure_bar.low"]["b"].min()
        case = result.case.with_values("gas_nodes", "b", p_min_bar=low + 0.2 * (high - low))
        assert self.fails(Result(result.summary, case, result._quantities))

    def test_a_scenario_beyond_the_range(self, result):
        narrower = {"high_end/generators.fuel_kg_s": lambda values: values - 1}
        assert not with_tables(result, **narrower).verify().laws["range_of_burn"].ok

    def test_no_certificate(self, result):
        tables = {n: table for n, table in result._quantities.items() if "certificate" not in n}
        for summary in (result.summary, result.summary | {"certificate": "unchecked"}):
            assert self.fails(Result(summary, result.case, tables))

    def test_steep_slopes_over_no_range(self, result):
        """They would explain any error away by a step that is within the tolerance."""
        name, centre = (
            "certificate/gas_nodes.pressure_bar",
            result["certificate/gas_nodes.pressure_bar.centre"],
        )
        changes = {f"{name}.{end}": lambda _: centre.to_numpy() for end in ("low", "high")}
        changes[f"{name}.slope"] = lambda values: 0 * values + 1e9
        assert self.fails(with_tables(result, **changes))

    @pytest.mark.parametrize("edit", [{"ends": []}, {"worst_case": None}])
    def test_a_summary_that_would_pass_it_over(self, result, edit):
        assert not Result(result.summary | edit, result.case, result._quantities).verify().ok

    def test_in_a_folder(self, result, tmp_path):
        result.write(tmp_path / "out")
        verified = iegs("verify", tmp_path / "out")
        assert (verified.exit_code, "delivery was repeated" in verified.stdout) == (0, True)
        assert iegs("report", tmp_path / "out").exit_code == 0
        file = tmp_path / "out/scenarios/certificate/pipe_segments.flow_kg_s.low.csv"
        (pd.read_csv(file, index_col=0) + 1).to_csv(file)
        outcome = iegs("verify", tmp_path / "out")
        assert outcome.exit_code == 1
        assert "delivery_ranges" in outcome.stdout


class TestMixedBurns:
    """Both ends of the range are delivered, but one unit high with the other low is not."""

    def study(self, periods=2, **changes):
        case = Case.read(MIXED)
        case = case.replace(profiles=case["profiles"].head(periods))
        return Study.read(MIXED / "study.toml", changes, case=case)

    def test_the_default_finds_the_true_cost(self):
        result = Study.read(MIXED / "study.toml", limits={"gap": 0.3}).run()
        assert result.summary["worst_case"] == "proven"
        assert 117_369 < result.objective < 117_370 / 0.7
        assert result.evaluate(MIXED / "member.csv")["cost"].max() <= result.objective + 0.1

    def test_a_proven_range_costs_little_more(self):
        result = self.study(algorithm=BY_CERTIFICATE).run()
        assert claim(result) == ("feasible", "proven")
        assert 1 <= result.objective / (2 * 19_561.6) < 1.05

    def test_without_a_proof_the_failing_burn_is_planned_for(self):
        result = self.study(algorithm=BY_CERTIFICATE | {"prove_delivery": False}).run()
        assert claim(result) == ("feasible", "envelope")
        assert "mixed1_end" in result.summary["ends"]
        assert result.objective >= 2 * 19_561.6 * (1 - 1e-6)

    def test_a_plan_that_ignores_gas_is_not_called_deliverable(self):
        result = self.study(**{"problem.gas_network": False}).run()
        assert (result.status, result.summary["deliverable"]) == ("inexact", False)


def test_a_gap_between_two_ends_is_never_proven():
    # The compressor passes nothing or at least 2 kg/s, and the unit burns 0 to 4.4 kg/s.
    machine = A_TO_M | BOOSTER | {"min_kg_s": 2, "switchable": True}
    gusts = {"w": {"bus": "b", "capacity_mw": 200, "profile": "wind", "curtail_cost_per_mwh": 99}}
    parts = THROUGH_M | {"compressors": {"c": machine}, "wind_farms": gusts}
    result = fed_by(profiles={"wind": [0.35]}, **parts)
    burns = [result[f"{end}_end/generators.fuel_kg_s"]["g"].iloc[0] for end in ("low", "high")]
    assert result.summary["worst_case"] != "proven" or min(burns) > 1.95 or max(burns) < 1e-6


class TestWithoutAProof:
    @pytest.fixture(scope="class")
    @classmethod
    def result(cls):
        return fed_by({"name": "steady", "compressors": "nonlinear"}, **EQUIPMENT["a compressor"])

    def test_it_is_not_optimal_though_the_gap_is_closed(self, result):
        assert claim(result) == ("feasible", "envelope")
        assert result.gap < 1e-3
        assert any("compressor's power" in note for note in result.notes)

    @pytest.mark.parametrize("edit", [{"status": "optimal"}, {"worst_case": "proven"}])
    def test_an_edited_claim_fails(self, result, edit):
        assert not with_tables(result, edit).verify().ok

    def test_a_released_claim_verifies_with_a_note(self, result, tmp_path):
        result.write(tmp_path / "out")
        summary = json.loads((tmp_path / "out/summary.json").read_text())
        del summary["rules"]
        (tmp_path / "out/summary.json").write_text(json.dumps(summary | {"status": "optimal"}))
        outcome = iegs("verify", tmp_path / "out")
        assert outcome.exit_code == 0
        assert "only tested, not proven" in Result.read(tmp_path / "out").notes[-1]
        assert "only tested, not proven" in outcome.stdout


def test_a_gas_model_of_ones_own_is_proven_but_not_rechecked():
    class Own(Steady):
        name = "own"

    class OwnChecker(SteadyChecker):
        name = "own"

    result = fed_by("own", keys={"registry": Registry(Own, OwnChecker)})
    assert (*claim(result), result.summary["certificate"]) == ("optimal", "proven", "unchecked")
    assert any("cannot repeat" in note for note in result.notes)


class Biogas(Component):
    name = description = "biogas"
    networks = ("gas",)
    columns = {"wells": [Column("bio_kg_s", "Highest feed", unit="kg/s", default=0)]}
    flows = (Flow("wells.bio_kg_s", feeds="node"),)

    def build(self, stage):
        wells = stage.case.table("wells")
        feed = stage.variable("wells.bio_kg_s", wells.ids, 0, wells["bio_kg_s"])
        for well, t in stage.each(wells):
            stage.gas.inject(well.node, t, feed[well.id, t])
            stage.add_cost("biogas", 1e5 * feed[well.id, t])

    def known_answer(self):
        raise NotImplementedError


class BiogasChecker(Checker):
    checks = "component"
    name = description = "biogas"

    def check(self, evidence):
        yield evidence.cost("biogas", 1e5 * evidence.values("wells.bio_kg_s"))


@pytest.mark.parametrize("problem", ["robust_dispatch", "market"])
def test_a_gas_component_is_proven_but_not_rechecked(problem):
    registry = Registry(Biogas, BiogasChecker)
    well = {"node": "a", "max_kg_s": 50, "cost_per_kg": 0.01, "reserve_up_per_kg": 0.002}
    keys = {"registry": registry} | ({"algorithm": None} if problem == "market" else {})
    plain, fed = (
        fed_by(problem=problem, keys=keys, registry=registry, wells={"s": well | more})
        for more in ({}, {"bio_kg_s": 5})
    )
    assert (fed.summary["worst_case"], fed.summary["certificate"]) == ("proven", "unchecked")
    assert fed.objective == pytest.approx(plain.objective)  # It is too dear, in real time too.
    assert plain.verify().ok


def test_the_gas_market_proves_its_reserves():
    coal = COAL | {"cost_per_mwh": 90}
    unit = {"bus": "a", "p_max_mw": 200, "gas_node": "b", "fuel_kg_per_mwh": 200, "contract": "h"}
    wells = {"s": {"node": "a", "max_kg_s": 50, "cost_per_kg": 0.1, "reserve_up_per_kg": 0.01}}
    parts = {"generators": {"coal": coal, "g": unit}, "wells": wells}
    result = fed_by(problem="market", keys={"algorithm": None}, **parts)
    assert claim(result) == ("equilibrium", "proven")
    less = with_tables(result, **{"wells.reserve_up_kg_s": lambda values: 0.9 * values})
    assert not less.verify().laws["delivery_limits"].ok


@pytest.mark.parametrize("seed", [*range(5), 217])  # The last has two local optima in real time.
def test_no_wind_costs_a_proven_plan_more(seed, tmp_path):
    result = binding_gas.study_of(seed).run()
    assert result.summary["worst_case"] == "proven"
    assert binding_gas.overrun(result, tmp_path) <= 1e-6
