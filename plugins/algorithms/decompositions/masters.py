"""Solving master programs, whatever their class."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from iegs_framework.program import Extension, Outcome, Program, Solution, columns_used, propagate
from iegs_framework.solving import solve_exclusively
from iegs_framework.stages import Master, Plan, Scenario, TwoStage

from ..convex import solve_convex
from ..tightening import enveloped, law_columns

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints
    from iegs_framework.plugin import Method
    from iegs_framework.solving import Context

KEPT_SCENARIOS = 5
ROUNDING = 1e-9  # as a share of the cost
PULL = 1e3  # in typical costs


def free_switches(problem: TwoStage) -> Ints:
    """The plan's integer columns by period that have a choice, such as which units are on.

    The modes of gas equipment are left to the method, as a relaxation chooses them badly.
    """
    program = problem.program
    free = problem.first & program.integer & (program.lower < program.upper) & (problem.period >= 0)
    free[program.tags.get("gas", [])] = False
    return np.flatnonzero(free)


def solve_master(
    program: Program,
    method: Method,
    context: Context,
    *,
    thorough: bool = False,
    start: Floats | None = None,
    goal: float = np.inf,
    share: float = 1 / 4,
) -> Solution:
    """A point and a valid bound, which is infinite if the program is infeasible.

    It is solved to this `share` of the study's gap. Branching begins with the integers of `start`,
    a point of the first columns, and ends once the bound is within the gap of the cost `goal`.
    """
    gap, enough = share * context.limits.gap, np.inf
    if goal < np.inf:
        enough = goal - 0.99 * context.limits.gap * max(abs(goal), 1)

    def solve(posed: Program) -> Solution:
        near = None if start is None else np.pad(start, (0, posed.size - len(start)))
        with context.changed(wants_bound=context.wants_bound and inner.wants_bound):
            return _solve(posed, method, context, gap, thorough, near, enough)

    inner = context.nested(gap=gap, thorough=thorough)
    return solve_exclusively(solve, program, inner)


def _solve(
    program: Program,
    method: Method,
    context: Context,
    gap: float,
    thorough: bool = False,
    start: Floats | None = None,
    enough: float = np.inf,
) -> Solution:
    if program.is_convex:
        solution = solve_convex(program, context, gap=gap, start=start, enough=enough)
    else:
        solution = method.solve(program, context.nested(gap=gap, thorough=thorough))
        # A local optimum or an approximation is no bound; a relaxation is.
        open_ = (
            not solution.objective - solution.bound
            <= gap * max(abs(solution.objective), 1)
            < np.inf
        )
        if open_ and context.wants_bound and solution.outcome is not Outcome.INFEASIBLE:
            box = propagate(program)
            bound = (
                _solve(enveloped(box, solution.x), method, context, gap).bound if box else np.inf
            )
            if bound == np.inf and (solution.x is None or not program.admits(solution.x)):
                return Solution(Outcome.INFEASIBLE, bound=bound)
            solution = solution.replace(bound=higher_bound(solution.bound, bound, context))
    return solution.replace(bound=np.inf) if solution.outcome is Outcome.INFEASIBLE else solution


def higher_bound(known: float, found: float, context: Context) -> float:
    """For a problem that has an exact point, which no relaxation can then rule out."""
    if found == np.inf:
        context.note(
            "a solver said that no plan exists although one was found, so its claim is ignored"
        )
        return known
    return max(known, found)


def with_envelopes(
    problem: TwoStage, near: Floats | None, *, only_the_plan: bool = False
) -> TwoStage:
    """The convex relaxation with each law's envelope, over ranges that hold whatever happens."""
    parameters, endless = problem.parameters, np.full(len(problem.parameters), np.inf)
    if (box := propagate(problem.bounded(parameters, -endless, endless).program)) is None:
        return problem.relaxed()
    if only_the_plan:
        extension = Extension(box.without_laws())
        for law in problem.recourse_part.laws:
            law.relax(extension)
        box = extension.build().replace(laws=problem.plan_part.laws)
    # Only the laws' columns keep their narrower bounds, as the others' would add nothing.
    loose = np.setdiff1d(np.arange(box.size), law_columns(box))
    box.lower[loose], box.upper[loose] = problem.program.lower[loose], problem.program.upper[loose]
    return problem.whole().with_auxiliaries(enveloped(box, near))


def nearest_exact_plan(
    problem: TwoStage, wanted: Floats, method: Method, context: Context
) -> tuple[Floats | None, float]:
    """The cheapest exact plan under a strong pull to `wanted`, and what that pull costs."""
    master = Master(problem)
    pulled, pull = (
        np.flatnonzero(columns_used(problem.recourse_part) & problem.first),
        PULL * master.unit,
    )
    # The distances get columns, or the cost would be a small difference of large squares.
    apart = master.add_columns(len(pulled))
    master.add_rows([(pulled, 1), (apart, -1)], wanted[pulled], wanted[pulled])
    program = master.build()
    curvature = sparse.csr_array((np.full(len(apart), pull), (apart, apart)), program.hessian.shape)
    program = program.replace(hessian=program.hessian + curvature)
    if (x := method.solve(program, context.nested(gap=1e-7)).x) is None:
        return None, np.inf
    return master.point(x), float(pull * x[apart] @ x[apart])


def robust_master(problem: TwoStage, realisations: Sequence[Floats]) -> Master:
    """The plan that is best against the worst of these realisations."""
    master, blank = Master(problem), problem.blank_point()
    master.add_worst_of([master.add_copy(problem.realised(blank, u)).cost for u in realisations])
    return master


def robust_plan(
    problem: TwoStage,
    point: Floats,
    scenarios: Sequence[Scenario],
    proven: bool,
    ceiling: float = -np.inf,
) -> Plan:
    """A plan that is charged for the costliest of these scenarios, or a `ceiling` on all others.

    One whose recourse is not exact is always kept, so that verification sees it.
    """
    worst, *others = sorted(scenarios, key=lambda scenario: -scenario.cost)
    if np.isinf(worst.cost):
        return Plan()
    others.sort(key=lambda scenario: scenario.exact)
    proven = proven and all(scenario.exact for scenario in scenarios)
    cost = problem.plan_cost(point) + worst.cost
    allowance = ceiling - worst.cost
    allowance = allowance if proven and allowance > ROUNDING * max(abs(cost), 1) else 0.0
    return Plan(
        point,
        [replace(worst, weight=1.0), *others[: KEPT_SCENARIOS - 1]],
        cost + allowance,
        worst_case="proven" if proven else "searched",
        allowance=allowance,
    )
