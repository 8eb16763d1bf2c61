import itertools
import signal
from itertools import count

import numpy as np
import pytest
from random_cases import with_contracts

from iegs_framework import Result, Study
from iegs_framework.conformance.gas_models import PIPE, SOURCE
from iegs_framework.quantity import Quantity
from iegs_framework.recipes import couple
from iegs_framework.solving import Context, Job
from iegs_framework.stages import Recourse

from support import CASES, faults_of, make_case, shared, small_case, solve

REFERENCES = [("d0a1", 52167.97), ("d1a2", 230626.53), ("d2a2", 73160.68)]


def resilient(case, problem="resilience", algorithm=None, **outages):
    uncertainty = {"name": "line_outages", "attack": 1, **outages}
    return solve(case, problem=problem, gas="steady", uncertainty=uncertainty, algorithm=algorithm)


@pytest.mark.parametrize("algorithm", [None, "nested_ccg"])
@pytest.mark.parametrize(("study", "optimum"), REFERENCES)
def test_references(study, optimum, algorithm):
    result = Study.read(CASES / "small_outages" / f"{study}.toml", algorithm=algorithm).run()
    assert (result.status, result.summary["worst_case"]) == ("optimal", "proven")
    assert result.objective == pytest.approx(optimum, rel=1e-3)
    assert result.lower_bound <= optimum * (1 + 1e-6)
    assert len(result.summary["defended"].get("lines", [])) <= int(study[1])


def test_the_thesis_route():
    method = {"name": "pla", "segments": 3, "start": "cold", "polish": True}
    result = Study.read(
        CASES / "small_outages/d0a1.toml", algorithm="nested_ccg", method=method
    ).run()
    assert result.physics.ok
    assert result.objective == pytest.approx(52167.97, rel=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_random_cases_agree_with_the_extensive_form(seed):
    case = with_contracts(seed, periods=1).with_values("generators", "coal", p_min_mw=20)
    results = [
        resilient(case, algorithm=name, attack=2, defend=1)
        for name in ("extensive", "ccg", "nested_ccg")
    ]
    costs = [result.objective for result in results]
    assert costs[1:] == pytest.approx([costs[0]] * 2, rel=2e-3)
    assert max(result.lower_bound for result in results) <= min(costs) + 1e-6 * abs(costs[0])


def test_cost_is_monotone_in_both_budgets():
    case = small_case("small_outages")
    costs = np.array(
        [[resilient(case, attack=a, defend=d).objective for a in (0, 1, 2, 9)] for d in (0, 1, 2)]
    )
    assert (np.diff(costs, axis=1) >= -1e-3 * costs[:, 1:]).all()
    assert (np.diff(costs, axis=0) <= 1e-3 * costs[1:]).all()
    assert costs[0, -1] > 2 * costs[0, 0]


def radial(**changes):
    """A gas-fired unit feeds two loads through one line, and each through one more."""
    line = {"x_pu": 0.01}
    parts = {
        "buses": {bus: {} for bus in "gxab"},
        "lines": {
            "out": {"from_bus": "g", "to_bus": "x", **line},
            "to_a": {"from_bus": "x", "to_bus": "a", **line},
            "to_b": {"from_bus": "x", "to_bus": "b", **line},
        },
        "generators": {
            "g": {
                "bus": "g",
                "p_max_mw": 99,
                "gas_node": "b",
                "fuel_kg_per_mwh": 100,
                "contract": "h",
            }
        },
        "loads": {
            bus: {"bus": bus, "p_mw": p, "shed_cost_per_mwh": 1000}
            for bus, p in (("a", 40), ("b", 25))
        },
        "gas_contracts": {
            "h": {"firm_per_kg": 0.2, "reserve_up_per_kg": 0.1, "reserve_down_per_kg": 0.1}
        },
        "gas_nodes": {"a": SOURCE, "b": {"p_min_bar": 30, "p_max_bar": 60}},
        "pipes": {"p": PIPE},
        "wells": {"s": {"node": "a", "max_kg_s": 50, "cost_per_kg": 0}},
    }
    return make_case(**(parts | changes))


def test_cutting_off_a_unit_that_holds_no_downward_reserve():
    result = resilient(radial())
    summary = result.summary
    assert result["gas_contracts.reserve_down_kg"].loc[1, "h"] == pytest.approx(0, abs=1)
    assert (summary["trips"], summary["shed_mwh"]) == ({"g": [1]}, pytest.approx(65))
    assert result.objective == pytest.approx(65 * 20 + 65_000, rel=1e-3)
    # If it may not trip, the unit must buy the right to burn nothing.
    rigid = resilient(radial(), problem={"name": "resilience", "trips": False})
    assert rigid["gas_contracts.reserve_down_kg"].loc[1, "h"] == pytest.approx(6500, rel=1e-3)
    assert rigid.summary["worst_attack"] == {"lines": ["out"]}


def test_costs_and_candidates():
    guarded = resilient(radial(), defend=1).summary
    assert (guarded["defended"], guarded["worst_attack"]) == (
        {"lines": ["out"]},
        {"lines": ["to_a"]},
    )
    assert resilient(radial().with_values("lines", "out", defence_cost=2), defend=1).summary[
        "shed_mwh"
    ] == pytest.approx(65)
    assert resilient(radial().with_values("lines", "out", attack_cost=2)).summary[
        "shed_mwh"
    ] == pytest.approx(40)
    assert resilient(radial(), lines=["to_b"]).summary["shed_mwh"] == pytest.approx(25)
    assert "did you mean 'to_a'" in faults_of(resilient, radial(), lines=["to_aa"])[0]


def test_an_island_balances_by_itself():
    units = radial()["generators"]
    units.loc["local"] = units.loc["g"]
    case = radial().replace(generators=units)
    case = case.with_values(
        "generators",
        "local",
        bus="a",
        gas_node=None,
        fuel_kg_per_mwh=None,
        cost_per_mwh=90,
        up_cost_per_mwh=90,
    )
    result = resilient(case, lines=["to_a"])
    assert result.summary["shed_mwh"] == pytest.approx(0, abs=1e-4)
    assert result["worst/generators.p_mw"].loc[1, "local"] == pytest.approx(40)


@pytest.mark.parametrize("gas", ["steady", "dynamic"])
@pytest.mark.parametrize("table", ["generators", "pipes", "compressors", "wells"])
def test_other_elements_can_fail(table, gas):
    node = {"p_min_bar": 30, "p_max_bar": 60}
    case = radial(
        profiles={"flat": [1, 1]},
        gas_nodes={"in": {"p_min_bar": 40, "p_max_bar": 40}, "a": node, "b": node},
        compressors={"c": {"from_node": "in", "to_node": "a", "ratio_max": 1.5}},
        wells={"s": {"node": "in", "max_kg_s": 50, "cost_per_kg": 0}},
    )
    for defend, shed in ((0, 130), (1, 0)):
        outages = {
            "name": "line_outages",
            "attack": 1,
            "defend": defend,
            "lines": False,
            table: True,
        }
        result = solve(case, problem="resilience", gas=gas, uncertainty=outages)
        assert result.summary["shed_mwh"] == pytest.approx(shed, abs=1e-3)


def test_the_screen_agrees_with_solving_each_attack():
    """With the dispatch fixed, the recourse is feasible exactly where the screen says so."""
    case = couple(shared("data/pglib-opf/pglib_opf_case39_epri.m"), periods=1).with_values(
        "lines", "7", shift_deg=2
    )
    study = Study(
        case=case, problem="resilience", uncertainty={"name": "line_outages", "attack": 2}
    )
    context = Context(study.registry)
    staged = study.problem.stages(Job.of(study, context))
    core, polytope = staged.problem.core(), staged.realisations
    point = context.solve(core.program.continuous()).x
    own = core.second.copy()
    for name in ("generators.p_mw", "loads.shed_mw", "wind_farms.curtailed_mw", "p2g.p_mw"):
        own[staged.recourse.columns(name)] = False
    recourse, members = Recourse(core, study.method, own=own), polytope.members(2000)
    [(root, places)] = [group for group in polytope.screen.groups(members) if not group[0].any()]
    places = places[::7]
    suits = polytope.screen.within(root, members[places])(point, np.arange(len(places)))
    solved = [
        recourse.solve(core.realised(point, polytope.values(m)), context).cost < np.inf
        for m in members[places]
    ]
    assert list(suits) == solved
    assert 0 < sum(solved) < len(solved)


def test_screening_and_banding_change_nothing():
    case = couple(shared("data/pglib-opf/pglib_opf_case39_epri.m"), periods=1)
    lines = [str(k) for k in itertools.chain(range(1, 8), range(20, 28))]
    quick, exact = (
        resilient(
            case, algorithm={"name": "ccg", "exact_up_to": most}, attack=2, defend=1, lines=lines
        )
        for most in (0, 10**6)
    )
    assert quick.summary["worst_case"] == exact.summary["worst_case"] == "proven"
    assert (quick.summary["certificate"], exact.summary.get("certificate")) == ("stored", None)
    assert quick.objective == pytest.approx(exact.objective, rel=1e-3)


def test_an_interrupt_in_the_first_exact_round_still_gives_a_plan():
    study, steps = Study.read(CASES / "small_outages/d2a2.toml"), []
    study.run(progress=steps.append)
    last_without_a_plan = max(k for k, step in enumerate(steps) if step.objective is None)

    def interrupt(_):
        if next(numbers) == last_without_a_plan:
            signal.raise_signal(signal.SIGINT)

    numbers = count()
    assert study.run(progress=interrupt).physics.ok


def test_a_lost_unit_makes_nothing_in_robust_dispatch_either():
    result = resilient(radial(), problem="robust_dispatch", lines=False, generators=True)
    assert result["worst/loads.shed_mw"].sum(axis=None) == pytest.approx(65)
    kept = {name: result[name] for name in result if not name.endswith("tripped")}
    tables = {name: Quantity(tuple(frame), frame.to_numpy()) for name, frame in kept.items()}
    failures = Result(result.summary, result.case, tables).verify().failures
    assert any(failure.startswith("real_time_trips") for failure in failures)
