"""The loss of any one pipe, compressor or well."""

import numpy as np
import pandas as pd
import pytest
from by_period import with_series
from scipy.optimize import brentq
from secure_cases import (
    HOUR,
    KG_PER_BAR,
    claiming,
    failures,
    mean_pressure,
    one_pipe,
    one_pipe_cost,
    ring,
    surviving,
)

from iegs_framework import Result, Study
from iegs_framework.solving import Clock
from iegs_plugins.problems.security import rounds

from support import faults_of, iegs, solve

LOCAL, SOME = {"method": "nlp"}, surviving(["pipes.ac", "wells.main"], 2)


def most_served(hours, stored=0):
    """The pipe is as full as its flow allows, and ends with the town at its lowest pressure."""

    def spare(flow):
        drawn = flow - stored
        usable = mean_pressure(flow, inlet=60) - mean_pressure(drawn / 2, outlet=30)
        return KG_PER_BAR * usable - drawn * hours * HOUR

    return brentq(spare, 0, 40)


@pytest.mark.parametrize(("hours", "period_hours"), [(2, 1), (2.5, 1), (3, 0.5)])
def test_one_pipes_line_pack(hours, period_hours):
    result = solve(one_pipe(period_hours=period_hours), problem=surviving("all", hours))
    served = most_served(np.ceil(hours))
    assert 25 - result["gas_loads.shed_kg_s"]["q"].item() == pytest.approx(served, rel=1e-5)
    assert result.status == "optimal"
    found = result.summary["gas_security"]
    assert found["left_out"] == {"pipes.p": [1]}
    assert any("even if nothing is lost (gas_loads.q)" in note for note in result.notes)
    assert [(one["outage"], one["node"]) for one in found["binding"]] == [("wells.s", "b")]
    last = result[f"{found['scenarios']['wells.s'][-1]}/gas_nodes.pressure_bar"]
    assert last["b"].item() == pytest.approx(30, rel=1e-5)


def test_a_loss_that_is_survived_anyway_adds_nothing_to_the_program():
    case = one_pipe(flow=5)
    result = solve(case, problem=surviving("wells", 0.1))
    assert result.objective == pytest.approx(solve(case).objective)
    assert not any("more outages" in step["step"] for step in result.summary["steps"])
    assert result.physics.laws["loss_weymouth"].ok
    assert not any("sheds" in note for note in result.notes)


def test_a_store_helps_within_its_rate_and_its_level():
    store = pd.DataFrame([{"id": "c", "node": "b", "capacity_kg": 1e6, "withdrawal_max_kg_s": 2}])
    roomy = one_pipe(period_hours=3).replace(gas_storage=store)
    for case, helps in ((roomy, 2), (roomy.with_values("gas_storage", capacity_kg=3 * HOUR), 1)):
        shed = solve(case, problem=surviving("wells", 3), **LOCAL)["gas_loads.shed_kg_s"]
        assert 25 - shed["q"].item() == pytest.approx(most_served(3, helps), rel=1e-5)


@pytest.mark.parametrize("keys", [{}, LOCAL])
@pytest.mark.parametrize(("table", "ends"), [("compressors", "ca"), ("regulators", "ac")])
def test_an_idle_machine_is_shut_so_that_the_pipe_can_be_drawn_down(table, ends, keys):
    case = one_pipe()
    nodes = case["gas_nodes"].reset_index()
    nodes = pd.concat([nodes, pd.DataFrame([{"id": "c", "p_min_bar": 55, "p_max_bar": 60}])])
    machine = {"id": "k", "from_node": ends[0], "to_node": ends[1], "ratio_max": 1}
    if table == "compressors":
        machine["ratio_max"] = 1.5
    case = case.replace(gas_nodes=nodes, **{table: pd.DataFrame([machine])})
    result = solve(case, problem=surviving("wells", 2), **keys)
    assert 25 - result["gas_loads.shed_kg_s"]["q"].item() == pytest.approx(most_served(2), rel=1e-5)
    assert (result.lower_bound or 0) <= result.objective


def test_every_start_written_out():
    demand, price = [0.4, 1, 0.9, 0.5], [1, 3, 2, 1]
    result = solve(one_pipe(demand, price), problem=surviving(["wells.s"], 2), **LOCAL)
    assert result.objective == pytest.approx(one_pipe_cost(25 * np.array(demand), price, 2), 1e-5)
    assert result.objective > 1.1 * solve(one_pipe(demand, price), **LOCAL).objective


@pytest.fixture(scope="module")
def secured():
    return solve(ring(), problem=SOME, **LOCAL)


def test_prices_include_the_gas_needed_in_a_loss(secured):
    step, loads = 0.01, ring()["gas_loads"]
    loads.loc["more"] = {"node": "c", "flow_kg_s": 0, "in_service": True}
    for node, t in (("c", 1), ("a", 2)):
        case = ring().replace(gas_loads=loads).with_values("gas_loads", "more", node=node)
        case = with_series(case, "gas_loads.flow_kg_s", more=step * np.eye(3)[t])
        dearer = solve(case, problem=SOME, **LOCAL).objective - secured.objective
        price = secured["gas_nodes.price_per_kg"][node].iloc[t]
        assert price == pytest.approx(dearer / step / HOUR, rel=3e-3)
    assert secured["gas_nodes.price_per_kg"].abs().max().max() < 10
    assert secured.objective > 1.01 * solve(ring(), **LOCAL).objective


@pytest.mark.parametrize(
    ("table", "change", "law"),
    [
        ("gas_nodes.pressure_bar", lambda p: p.assign(c=p["c"] + 0.1), "loss_weymouth"),
        ("gas_nodes.pressure_bar", lambda p: p.assign(c=34), "loss_pressure_limits"),
        ("wells.flow_kg_s", lambda f: f + 0.1, "loss_gas_balance"),
        ("wells.flow_kg_s", lambda f: f + 7, "loss_well_limits"),
        ("pipes.inflow_kg_s", lambda f: f + 0.1, "loss_pipe_mass"),
        ("pipes.linepack_kg", lambda m: m * 1.01, "loss_linepack"),
        ("gas_loads.shed_kg_s", lambda f: f + 0.1, "loss_shedding"),
        ("p2g.flow_kg_s", lambda f: f + 0.3, "loss_p2g"),
        ("gas_storage.level_kg", lambda m: m - 9e3, "loss_storage_rate"),
        ("gas_storage.level_kg", lambda m: m + 1e4, "loss_storage_level"),
        ("pipes.outflow_kg_s", lambda f: f * np.nan, "loss_gas_balance"),
    ],
)
def test_tampered_evidence_is_caught(secured, table, change, law):
    assert law in failures(secured, **{f"without_wells_main_2/{table}": change})


def test_evidence_must_cover_every_loss_from_the_schedules_own_state(secured):
    assert failures(secured) == set()
    assert "loss_evidence" in failures(
        secured, summary=claiming(secured, {"gas_security_hours": 3})
    )
    summary = secured.summary
    scenarios = summary["gas_security"]["scenarios"]
    scenarios["wells.main"].reverse()
    assert "loss_pipe_mass" in failures(secured, summary=summary)
    del scenarios["wells.main"]
    summary["gas_security"]["left_out"]["wells.main"] = [1, 2, 3]
    assert failures(secured, summary=summary) == {"loss_evidence"}


def test_what_is_left_out_must_be_named():
    result = solve(one_pipe([1, 1], flow=5), problem=surviving("all", 1), **LOCAL)
    for left_out in ({}, {"pipes.p": [1]}):
        summary = result.summary
        summary["gas_security"]["left_out"] = left_out
        assert failures(result, summary=summary) == {"outages_left_out"}
    summary = result.summary
    del summary["gas_security"], summary["study"]["problem"]["gas_security_hours"]
    assert "loss_evidence" in failures(result, summary=summary)


def test_a_loss_that_no_schedule_survives_is_named():
    firm = one_pipe().with_values("gas_loads", shed_cost_per_kg=None)
    result = Study(case=firm, problem=surviving("all", 12)).run()
    assert result.status == "infeasible"
    assert result.notes[0].startswith("if wells.s is lost in period 1, gas node ")


def test_without_line_pack_the_other_wells_must_do():
    case = ring().replace(gas_storage=None, p2g=None)
    result = solve(case, gas="steady", problem=surviving(["wells"], 1))
    taken = 20 * np.array([0.6, 1, 0.8]) - result["gas_loads.shed_kg_s"]["q"]
    assert list(taken + result["generators.fuel_kg_s"]["turbine"]) == pytest.approx([6] * 3)
    alone = solve(one_pipe(), gas="steady", problem=surviving("all", 1))
    assert list(alone.summary["gas_security"]["left_out"]) == ["pipes.p", "wells.s"]


def test_maintenance_leaves_out_only_the_starts_that_reach_it():
    case = with_series(ring([0.5] * 4), "pipes.in_service", bc=[None, None, False, None])
    gas = {"name": "dynamic", "segment_km": 20}
    result = solve(case, gas=gas, problem=surviving(["pipes.ac", "wells.main"], 2), **LOCAL)
    assert result.summary["gas_security"]["left_out"] == {"pipes.ac": [2, 3]}
    blank = result["without_pipes_ac_2/gas_nodes.pressure_bar"]["c"].isna()
    assert list(blank) == [False, False, True, True]


def test_a_run_that_is_cut_short_claims_nothing(monkeypatch):
    seen = []
    monkeypatch.setattr(rounds, "FINISHING_S", 0.0)
    testing = property(lambda _: any(step.step.startswith("testing") for step in seen))
    monkeypatch.setattr(Clock, "interrupted", testing)
    result = Study(case=one_pipe(), problem=surviving("all", 2)).run(seen.append)
    assert result.status == "no_solution"
    assert "no schedule was shown to survive every outage" in result.notes


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (surviving(["valves"], 1), 'must be "all"'),
        (surviving(["pipes.x"], 1), "names x, not found in pipes"),
        (surviving("all", 0), "greater than 0"),
    ],
)
def test_refusals(problem, words):
    [fault] = faults_of(lambda: Study(case=one_pipe(), problem=problem).run())
    assert words in fault


def test_the_evidence_is_stored(secured, tmp_path):
    secured.write(tmp_path / "out")
    assert "loss_pipe_mass" in Result.read(tmp_path / "out").verify().laws
    assert iegs("verify", tmp_path / "out").exit_code == 0
