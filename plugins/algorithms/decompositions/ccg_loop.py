"""Column-and-constraint generation: plan against a few realisations, find a worse one, repeat."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from iegs_framework import InputError
from iegs_framework.stages import Coverage, Plan, Polytope, TwoStage

from .planners import Planner
from .worst_case.separation import Separation

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.program import Program
    from iegs_framework.solving import Context

    Oracle = Callable[[Floats, float], Separation]


def first_realisations(polytope: Polytope, context: Context) -> list[Floats]:
    """The set's seeds, or else its nominal values if they are in it, or else some that are."""
    if polytope.seeds or polytope.choices.admits(np.zeros(polytope.choices.size)):
        return list(polytope.seeds) or [polytope.nominal]
    return [polytope.values(member_of(polytope.choices, context))]


def member_of(choices: Program, context: Context) -> Floats:
    """The optimum of a set's own small program, even when time is up."""
    with context.unlimited():
        solution = context.solve(choices)
    if solution.x is None:
        raise InputError(f"the uncertainty set seems to allow no outcome: {solution.message}")
    return solution.x


def generate(
    problem: TwoStage,
    planner: Planner,
    oracle: Oracle,
    context: Context,
    *,
    confirm: bool = False,
    best: Plan | None = None,
) -> Plan:
    """With `confirm`, the gap must stay closed through one more master, as the thesis asks."""
    best, confirmed, thorough = best or Plan(), not confirm, False
    burns = problem.switched() is not problem  # A quick master lets stores burn energy.
    may_work_harder = context.thorough and (burns or not problem.program.is_convex)
    while not context.clock.expired:
        proposal = planner.propose(problem, thorough=thorough)
        best = best.or_better(Plan(bound=proposal.bound, critical=planner.critical))
        context.report(
            f"planned for {len(planner.critical)} outcome(s)", shown_cost(best), best.bound
        )
        if proposal.point is None and best.bound < np.inf and may_work_harder and not thorough:
            thorough = True  # A quick solve neither found a plan nor ruled one out.
            continue
        if proposal.point is None or (confirmed and _closed(best, context)):
            break
        # A scenario is worth a round if it alone would keep the gap open, or a quarter of it.
        slack = context.limits.gap * max(abs(proposal.objective), 1)
        spare = slack - min(proposal.objective - best.bound, 0.75 * slack)
        allowed = proposal.objective + 0.9 * spare - problem.plan_cost(proposal.point)
        found = oracle(proposal.point, allowed)
        if not found.scenarios:
            break
        plan = found.plan(problem, proposal.point)
        planned_for = sum(not np.array_equal(u, problem.nominal) for u in planner.critical)
        coverage = Coverage(planned_for, found.examined, found.members)
        best = best.or_better(plan.replace(duals=proposal.duals, coverage=coverage))
        worse = [s.point[problem.parameters] for s in found.scenarios if s.cost > allowed]
        if _closed(best, context):
            if confirmed:
                break
            confirmed = True
            planner.add(problem, [found.scenarios[0].point[problem.parameters]])
        elif not planner.add(problem, worse):
            solved = context.closes(proposal.objective, best.bound) and not burns
            if thorough or not may_work_harder or solved:
                break
            thorough = True  # No scenario is missing, so the gap is the master's own.
    context.report("ended this search for worse outcomes", shown_cost(best), best.bound)
    return best


def _closed(plan: Plan, context: Context) -> bool:
    return plan.worst_case != "searched" and context.closes(plan.objective, plan.bound)


def shown_cost(plan: Plan) -> float:
    """A searched cost may be too low, so progress must not show it as an upper bound."""
    return np.inf if plan.worst_case == "searched" else plan.objective
