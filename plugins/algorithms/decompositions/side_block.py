"""What the generating decompositions share: the side block is brought in only where it binds."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from iegs_framework.plugin import Algorithm
from iegs_framework.stages import Distributions, Plan, Polytope, TwoStage

from ..tightening import nonlinear_equations
from .ccg_loop import first_realisations, generate, shown_cost
from .extensive import solve_distributions
from .masters import free_switches, higher_bound, robust_master, solve_master, with_envelopes
from .planners import Planner
from .ranges import RangeSearch, surer
from .worst_case.enumeration import Enumeration

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.plugin import Method
    from iegs_framework.solving import Context
    from iegs_framework.stages import Realisations

SHARE_FOR_THE_SEARCH = 0.8  # of a time limit; the rest is for completing the plan
USED_UP = "the search for a plan used up its share of the time limit"
DELIVERY_S = 0.005  # about what serving and proving a range take, for each nonlinear equation
FULL_COPIES, THEIR_COLUMNS = 12, 150_000


class Generating(Algorithm):
    exact_up_to: int = Field(
        100_000,
        ge=0,
        description="Every outcome is solved with the exact gas network if the outcomes, times "
        "its nonlinear equations, are at most this many",
    )
    prove_delivery: bool = Field(
        True,
        description="Beyond that, prove that gas is delivered over the plan's whole range of burn, "
        "and narrow the range if the proof needs it. If false, only test the hardest burns",
    )

    @abstractmethod
    def solve_core(
        self,
        problem: TwoStage,
        polytope: Polytope,
        seeds: Sequence[Floats],
        method: Method,
        context: Context,
    ) -> Plan:
        """Solve a problem without a side block, starting from these realisations."""

    def solve(
        self, problem: TwoStage, realisations: Realisations, method: Method, context: Context
    ) -> Plan:
        if isinstance(realisations, Distributions):
            context.note(f"the scenarios are given, so {self.name} planned for all of them at once")
            return solve_distributions(problem, realisations, method, context)
        plan = self.solve_set(problem, realisations, method, context)
        hurried = context.clock.expired or USED_UP in context.log.notes
        has_a_gap = plan.point is not None and plan.worst_case != "searched" and context.wants_bound
        if has_a_gap and not hurried and not context.closes(plan.objective, plan.bound):
            context.note("ended early, as the gap had stopped closing")
        return plan

    def solve_set(
        self, problem: TwoStage, polytope: Polytope, method: Method, context: Context
    ) -> Plan:
        seeds, left = first_realisations(polytope, context), context.clock.seconds_left
        needed = DELIVERY_S * nonlinear_equations(problem.recourse_part) * problem.side.any()
        with context.limited_to(min(SHARE_FOR_THE_SEARCH * left, max(left - needed, 0.7 * left))):
            plan = self.solve_core(problem.core(), polytope, seeds, method, context)
            if context.clock.expired and not context.clock.interrupted:
                context.note(USED_UP)
        if plan.bound == np.inf or not (problem.side.any() or plan.worst_case == "searched"):
            return plan
        members = self.members_if_few(problem, polytope)
        if members is not None and not context.clock.expired:
            context.report("checking every outcome with the exact physics")
            whole = problem.whole()
            oracle = Enumeration(whole, polytope, members, method, context)
            known = Plan(bound=plan.bound) if problem.side.any() else plan
            exact = generate(
                whole,
                Planner(plan.critical or seeds, method, context, 3),
                oracle,
                context,
                best=known,
            )
            if exact.point is not None or exact.bound == np.inf or not context.clock.expired:
                return exact
            plan = plan.replace(bound=exact.bound)  # Time is up, but this plan may yet be served.
        if not problem.side.any() or plan.point is None:
            return plan
        search = self._range_search(problem, polytope, plan, method, context)
        if served := search.served_in_full(proving=self.prove_delivery):
            # The side block has cost nothing, so it is not what keeps a convex core's gap open.
            convex = problem.core().program.is_convex
            return served if convex else self._bounded(problem, polytope, served, method, context)
        plan = search.within_a_range(proving=self.prove_delivery)
        plan = self._bounded(problem, polytope, plan, method, context)
        if not _settled(plan, context) and not context.clock.expired:
            by_parts = self.exactly_by_parts(problem, polytope, plan, method, context)
            plan = plan if by_parts is None else surer(plan, by_parts)
        if plan.proof and not _settled(plan, context):
            context.note(
                "the plan keeps each unit to a range of burn whose delivery is proven, which may "
                "cost more than is needed; algorithm.prove_delivery = false only tests delivery"
            )
        return plan

    def exactly_by_parts(
        self, problem: TwoStage, polytope: Polytope, plan: Plan, method: Method, context: Context
    ) -> Plan | None:
        """A plan with the exact side block for every member, if that is cheap enough."""
        return None

    def members_if_few(self, problem: TwoStage, polytope: Polytope) -> Floats | None:
        equations = nonlinear_equations(problem.recourse_part)
        return polytope.members(min(self.exact_up_to // max(equations, 1), 500))

    def _range_search(
        self, problem: TwoStage, polytope: Polytope, plan: Plan, method: Method, context: Context
    ) -> RangeSearch:
        def replan(restriction: TwoStage, seeds: Sequence[Floats]) -> Plan:
            with context.changed(wants_bound=False):
                return self.solve_core(restriction, polytope, seeds, method, context)

        return RangeSearch(problem, plan, replan, method, context)

    def _bounded(
        self, problem: TwoStage, polytope: Polytope, plan: Plan, method: Method, context: Context
    ) -> Plan:
        """Raise the bound with relaxations that have the side block, from cheap to dear."""

        def by_a_few_in_full(relaxation: TwoStage, count: int) -> float:
            count = min(count, max(THEIR_COLUMNS // int(problem.second.sum()), 1))
            master = robust_master(relaxation, plan.critical[:count] or [polytope.nominal])
            start = plan.point if len(free_switches(relaxation)) else None
            goal = np.inf if start is None else plan.objective
            return solve_master(master.build(), method, context, start=start, goal=goal).bound

        def by_all_with_the_plan_alone(relaxation: TwoStage) -> float:
            with context.changed(target=plan.objective, shows_cost=False):
                return self.solve_core(relaxation, polytope, plan.critical, method, context).bound

        def by_the_exact_model_if_there_is_no_plan() -> float:
            if plan.point is not None:
                return -np.inf
            planner = Planner(plan.critical[:FULL_COPIES] or [polytope.nominal], method, context)
            return planner.propose(problem.whole(), thorough=context.thorough).bound

        near = plan.scenarios[0].point if plan.scenarios else None
        planned = problem.without(problem.side & problem.second)
        for attempt in (
            lambda: by_a_few_in_full(with_envelopes(problem, near), 2),
            lambda: by_all_with_the_plan_alone(with_envelopes(planned, near, only_the_plan=True)),
            lambda: by_a_few_in_full(with_envelopes(problem, near), FULL_COPIES),
            by_the_exact_model_if_there_is_no_plan,
        ):
            if (
                context.closes(plan.objective, plan.bound)
                or plan.bound == np.inf
                or context.clock.expired
            ):
                break
            context.report(
                "bounding the cost with a simplified gas network", shown_cost(plan), plan.bound
            )
            bound = attempt()  # type: ignore[no-untyped-call]
            if plan.worst_case == "proven" and plan.point is not None:
                bound = higher_bound(plan.bound, bound, context)
            elif bound == np.inf:
                return Plan(bound=bound, critical=plan.critical)
            plan = plan.replace(bound=max(plan.bound, bound))
        return plan


def _settled(plan: Plan, context: Context) -> bool:
    proven = plan.worst_case == "proven" and context.closes(plan.objective, plan.bound)
    return proven or plan.bound == np.inf
