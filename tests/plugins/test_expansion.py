"""Expansion planning, against closed forms and the enumeration of all designs."""

import json
import math
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from designs import assert_equals_enumeration, flagged, random_candidates, screen_of, with_rows

from iegs_framework import Case, Result, Study
from iegs_framework.solving import Quantity

from support import faults_of, iegs, make_case, solve

NEW = {"candidate": True}
LINE = {"from_bus": "a", "to_bus": "b", "x_pu": 0.1}
PIPE = {"from_node": "m", "to_node": "n", "length_km": 100, "diameter_m": 0.5, "friction": 0.01}
# What that pipe carries from 70 bar to 40, at a sound speed of 350 m/s.
MOST_KG_S = math.pi / 16 * math.sqrt(0.5 * (70e5**2 - 40e5**2) / (0.01 * 1e5)) / 350


def grid(**parts):
    """Power costs 10 at a and 50 at b. Each line moves 30 MW, and so saves 1200 an hour."""
    tables = {
        "buses": {"a": {}, "b": {}},
        "lines": {
            "old": LINE | {"limit_mw": 30},
            "one": LINE | NEW | {"limit_mw": 30, "build_cost": 1000},
            "two": LINE | NEW | {"limit_mw": 30, "build_cost": 1100},
        },
        "generators": {
            "cheap": {"bus": "a", "p_max_mw": 200, "cost_per_mwh": 10},
            "dear": {"bus": "b", "p_max_mw": 200, "cost_per_mwh": 50},
        },
        "loads": {"d": {"bus": "b", "p_mw": 100}},
    }
    return make_case(**tables | parts)


def pipeline(demand, **parts):
    """A load of so many times what one pipe carries, by period."""
    tables = {
        "profiles": {"day": demand},
        "gas_nodes": {id: {"p_min_bar": 40, "p_max_bar": 70} for id in "mn"},
        "pipes": {"old": PIPE, "loop": PIPE | NEW | {"build_cost": 7}},
        "wells": {"s": {"node": "m", "max_kg_s": 900, "cost_per_kg": 0}},
        "gas_loads": {"q": {"node": "n", "flow_kg_s": MOST_KG_S, "profile": "day"}},
    }
    return make_case(**tables | parts)


def expand(case, options=None, **keys):
    result = solve(case, problem={"name": "expansion", **(options or {})}, **keys)
    assert result.status == "optimal", result.notes
    return result


@pytest.mark.parametrize(
    ("options", "built", "cost"),
    [
        ({}, ["one", "two"], 2100 + 3800 - 2400),
        ({"budget": 2099}, ["one"], 1000 + 3800 - 1200),
        ({"budget": 0}, [], 3800),
        ({"operation_weight": 0.9}, ["one"], 1000 + 0.9 * 2600),
        ({"operation_weight": 0}, [], 0),
    ],
)
def test_a_line_is_built_if_it_saves_more_than_it_costs(options, built, cost):
    result = expand(grid(), options)
    assert result.summary["built"].get("lines", []) == built
    assert result.objective == pytest.approx(cost)
    assert result["lines.built"].iloc[0].to_dict() == {id: id in built for id in ("one", "two")}
    assert result["lines.p_mw"].iloc[0].sum() == pytest.approx(30 + 30 * len(built))


def test_shedding_for_nothing_gets_a_note():
    priced = grid().with_values("loads", shed_cost_per_mwh=900)
    for case, warned in ((priced, True), (grid(), False)):
        notes = expand(case, {"operation_weight": 0}).notes
        assert any("shed for nothing" in note for note in notes) == warned


def test_one_of_a_group_exists_at_most_in_any_table():
    farm = {"bus": "b", "capacity_mw": 10, "build_cost": 1, "exclusive_group": "site"} | NEW
    case = grid(wind_farms={"w": farm}).with_values("lines", ["one", "two"], exclusive_group="site")
    result = expand(case)
    assert result.summary["built"] == {"wind_farms": ["w"]}
    again = expand(result.expanded_case())
    assert again.summary["built"] == {}
    assert "one of the group 'site' exists, so no other can be built" in again.notes


def test_other_problems_leave_candidates_unbuilt_and_a_cost_alone_changes_nothing(tmp_path):
    result = solve(grid())
    assert result.objective == pytest.approx(3800)
    assert any("candidates are left unbuilt (lines one, two)" in note for note in result.notes)
    assert result.case.topology.power.is_radial
    assert "has an expanded case" in faults_of(result.expanded_case)[0]
    priced = grid().with_values("lines", candidate=False)
    assert solve(priced).objective == expand(priced).objective == pytest.approx(1400)
    grid().write(tmp_path / "case")
    assert "1 (2 more not yet built)" in iegs("check", tmp_path / "case").output


def test_a_result_is_stored_and_gives_the_expanded_case(tmp_path):
    expand(grid(), {"budget": 1500}).write(tmp_path / "out")
    stored = Result.read(tmp_path / "out")
    assert stored.verify().ok
    assert stored.case == grid()
    assert stored.expanded_case() == grid().with_values("lines", "one", candidate=False)
    assert solve(stored.expanded_case(), problem="unit_commitment").objective == pytest.approx(2600)
    assert stored.figures()


@pytest.mark.parametrize(
    ("law", "change"),
    [
        ("budget", lambda s, q: s["study"]["problem"].update(budget=2000)),
        ("cost", lambda s, q: s["costs"].update(building=2000, generation=1500)),
        ("cost", lambda s, q: s["study"]["problem"].update(operation_weight=2)),
        ("built", lambda s, q: s.update(built={"lines": ["one"]})),
        ("built", lambda s, q: q.update({"lines.built": Quantity(("one", "two"), [[1, 0.9]])})),
        (
            "power_balance",
            lambda s, q: q.update({"lines.built": Quantity(("one", "two"), [[1, 0]])}),
        ),
    ],
)
def test_verification_catches_a_tampered_result(law, change):
    result = expand(grid())
    summary, quantities = result.summary, dict(result._quantities)
    change(summary, quantities)
    quantities = {name: Quantity(q.ids, np.array(q.values)) for name, q in quantities.items()}
    assert not Result(summary, result.case, quantities).verify().laws[law].ok


def test_verification_catches_rivals_and_what_has_no_node():
    result = expand(grid())
    for law, case in (
        ("exclusive_groups", grid().with_values("lines", ["one", "two"], exclusive_group="x")),
        ("built_at_a_node", grid().with_values("buses", "a", candidate=True)),
    ):
        summary = result.summary | {"built": {"lines": ["one", "two"]}}
        assert not Result(summary, case, result._quantities).verify().laws[law].ok


@pytest.mark.parametrize(("load", "status"), [(0.999, 0), (1.001, 7), (1.999, 7), (2.001, None)])
def test_a_parallel_pipe_doubles_what_steady_flow_carries(load, status):
    case = pipeline([load]).with_values("pipes", "loop", from_node="n", to_node="m")
    result = Study(case=case, problem="expansion", gas="steady").run()
    assert result.status == ("infeasible" if status is None else "optimal")
    assert result.objective == status


def test_line_pack_spares_a_pipe_but_not_from_one_day_to_the_next():
    case = pipeline([0.5, 0.5, 1.05, 1.05])
    assert expand(case, gas="steady").objective == 7
    spared = expand(case)
    assert spared.objective == 0
    assert not spared["pipes.linepack_kg"]["loop"].any()
    assert (two_days := expand(case, {"day_weights": [1, 1]})).objective == 7
    assert "do not follow each other" in faults_of(two_days.replay)[0]


def test_a_replay_runs_what_was_built():
    replayed = expand(pipeline([1.5, 1.4])).replay(steps=1, segment_km=None)
    assert replayed.failure is None
    assert list(replayed.linepack_drift_kg) == ["old", "loop"]


def test_a_new_pipe_brings_no_free_gas():
    case = pipeline([0.2, 0.2]).with_values("gas_nodes", p_initial_bar=65)
    case = case.with_values("wells", cost_per_kg=1)
    result = expand(case)
    assert result.summary["built"] == {}
    assert result.objective == pytest.approx(0.4 * MOST_KG_S * 3600, rel=1e-5)
    study = Study(case=case, problem="expansion", gas={"name": "dynamic", "refill": False})
    assert "gas that nobody paid for" in faults_of(study.run)[0]


def test_days_share_the_design_and_count_by_their_weights():
    load = {"bus": "b", "p_mw": 100, "profile": "day"}
    case = grid(profiles={"day": [0.3, 0.9]}, loads={"d": load})
    result = expand(case, {"day_weights": [5, 0.9]})
    assert result.summary["built"] == {"lines": ["one"]}
    assert result.objective == pytest.approx(1000 + 5 * 300 + 0.9 * (600 + 1500))
    assert result["buses.price_per_mwh"]["b"].tolist() == pytest.approx([10, 50])
    uneven = Study(case=case, problem={"name": "expansion", "day_weights": [1, 1, 1]})
    assert "do not split" in faults_of(uneven.run)[0]


@pytest.mark.parametrize("power", ["dc", "ac", "branch_flow"])
@pytest.mark.parametrize(("cost", "worthwhile"), [(100, True), (5000, False)])
def test_a_candidate_bus_comes_with_what_stands_there(power, cost, worthwhile):
    case = grid().with_values("lines", ["one", "two"], in_service=False)
    case = with_rows(case, "buses", c=NEW | {"build_cost": cost, "g_shunt_mw": 1})
    case = with_rows(case, "lines", spur=LINE | NEW | {"from_bus": "c"})
    case = with_rows(case, "generators", hydro=NEW | {"bus": "c", "p_max_mw": 20})
    built = {"buses": ["c"], "lines": ["spur"], "generators": ["hydro"]}
    assert expand(case, power=power).summary["built"] == (built if worthwhile else {})
    stranded = Study(case=case.with_values("lines", "spur", candidate=False), problem="expansion")
    assert "stands at 'c', which is only a candidate" in faults_of(stranded.run)[0]


@pytest.mark.parametrize("power", ["dc", "ac"])
def test_a_bus_that_only_candidates_reach_may_stay_dead(power):
    case = with_rows(grid(), "buses", c={"g_shunt_mw": 2})
    case = with_rows(case, "lines", spur=LINE | NEW | {"to_bus": "c", "build_cost": 900})
    case = with_rows(case, "loads", hut={"bus": "c", "p_mw": 1, "shed_cost_per_mwh": 500})
    case = case.with_values("lines", "two", in_service=False, candidate=False)
    assert assert_equals_enumeration(case, power=power).summary["built"] == {"lines": ["one"]}


def test_branch_flow_builds_no_loop():
    case = flagged(grid(), "lines", "old", 1050)
    assert expand(case, power="branch_flow").summary["built"] == {"lines": ["one"]}


@pytest.mark.parametrize(("seed", "gas"), [(2, "steady"), (24, "dynamic")])
def test_random_cases_equal_the_enumeration(seed, gas):
    assert_equals_enumeration(random_candidates(seed, count=2), gas=gas)


def test_a_prohibitive_cost_does_not_hide_a_small_one():
    costs = {"free": 0, "small": 0.04, "prohibitive": 1e13}
    lines = {id: LINE | NEW | {"build_cost": cost} for id, cost in costs.items()}
    unit = {"bus": "a", "p_max_mw": 200}
    for order in permutations(lines):
        case = grid(lines={id: lines[id] for id in order}, generators={"cheap": unit})
        result = expand(case, {"operation_weight": 0})
        assert result.summary["built"] == {"lines": ["free"]}


def test_a_flow_that_can_barely_move_leaves_nothing_that_a_solver_takes_for_zero():
    """HiGHS drops weights under 1e-9, and its presolve then ruled out designs that could run."""
    case = with_rows(pipeline([0.5]), "gas_nodes", end={"p_min_bar": 40, "p_max_bar": 70})
    case = with_rows(case, "pipes", spur=PIPE | {"from_node": "n", "to_node": "end"})
    weights = np.abs(screen_of(case, gas="steady")._program.matrix.data)
    assert weights[weights > 0].min() > 1e-9


def test_presolve_alone_does_not_rule_out_all_designs():
    """The well spares most of the shedding, but HiGHS's presolve found no design with it."""

    def pipe(ends, km, metres, **own):
        size = {"length_km": km, "diameter_m": metres, "friction": 0.011}
        return {"from_node": ends[0], "to_node": ends[1], **size, **own}

    nodes = {"a": (1, 67.5, 50.8), "b": (36.2, 65.2, 49.9), "c": (32.6, 60.1, 44.4)}
    limits = ("p_min_bar", "p_max_bar", "p_initial_bar")
    case = make_case(
        profiles={"day": [0.98, 0.58]},
        gas_nodes={id: dict(zip(limits, own, strict=True)) for id, own in nodes.items()},
        pipes={
            "p0": pipe("ab", 24.9, 0.157, min_kg_s=0.5, build_cost=0, **NEW),
            "p1": pipe("ac", 18.3, 0.239, build_cost=1e13, **NEW),
            "p2": pipe("ca", 29.1, 0.334, min_kg_s=0),
        },
        wells={
            "s0": {"node": "b", "max_kg_s": 16.8, "cost_per_kg": 0.2},
            "s1": {"node": "a", "min_kg_s": 1, "max_kg_s": 16.9, "cost_per_kg": 0.17} | NEW,
        },
        gas_loads={
            id: {"node": "a", "flow_kg_s": flow, "profile": "day", "shed_cost_per_kg": 3.5}
            for id, flow in (("q0", 12.8), ("q1", 17.1))
        },
    )
    out = pd.DataFrame({"p2": [False, True], "p1": [True, False]})
    assert expand(case.replace(**{"pipes.in_service": out})).summary["built"] == {"wells": ["s1"]}


def test_ctrl_c_keeps_the_design_so_far():
    import signal

    def interrupt(progress):
        if progress.step.startswith("found a design"):
            signal.raise_signal(signal.SIGINT)

    result = Study(case=grid(), problem="expansion").run(interrupt)
    assert (result.status, result.objective) == ("feasible", pytest.approx(3800))


def test_rolling_is_refused():
    keys = {"case": pipeline([1, 1]), "problem": "expansion", "rolling": {"window": 1, "keep": 1}}
    assert "expansion" in " ".join(faults_of(lambda: Study(**keys).run()))
    assert not solve(**keys | {"case": pipeline([0.5, 0.5]), "problem": "opgf"})[
        "pipes.inflow_kg_s"
    ]["loop"].any()


@pytest.mark.parametrize("column", ["candidate", "build_cost"])
def test_a_column_of_ones_own_opens_but_is_no_basis_for_expansion(column, tmp_path):
    case = grid().replace(lines=grid()["lines"].assign(**{column: ["phase 1", "2030", None]}))
    case.write(tmp_path / "case")
    opened = Case.read(tmp_path / "case")
    assert opened["lines"][column].tolist()[:2] == ["phase 1", "2030"]
    assert solve(opened).physics.ok
    assert column in faults_of(Study(case=opened, problem="expansion").run)[0]


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("1,000", "write 1000 or 1.0000"),
        *((text, "thousands separators") for text in ("7,226,588", "7.226.588,5", "1 000")),
    ],
)
def test_a_cost_with_thousands_separators_is_refused_with_advice(typed, advice):
    case = grid().replace(lines=grid()["lines"].assign(build_cost=[None, typed, 5]))
    [fault] = faults_of(Study(case=case, problem="expansion").run)
    assert "column build_cost" in fault
    assert advice in fault


@pytest.mark.parametrize(
    ("column", "note"),
    [("candidate", "nothing can be built"), ("build_cost", "no build_cost is given for lines one")],
)
def test_a_misnamed_column_gets_a_note(column, note):
    case = grid().replace(lines=grid()["lines"].rename(columns={column: f"{column}_2030"}))
    assert any(note in own for own in expand(case).notes)


def test_a_result_from_before_the_flag_had_a_meaning_still_verifies(tmp_path):
    solve(grid().with_values("lines", candidate=False)).write(folder := tmp_path / "old")
    grid()["lines"].to_csv(folder / "case" / "lines.csv")
    assert "candidates" not in json.loads((folder / "summary.json").read_text())
    stored = Result.read(folder)
    assert stored.verify().ok
    assert stored.case["lines"]["own_candidate"].tolist() == ["false", "true", "true"]
