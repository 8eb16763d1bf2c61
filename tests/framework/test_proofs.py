"""Bounds and verdicts of infeasibility hold whatever a solver says."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mock_solvers import context_with, mock, planted, program_of
from scaled_feeders import Feeder
from scipy import sparse

from iegs_framework import Study
from iegs_framework.conformance.programs import KNOWN
from iegs_framework.plugin import ProgramClass
from iegs_framework.program import Multipliers, Outcome, Solution, propagate
from iegs_framework.program.lagrangian import Lagrangian
from iegs_plugins.algorithms.convex import solve_convex
from iegs_plugins.algorithms.methods.search import Search
from iegs_plugins.algorithms.tightening import extremes
from iegs_plugins.solvers.highs import Highs
from iegs_plugins.solvers.ipopt import Ipopt

from support import ROOT, small_case, solve

INF = np.inf
KINDS = ["LP", "QP", "SOCP"]
every_kind = pytest.mark.parametrize("kind", KINDS)


@pytest.fixture(params=["highs", "clarabel", "gurobi"])
def solver(request):
    if request.param == "gurobi":
        pytest.importorskip("gurobipy")
    return request.param


def cut_off(program, optimum):
    """Infeasible, by a row that asks for less than the least cost."""
    return program.replace(
        matrix=sparse.vstack([program.matrix, sparse.csr_array([program.cost])], "csr"),
        row_lower=np.append(program.row_lower, -INF),
        row_upper=np.append(program.row_upper, optimum - 0.01),
    )


@given(st.lists(st.floats(-9, 9), min_size=6, max_size=6), st.floats(-5, 5), st.sampled_from(KINDS))
def test_any_multipliers_give_a_valid_bound_and_refute_nothing_feasible(y, at, kind):
    known = KNOWN[ProgramClass(kind)]
    program, y = known.program, np.array(y)
    some = Multipliers(y[: program.rows], program.cones and y[3:], np.full(program.size, at))
    assert Lagrangian(program).bound(program, some)[0] <= known.optimum + 1e-9
    assert not Lagrangian(program).refutes(program, some)


@every_kind
@pytest.mark.parametrize("noise", [1e-8, 1e-2, 1e9])
def test_noisy_multipliers_are_repaired_on_columns_without_limits(kind, noise):
    for seed in range(5):
        (program, optimum), random = planted(seed, kind), np.random.default_rng(seed)
        true = context_with("clarabel").solve(program).multipliers
        rows, cones = (
            None if y is None else y * (1 + noise * random.normal(size=len(y)))
            for y in (true.rows, true.cones)
        )
        bound, _ = Lagrangian(program).bound(program, Multipliers(rows, cones, true.at))
        assert bound <= optimum + 1e-9
        assert noise > 1e-8 or bound > optimum - 1e-5


@every_kind
@pytest.mark.parametrize("orders", [0, 6])
def test_each_solver_proves_planted_optima(solver, kind, orders):
    for seed in range(6):
        (program, optimum), context = planted(seed, kind, orders), context_with(solver)
        solution = context.solve(program, proof=True, gap=1e-5)
        assert solution.bound <= optimum + 1e-7 * max(abs(optimum), 1)
        if not orders:
            assert solution.bound == pytest.approx(optimum, rel=1e-5, abs=1e-5)
            assert not any("word" in note for note in context.log.notes)


@pytest.mark.parametrize("kind", ["LP", "SOCP"])
def test_each_solver_proves_infeasibility(solver, kind):
    for seed in range(6):
        program, context = cut_off(*planted(seed, kind)), context_with(solver)
        solution = context.solve(program, proof=True)
        assert solution.outcome is Outcome.INFEASIBLE
        assert Lagrangian(program).refutes(program, solution.multipliers)


def test_a_tiny_coefficient_is_no_proof(solver):
    """Solvers drop it, and then find no point, or no way to save."""
    needed = program_of([1e-12], [0], [INF], [1e-12], [1], [INF])
    solution = context_with(solver).solve(needed, proof=True)
    assert solution.outcome is not Outcome.INFEASIBLE
    assert solution.bound <= 1 + 1e-9
    saving = program_of([1, 0], [0, 0], [1, 1e12], [1, 1e-12], [1], [INF])
    assert context_with(solver).solve(saving, proof=True).bound <= 1e-9


def too_high(program, solution):
    return solution.replace(bound=solution.bound + 1)


def poor_point(program, solution):
    other = context_with().solve(program.with_linear_cost(np.zeros(program.size)))
    cost = program.objective(other.x)
    return Solution(Outcome.OPTIMAL, other.x, cost, cost, other.duals, "", other.multipliers)


def denies(program, solution):
    return Solution(Outcome.INFEASIBLE)


def denies_with_a_ray(program, solution):
    return Solution(Outcome.INFEASIBLE, multipliers=solution.multipliers)


def gives_nan(program, solution):
    proof = solution.multipliers
    broken = Multipliers(proof.rows * np.nan, None if proof.cones is None else proof.cones * np.nan)
    return solution.replace(multipliers=broken)


@every_kind
@pytest.mark.parametrize("warm", [False, True])
@pytest.mark.parametrize("lie", [too_high, poor_point, denies, denies_with_a_ray, gives_nan])
def test_a_lie_is_not_passed_on(lie, kind, warm):
    known, context = KNOWN[ProgramClass(kind)], context_with(mock(lie))
    solution = known.solve_with(context.open(known.program) if warm else context.solve)
    assert solution.outcome is Outcome.OPTIMAL
    assert solution.objective == pytest.approx(known.optimum, rel=1e-5)
    assert lie is too_high or "took over" in context.log.notes[-1]


def test_with_no_other_solver_less_is_claimed(monkeypatch):
    known = KNOWN[ProgramClass.LP]
    for lie, outcome in ((poor_point, Outcome.FEASIBLE), (denies, Outcome.NOTHING)):
        context = context_with(mock(lie))
        monkeypatch.setattr(context.registry, "entries", lambda kind: {})
        assert known.solve_with(context.solve).outcome is outcome
        assert "no other solver" in context.log.notes[0]


def test_a_false_verdict_does_not_reach_the_result():
    result = solve(small_case(), gas="steady", solver=mock(denies))
    assert result.status == "optimal"
    assert result.lower_bound <= 123751.42
    assert any("mock called a program infeasible" in note for note in result.notes)


def test_a_solver_without_multipliers_is_believed_and_named():
    def bare(program, found):
        return Solution(found.outcome, found.x, found.objective, found.bound)

    result = solve(small_case(), gas="steady", solver=mock(bare))
    assert result.status == "optimal"
    assert any("from mock rest on its word" in note for note in result.notes)
    context = context_with(mock(bare))
    assert context.solve(cut_off(*planted(0, "SOCP"))).outcome is Outcome.INFEASIBLE
    assert "rest on its word" in context.log.notes[0]


@pytest.mark.parametrize("lie", [denies, lambda program, found: found.replace(bound=9.0)])
def test_a_local_solver_proves_nothing(lie):
    solution = KNOWN[ProgramClass.NLP].solve_with(context_with(mock(lie, Ipopt)).solve)
    assert solution.bound == -INF


def test_duals_alone_check_a_linear_program():
    def released(program, found):
        return found.replace(multipliers=None, bound=found.bound + 1)

    (program, optimum), context = planted(0, "LP"), context_with(mock(released, Highs))
    assert context.solve(program).bound == pytest.approx(optimum)
    assert context.solve(cut_off(program, optimum)).outcome is Outcome.INFEASIBLE
    assert context.log.notes == []


def test_branching_is_held_to_the_points_that_are_known():
    known, context = KNOWN[ProgramClass.MILP], context_with(mock(too_high, Highs))
    assert known.solve_with(context.solve).outcome is Outcome.OPTIMAL
    assert context.log.notes == [
        "mock claimed a bound above the cost of a feasible point; highs took over"
    ]

    def denies_integers(program, solution):
        return Solution(Outcome.INFEASIBLE) if program.integer.any() else solution

    known, context = KNOWN[ProgramClass.MILP], context_with(mock(denies_integers, Highs))
    solution = known.solve_with(lambda program: solve_convex(program, context, gap=1e-6))
    assert solution.outcome is Outcome.FEASIBLE
    assert any("infeasibility is disproved" in note for note in context.log.notes)


@pytest.mark.parametrize("bound", [3.0, INF])
@pytest.mark.parametrize("point_first", [False, True])
def test_a_search_shows_a_bound_above_a_cost(bound, point_first):
    program, context = KNOWN[ProgramClass.NLP].program, context_with()
    search, point = Search(program, context), context.solve(program, local=True)
    search.raise_bound(1.0)
    steps = [lambda: search.raise_bound(bound), lambda: search.offer(point)]
    for step in reversed(steps) if point_first else steps:
        step()
    assert (search.conclusion().outcome, search.bound) == (Outcome.STATIONARY, 1.0)
    assert "is disproved by a schedule that costs 2.8" in context.log.notes[0]


def test_ranges_are_not_narrowed_on_a_false_bound():
    program = program_of([0, 0], [0, 0], [5, 5], [1, 1], [7], [INF])
    for lie in (too_high, denies):
        box = extremes(program, program, np.arange(2), context_with(mock(lie)))
        assert box.lower == pytest.approx([2, 2], abs=1e-4)
        assert box.admits(np.array([2.0, 5.0]))


def test_propagation_keeps_small_terms_beside_a_far_limit():
    program = program_of([0, 0], [-1e17, -0.3], [INF, 0], [1, 1], [-INF], [1])
    assert propagate(program).admits(np.array([1.3, -0.3]))


@pytest.mark.parametrize("keys", [{}, {"problem": "unit_commitment"}, {"method": "misocp"}])
def test_feeder_bound(keys):
    result = Study.read(ROOT / "tests/faults/claims/feeder_bound/study.toml", **keys).run()
    assert result.status == "optimal"
    assert result.objective == pytest.approx(81.555, abs=1e-3)
    assert not any("dropped" in note for note in result.notes)


@pytest.mark.parametrize(("seed", "buses", "units"), [(0, 69, 0), (2, 300, 0), (0, 20, 3)])
def test_badly_scaled_feeders(seed, buses, units):
    feeder = Feeder(seed, buses, units)
    problem = "unit_commitment" if units else "opgf"
    result = solve(feeder.case(), power="branch_flow", problem=problem)
    assert result.status == "optimal"
    assert result.lower_bound <= feeder.least_cost() * (1 + 1e-7) <= result.objective * (1 + 1e-6)
