"""Column-and-constraint generation, plain and nested."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import Field

from iegs_framework import InputError
from iegs_framework.stages import Distributions, Plan, Polytope, TwoStage

from .ccg_loop import first_realisations, generate
from .masters import with_envelopes
from .planners import Covering, Planner
from .side_block import Generating
from .worst_case.dual_separation import DualSeparation
from .worst_case.enumeration import Enumeration

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.plugin import Method
    from iegs_framework.solving import Context
    from iegs_framework.stages import Realisations

GRACE_S = 5.0  # after Ctrl-C, to turn a rough plan into an exact one
# Members up to which enumerating beats the dual, for a linear recourse and for an integer one.
FEW, FEW_WITH_INTEGERS = 3000, 1_000_000


class Ccg(Generating):
    name = "ccg"
    description = (
        "Plans for a few outcomes, finds a worse one, and repeats: column-and-constraint generation"
    )

    separation: Literal["by_size", "enumerate", "dual"] = Field(
        "by_size",
        description="How the worst case is found: enumerate solves real time for every outcome, "
        "dual searches them all in one program, and by_size enumerates while the outcomes are few",
    )

    def rank(self, problem: TwoStage, realisations: Realisations) -> int:
        if (
            isinstance(realisations, Distributions)
            or self._members(problem.core(), realisations) is not None
        ):
            return 60
        if self.separation == "enumerate":
            raise InputError(f"the set has more than {FEW_WITH_INTEGERS:,} outcomes")
        if problem.core().has_integer_recourse:
            raise InputError(
                "separation = dual cannot search on/off decisions in real time, such as trips"
            )
        return 40

    def solve_set(
        self, problem: TwoStage, polytope: Polytope, method: Method, context: Context
    ) -> Plan:
        if (members := self._members(core := problem.core(), polytope)) is None:
            return super().solve_set(problem, polytope, method, context)
        planner = _planner(
            problem, polytope, first_realisations(polytope, context), method, context
        )
        banded = bool(problem.side.any()) and self.members_if_few(problem, polytope) is None
        oracle, bound = (
            Enumeration(
                problem,
                polytope,
                members,
                method,
                context,
                banded=banded,
                certifying=self.prove_delivery,
            ),
            -np.inf,
        )

        def search(rough: TwoStage) -> Plan:
            """Most of what shapes the plan is found far more cheaply in a convex relaxation."""
            context.report("searching for bad outcomes with simplified physics", bound=bound)
            seeker = Enumeration(rough, polytope, members, method, context, proving=False)
            seeker.pool = oracle.pool
            with (
                context.limited_to(context.clock.seconds_left / 2),
                context.changed(shows_cost=False),
            ):
                plan = generate(rough, planner, seeker, context)
            oracle.pool = seeker.pool
            return plan

        def exact_where_laws_bind() -> tuple[bool, Floats | None]:
            exact, plain = (planner.point_against_the_last(v) for v in (problem, core.relaxed()))
            cost = problem.program.objective
            return exact is None or plain is None or not context.closes(
                cost(exact), cost(plain)
            ), exact

        if not problem.program.is_convex:
            binding, near = exact_where_laws_bind()
            if not binding:
                bound = search(core.relaxed()).bound
                binding, near = exact_where_laws_bind()
            if binding and bound < np.inf:
                bound = max(bound, search(with_envelopes(problem, near)).bound)
        if bound == np.inf:
            return Plan(bound=bound, critical=planner.critical)
        plan = Plan(bound=bound)
        if not context.clock.interrupted:
            context.report("searching for the worst outcome with the full model", bound=bound)
            plan = generate(problem, planner, oracle, context, best=plan)
        if plan.point is None and context.clock.interrupted:
            with context.changed(clock=context.for_finishing(GRACE_S).clock):
                return generate(problem, planner, oracle, context, best=Plan(bound=plan.bound))
        return plan

    def solve_core(
        self,
        problem: TwoStage,
        polytope: Polytope,
        seeds: Sequence[Floats],
        method: Method,
        context: Context,
    ) -> Plan:
        if (members := self._members(problem, polytope)) is None:
            oracle = DualSeparation(problem, polytope, method, context)
            return generate(problem, Planner(seeds, method, context), oracle, context)
        planner = _planner(problem, polytope, seeds, method, context)
        return generate(
            problem, planner, Enumeration(problem, polytope, members, method, context), context
        )

    def _members(self, problem: TwoStage, polytope: Polytope) -> Floats | None:
        if self.separation == "dual":
            return None
        if self.separation == "enumerate" or problem.has_integer_recourse or len(polytope.shields):
            return polytope.members(FEW_WITH_INTEGERS)
        return polytope.members(FEW)


class NestedCcg(Generating):
    name = "nested_ccg"
    description = (
        "As ccg, with a second loop that finds the worst case where real time can switch things"
    )

    def rank(self, problem: TwoStage, realisations: Realisations) -> int:
        return 20

    def solve_core(
        self,
        problem: TwoStage,
        polytope: Polytope,
        seeds: Sequence[Floats],
        method: Method,
        context: Context,
    ) -> Plan:
        oracle = DualSeparation(problem, polytope, method, context)
        return generate(problem, Planner(seeds, method, context), oracle, context, confirm=True)


def _planner(
    problem: TwoStage, polytope: Polytope, seeds: Sequence[Floats], method: Method, context: Context
) -> Planner:
    if Covering.applies(problem, polytope):
        return Covering(problem, polytope, method, context)
    return Planner(seeds, method, context, per_round=3)
