"""C&CG period by period: a small copy of the recourse for each period and vertex that matters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from iegs_framework import InputError
from iegs_framework.stages import Distributions, Plan, Polytope, TwoStage

from ...tightening import nonlinear_equations
from ..ccg import Ccg, NestedCcg
from ..masters import with_envelopes
from ..side_block import Generating
from .periods import Vertices, linking_rows, period_parts, shared_out, unlinked
from .rounds import PeriodSearch

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.plugin import Method
    from iegs_framework.solving import Context
    from iegs_framework.stages import Realisations

FEW_MEMBERS = 100


class PeriodwiseCcg(Generating):
    name = "periodwise_ccg"
    description = (
        "C&CG over each period's vertices, with the rows between periods shared out or dropped"
    )

    patience_s: float = Field(
        30,
        ge=0,
        description="Without a time limit, how long to go on with whole trajectories if the "
        "bounds do not meet",
    )

    def rank(self, problem: TwoStage, realisations: Realisations) -> int:
        if isinstance(realisations, Distributions):
            return 0
        core = problem.core()
        Vertices.of(core, realisations)
        period_parts(unlinked(core))
        # Sharing out an equation, such as that of a store, leaves a period no freedom in it.
        rigid = (linking_rows(core) & (core.program.row_lower == core.program.row_upper)).any()
        if rigid and self.members_if_few(core, realisations) is not None:
            return 30
        return 30 if realisations.members(FEW_MEMBERS) is not None else 70

    def exactly_by_parts(
        self, problem: TwoStage, polytope: Polytope, plan: Plan, method: Method, context: Context
    ) -> Plan | None:
        """Without line pack or stores, each vertex of each period can have its own side block."""
        program, whole = problem.program, problem.whole()
        links = linking_rows(whole) & (abs(program.matrix) @ problem.side > 0)
        vertices, periods = Vertices.of(whole, polytope), problem.period.max() + 1
        equations = nonlinear_equations(problem.recourse_part) / periods
        if links.any() or len(vertices.period) * max(equations, 1) > self.exact_up_to:
            return None
        context.report("solving each period's realisations with the exact model", bound=plan.bound)
        with context.limited_to(None if context.limits.time_s else self.patience_s):
            try:
                return self.solve_core(whole, polytope, plan.critical, method, context)
            except InputError:  # Nonlinear constraints of the side block link its periods.
                return None

    def solve_core(
        self,
        problem: TwoStage,
        polytope: Polytope,
        seeds: Sequence[Floats],
        method: Method,
        context: Context,
    ) -> Plan:
        search = PeriodSearch(problem, Vertices.of(problem, polytope), method, context)
        safe, loose = shared_out(problem), unlinked(problem)
        if problem.program.is_convex:
            search.converge(safe, plans=True)
        else:
            _plan_under_laws(search, safe, context)
        search.spread_over_trajectories()
        if context.wants_bound:
            search.converge(loose.relaxed(), bounds=True, by_trajectory=True)
        if context.wants_bound and not search.closed and not problem.program.is_convex:
            search.bound_with_envelopes(loose)
        if context.wants_bound and not search.closed and problem.program.is_convex:
            search.converge(safe, plans=True, by_trajectory=True)
        plan = search.plan()
        hopeless = not linking_rows(problem).any() or (
            not problem.program.is_convex and plan.point is not None
        )
        if (
            search.closed
            or hopeless
            or plan.bound == np.inf
            or context.clock.expired
            or not context.wants_bound
        ):
            return plan
        context.report(
            "the bounds have not met, so going on with whole trajectories",
            plan.objective,
            plan.bound,
        )
        context.note(
            "periodwise_ccg went on with whole trajectories, as the links between periods bind"
        )
        whole = (
            NestedCcg()
            if problem.has_integer_recourse and polytope.members(3000) is None
            else Ccg()
        )
        with context.limited_to(
            None if context.limits.time_s or plan.point is None else self.patience_s
        ):
            return plan.or_better(
                whole.solve_core(problem, polytope, plan.critical[:20] or seeds, method, context)
            )


def _plan_under_laws(search: PeriodSearch, safe: TwoStage, context: Context) -> None:
    """Exact masters are slow, so first try to repair the plans of ever tighter relaxations."""
    search.converge(safe.relaxed())
    near = search.repair(safe, offer=not context.wants_duals)
    if not search.repaired_well:
        search.converge(with_envelopes(safe, near, only_the_plan=True))
        if not context.wants_duals:
            search.repair(safe, offer=True)
    if not search.repaired_well:
        if not safe.recourse_part.is_convex:
            search.drop_idle_vertices()
        search.converge(safe, plans=True)
