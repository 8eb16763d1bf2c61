"""What the generating decompositions share: the side block is brought in only where it binds."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from iegs_framework.plugin import Algorithm
from iegs_framework.stages import Delivery, Distributions, Plan, Polytope, Scenario, TwoStage

from .enumeration import Enumeration
from .extensive import solve_distributions
from .generation import first_realisations, generate
from .masters import robust_master, solve_master
from .planners import Planner

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.plugin import Method
    from iegs_framework.solving import Context
    from iegs_framework.stages import Realisations

SHARE_FOR_THE_SEARCH = 0.8  # of a time limit; the rest is for completing the plan
FULL_COPIES = 12


class Generating(Algorithm):
    exact_up_to: int = Field(
        100_000,
        ge=0,
        description="Solve the exact recourse for every member of the set if members times "
        "nonlinear equations are at most this many",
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
            context.note(
                f"{self.name} has nothing to generate: one master holds every given scenario"
            )
            return solve_distributions(problem, realisations, method, context)
        polytope, seeds = realisations, first_realisations(realisations, context)
        with context.limited_to(SHARE_FOR_THE_SEARCH * context.clock.seconds_left):
            plan = self.solve_core(problem.core(), polytope, seeds, method, context)
        if plan.bound == np.inf or not (problem.side.any() or plan.worst_case == "searched"):
            return plan
        members = self.members_if_few(problem, polytope)
        if members is not None and not context.clock.expired:
            context.report("checking every realisation with the exact model")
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
            if exact.point is not None or not context.clock.interrupted:
                return exact
        if not problem.side.any() or plan.point is None:
            return plan
        return self._within_an_envelope(problem, polytope, plan, method, context)

    def members_if_few(self, problem: TwoStage, polytope: Polytope) -> Floats | None:
        recourse = problem.recourse_part
        equations = sum(map(len, recourse.laws)) + sum(len(part.lower) for part in recourse.smooth)
        return polytope.members(min(self.exact_up_to // max(equations, 1), 500))

    def _within_an_envelope(
        self, problem: TwoStage, polytope: Polytope, plan: Plan, method: Method, context: Context
    ) -> Plan:
        context.report(
            "checking delivery at both ends of the plan's range", plan.objective, plan.bound
        )
        delivery = Delivery(problem, method, context.for_finishing())
        if served := _served(delivery, plan):
            return served

        context.report("delivery fails, so planning with both ends served", bound=plan.bound)
        banded, places = delivery.banded()
        with (
            context.limited_to(0.6 * context.clock.seconds_left),
            context.changed(wants_bound=False),
        ):
            safe = self.solve_core(banded, polytope, plan.critical, method, context)
        best = Plan(bound=plan.bound, critical=safe.critical)
        if safe.point is not None:
            size = problem.program.size
            completed = delivery.complete(
                safe.replace(
                    point=safe.point[:size],
                    scenarios=[Scenario(s.point[:size], s.cost, s.weight) for s in safe.scenarios],
                    ends={name: safe.point[at] for name, at in places.items()},
                    bound=plan.bound,  # A restriction's own bound holds only for itself.
                    worst_case=_with_envelope(safe),
                )
            )
            best = completed or best
        if not context.closes(best.objective, best.bound):
            context.report("bounding with the side block", best.objective, best.bound)
            partial = problem.without(problem.side & problem.second).relaxed()
            with (
                context.limited_to(0.5 * context.clock.seconds_left),
                context.changed(target=best.objective, shows_cost=False),
            ):
                bound = self.solve_core(partial, polytope, best.critical, method, context).bound
            best = best.replace(bound=max(best.bound, bound))
        if not context.closes(best.objective, best.bound) and best.critical:
            master = robust_master(problem.whole().relaxed(), best.critical[:FULL_COPIES])
            best = best.replace(
                bound=max(best.bound, solve_master(master.build(), method, context).bound)
            )
        return best


def _served(delivery: Delivery, plan: Plan) -> Plan | None:
    point = np.asarray(plan.point)
    ends = delivery.ends(point)
    if (served := delivery.serve(point, list(ends.values()))) is None:
        return None
    ends = dict(zip(ends, served[1:], strict=True))
    return delivery.complete(
        plan.replace(point=served[0], ends=ends, worst_case=_with_envelope(plan))
    )


def _with_envelope(plan: Plan) -> str:
    return "envelope" if plan.worst_case == "proven" else plan.worst_case
