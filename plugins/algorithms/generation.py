"""Column-and-constraint generation: plan against a few realisations, find a worse one, repeat."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.stages import Plan, Polytope, TwoStage

from .enumeration import Separation
from .masters import robust_master, robust_plan, solve_master

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.plugin import Method
    from iegs_framework.solving import Context

    Oracle = Callable[[Floats, float], Separation]


def any_member(polytope: Polytope, context: Context) -> Floats:
    """The nominal values if they are in the set, and otherwise some that are."""
    nothing = np.zeros(polytope.choices.size)
    if polytope.choices.admits(nothing):
        return polytope.nominal
    return polytope.values(np.asarray(context.solve(polytope.choices).x))


def generate(
    problem: TwoStage,
    oracle: Oracle,
    seeds: Sequence[Floats],
    method: Method,
    context: Context,
    *,
    per_round: int = 1,
    confirm: bool = False,
    best: Plan | None = None,
) -> Plan:
    """With `confirm`, the gap must stay closed through one more master, as the thesis asks."""
    critical, best = list(seeds), best or Plan()
    confirmed = not confirm
    while not context.clock.expired:
        master = robust_master(problem, critical)
        program = master.build()
        solution = solve_master(program, method, context)
        best = best.or_better(Plan(bound=solution.bound, critical=critical))
        context.report(f"planned against {len(critical)} realisation(s)", _shown(best), best.bound)
        if solution.x is None or (confirmed and _closed(best, context)):
            break
        point = master.point(solution.x)
        # A scenario is worth a round if it alone would keep the gap open, or a quarter of it.
        slack = context.limits.gap * max(abs(solution.objective), 1)
        spare = slack - min(solution.objective - best.bound, 0.75 * slack)
        allowed = solution.objective + 0.9 * spare - problem.plan_cost(point)
        found = oracle(point, allowed)
        if not found.scenarios:
            break
        best = best.or_better(robust_plan(problem, point, found.scenarios, found.proven))
        values = [s.point[problem.parameters] for s in found.scenarios if s.cost > allowed]
        new = [u for u in values if not any(np.allclose(u, known, atol=1e-9) for known in critical)]
        if _closed(best, context) and not confirmed:
            confirmed, new = True, new or [found.scenarios[0].point[problem.parameters]]
        elif _closed(best, context):
            break
        elif not new:
            if not program.is_convex and not context.closes(best.objective, best.bound):
                context.report("tightening the master's bound", _shown(best), best.bound)
                bound = solve_master(program, method, context, thorough=True).bound
                best = best.or_better(Plan(bound=min(bound, best.objective)))
            break
        critical = [*critical, *new[:per_round]]
    context.report("generation ended", _shown(best), best.bound)
    return best


def _closed(plan: Plan, context: Context) -> bool:
    return plan.worst_case != "searched" and context.closes(plan.objective, plan.bound)


def _shown(plan: Plan) -> float:
    return np.inf if plan.worst_case == "searched" else plan.objective
