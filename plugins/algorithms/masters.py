"""Solving master programs, whatever their class."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.program import Outcome, Program, Solution
from iegs_framework.stages import Master, Plan, Scenario, TwoStage

from .integers import solve_convex

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.plugin import Method
    from iegs_framework.solving import Context

KEPT_SCENARIOS = 5


def solve_master(
    program: Program, method: Method, context: Context, *, thorough: bool = False
) -> Solution:
    """A point and a valid bound, which is infinite if the program is infeasible."""
    gap = context.limits.gap / 4
    if program.is_convex:
        solution = solve_convex(program, context, gap=gap)
    else:
        solution = method.solve(program, context.nested(gap=gap, thorough=thorough))
        if solution.bound == -np.inf and solution.outcome is not Outcome.INFEASIBLE:
            # A local optimum or an approximation is no bound; a relaxation is.
            solution = solution.replace(
                bound=solve_master(program.relaxed(), method, context).bound
            )
    return solution.replace(bound=np.inf) if solution.outcome is Outcome.INFEASIBLE else solution


def robust_master(problem: TwoStage, realisations: Sequence[Floats]) -> Master:
    """The plan that is best against the worst of these realisations."""
    master, blank = Master(problem), problem.blank_point()
    master.add_worst_of([master.add_copy(problem.realised(blank, u)).cost for u in realisations])
    return master


def robust_plan(
    problem: TwoStage, point: Floats, scenarios: Sequence[Scenario], proven: bool
) -> Plan:
    """A plan that is charged for the costliest of these scenarios."""
    worst, *others = sorted(scenarios, key=lambda scenario: -scenario.cost)[:KEPT_SCENARIOS]
    if np.isinf(worst.cost):
        return Plan()
    return Plan(
        point,
        [Scenario(worst.point, worst.cost, 1.0), *others],
        problem.plan_cost(point) + worst.cost,
        worst_case="proven" if proven else "searched",
    )
