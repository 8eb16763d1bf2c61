"""The extensive form: every realisation in one program."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field
from scipy import sparse

from iegs_framework import InputError
from iegs_framework.plugin import Algorithm
from iegs_framework.stages import (
    Delivery,
    Distributions,
    Master,
    Plan,
    Recourse,
    Scenario,
    TwoStage,
)

from ..convex import dive
from .ccg_loop import member_of
from .duals import add_dual
from .masters import free_switches, robust_plan, solve_master

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints
    from iegs_framework.plugin import Method
    from iegs_framework.program import Program
    from iegs_framework.solving import Context
    from iegs_framework.stages import Realisations


class Extensive(Algorithm):
    name = "extensive"
    description = "Plans for all outcomes at once, in one program"

    most: int = Field(2000, ge=1, description="It refuses sets with more outcomes than this")

    def rank(self, problem: TwoStage, realisations: Realisations) -> int:
        if isinstance(realisations, Distributions):
            return 90
        if (members := realisations.members(self.most)) is None:
            raise InputError(f"the set has more than {self.most} outcomes")
        return 90 if len(members) == 1 else 10

    def solve(
        self, problem: TwoStage, realisations: Realisations, method: Method, context: Context
    ) -> Plan:
        if isinstance(realisations, Distributions):
            return solve_distributions(problem, realisations, method, context)
        values = [
            realisations.values(choice) for choice in np.asarray(realisations.members(self.most))
        ]
        plan = _solve_all(problem.whole(), values, None, method, context)
        if plan.point is None:
            return plan
        worst = robust_plan(problem, plan.point, plan.scenarios, proven=True)
        return plan.replace(
            scenarios=worst.scenarios, objective=worst.objective, worst_case=worst.worst_case
        )


def solve_distributions(
    problem: TwoStage, distributions: Distributions, method: Method, context: Context
) -> Plan:
    """First without the side block, which is brought in only if it cannot follow."""
    values, weights = list(distributions.values), distributions.weights
    plan = _solve_all(problem.core(), values, weights, method, context)
    if plan.point is not None and problem.side.any():
        context.report("checking that gas is delivered in every scenario", bound=plan.bound)
        delivery = Delivery(problem, method, context.for_finishing())
        if served := delivery.serve(plan.point, [scenario.point for scenario in plan.scenarios]):
            scenarios = [
                Scenario(x, s.cost) for x, s in zip(served[1:], plan.scenarios, strict=True)
            ]
            plan = plan.replace(point=served[0], scenarios=scenarios)
        else:
            whole = _solve_all(problem.whole(), values, weights, method, context)
            plan = whole.replace(bound=max(plan.bound, whole.bound))
    if plan.point is None:
        return plan
    costs = np.zeros(weights.size)
    costs[: len(values)] = [-scenario.cost for scenario in plan.scenarios]
    worst = member_of(weights.with_linear_cost(costs), context)
    scenarios = [
        Scenario(s.point, s.cost, float(w)) for s, w in zip(plan.scenarios, worst, strict=False)
    ]
    objective = problem.plan_cost(plan.point) + sum(s.weight * s.cost for s in scenarios)
    return plan.replace(scenarios=scenarios, objective=objective)


def _solve_all(
    problem: TwoStage,
    values: list[Floats],
    weights: Program | None,
    method: Method,
    context: Context,
) -> Plan:
    """A plan with each realisation's best recourse to it, not yet weighted."""
    context.report(f"planning for all {len(values)} outcome(s) at once")
    master, blank = Master(problem), problem.blank_point()
    points = [problem.realised(blank, u) for u in values]
    copies = [master.add_copy(point) for point in points]
    costs = np.concatenate([copy.cost for copy in copies])
    if weights is None:
        master.add_worst_of([copy.cost for copy in copies])
        program = master.build(exclusive=True)
    else:
        program = _with_worst_expectation(master, costs, weights)
    with context.limited_to(0.9 * context.clock.seconds_left):
        # Nothing is added to this master's cost, so branching may use nearly all of the gap.
        branching = program.is_convex and len(free_switches(problem))
        start, share = (dive(program, context), 0.9) if branching else (None, 1 / 4)
        solution = solve_master(
            program, method, context, thorough=context.thorough, start=start, share=share
        )
    if solution.x is None:
        return Plan(bound=solution.bound, critical=values)
    context.report(
        "finding the best real-time response to each outcome", solution.objective, solution.bound
    )
    # The master has no reason to make a recourse cheap unless it is among the worst.
    held = [
        master.point(solution.x, copy, point) for copy, point in zip(copies, points, strict=True)
    ]
    recourse = Recourse(problem, method)
    solved = context.map(recourse.solve, held)
    planned = [Scenario(x, problem.recourse_cost(x), exact=recourse.admits(x)) for x in held]
    scenarios = [
        min(pair, key=lambda scenario: (np.isinf(scenario.cost), not scenario.exact, scenario.cost))
        for pair in zip(solved, planned, strict=True)
    ]
    return Plan(
        master.point(solution.x),
        scenarios,
        bound=solution.bound,
        critical=values,
        duals=solution.duals,
    )


def _with_worst_expectation(master: Master, costs: Ints, weights: Program) -> Program:
    """max Σ w·cost over the weights is, by duality, a minimum that can join the master's own."""
    dual = add_dual(master, weights.with_linear_cost(np.zeros(weights.size)))
    master.add_cost([(dual.columns, -master.unit * dual.objective)])
    program, rows = master.build(exclusive=True), dual.stationarity[: len(costs)]
    link = sparse.csr_array((np.ones(len(costs)), (rows, costs)), program.matrix.shape)
    return program.replace(matrix=program.matrix + link)
