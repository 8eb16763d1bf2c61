"""C&CG period by period: a small copy of the recourse for each period and vertex that matters."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from iegs_framework import InputError
from iegs_framework.stages import Distributions, Plan, Polytope, TwoStage

from ...tightening import nonlinear_equations
from ..ccg import FEW, Ccg, NestedCcg
from ..masters import free_switches
from ..side_block import Generating
from .held_switches import plan_with_held_switches
from .links import Handovers, linking_rows, period_parts, shared_out, unlinked
from .rounds import PeriodSearch
from .tally import Tally
from .under_laws import bound_with_envelopes, plan_under_laws
from .vertices import Vertices
from .whole_days import bound_by_whole_days

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.plugin import Method
    from iegs_framework.solving import Context
    from iegs_framework.stages import Realisations

FEW_MEMBERS = 100
FREE_SWITCHES_S = 5.0
GAINING = 0.9  # A gap that falls below this share of what it was is still closing.
DUAL_UP_TO = 20_000  # columns of a recourse


class PeriodwiseCcg(Generating):
    name = "periodwise_ccg"
    description = "As ccg, but one period at a time, which suits large sets of wind and load"

    patience_s: float = Field(
        30,
        ge=0,
        description="If the gap stays open: seconds to go on with the whole horizon at once. "
        "Within a time limit, it goes on for longer while the gap is closing",
    )
    use_all_time: bool = Field(
        False, description="Go on in that way until the time limit, even if the gap is not closing"
    )

    def rank(self, problem: TwoStage, realisations: Realisations) -> int:
        if isinstance(realisations, Distributions):
            return 0
        core = problem.core()
        Vertices.of(core, realisations)
        period_parts(unlinked(core))
        if _stores(core) and self.members_if_few(core, realisations) is not None:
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
        if links.any() or vertices.crowds:
            return None
        if len(vertices.period) * max(equations, 1) > self.exact_up_to:
            return None
        context.report(
            "solving each period's outcomes with the exact gas network", bound=plan.bound
        )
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
        search = PeriodSearch(problem, Vertices.of(problem, polytope), method, context, seeds)
        (safe, handovers), loose = shared_out(problem), unlinked(problem)
        convex, linked = problem.program.is_convex, linking_rows(problem).any()
        storing, bounding = _stores(problem), context.wants_bound
        if search.vertices.crowds and convex and bounding:
            search.start_calmly(safe, handovers)
        _find_a_plan(search, safe, loose if convex and bounding and not storing else None)
        if not storing:  # Without its links, a store would give energy for nothing.
            search.spread_over_trajectories()
            if bounding:
                search.converge(loose.relaxed(), bounds=True, by_trajectory=True)
            if bounding and not search.closed and not convex:
                bound_with_envelopes(search, loose)
            if bounding and not search.closed and convex:
                search.converge(safe, plans=True, by_trajectory=True)
        if (storing or (convex and linked and bounding)) and not search.closed:
            patient = context.limits.time_s or search.plan().point is None
            with context.limited_to(None if patient else self.patience_s):
                if convex:
                    _follow_the_links(search, problem, safe, handovers, method, context)
                elif bounding:
                    _bound_under_laws(search, problem, method, context)
        plan = search.plan()
        if search.closed or plan.bound == np.inf or context.clock.expired or not bounding:
            return plan
        sure = plan.point is not None and plan.worst_case == "proven"
        # Whole trajectories help with links, and with stores that the bound lets burn energy.
        helpful = convex and (linked or problem.switched() is not problem)
        keen = context.limits.time_s and self.use_all_time
        if sure and not (helpful and (keen or _suits_whole_trajectories(problem, polytope))):
            return plan
        if not sure and not search.vertices.crowds and (not linked or plan.point is not None):
            return plan
        return self._with_whole_trajectories(problem, polytope, plan, seeds, method, context)

    def _with_whole_trajectories(
        self,
        problem: TwoStage,
        polytope: Polytope,
        plan: Plan,
        seeds: Sequence[Floats],
        method: Method,
        context: Context,
    ) -> Plan:
        linked, keen = linking_rows(problem).any(), context.limits.time_s and self.use_all_time
        context.report(
            "the gap is still open, so going on over the whole horizon at once",
            plan.objective,
            plan.bound,
        )
        why = "ramps, stores or caps tie the periods together" if linked else "the gap stayed open"
        context.note(f"periodwise_ccg went on over the whole horizon at once, as {why}")
        whole = (
            NestedCcg() if problem.has_integer_recourse and polytope.members(FEW) is None else Ccg()
        )
        patience = self.patience_s
        while True:
            unhurried = plan.point is None or keen
            gap, critical = plan.objective - plan.bound, plan.critical[:20] or seeds
            with context.limited_to(None if unhurried else patience):
                plan = plan.or_better(
                    whole.solve_core(problem, polytope, critical, method, context)
                )
                cut_short = context.clock.expired
            gaining = plan.objective - plan.bound < GAINING * gap
            if not (cut_short and gaining and context.limits.time_s) or context.clock.expired:
                return plan
            patience *= 2


def _find_a_plan(search: PeriodSearch, safe: TwoStage, loose: TwoStage | None) -> None:
    """With a view `loose` to bound by, the plan's own switches are also proven on the way."""
    convex, switches = safe.program.is_convex, len(free_switches(safe))
    if convex or switches:
        search.pool.add_extremes(search.problem)
    if switches:
        plan_with_held_switches(search, safe, loose)
    # Without a bound, nothing says whether freeing the switches can gain anything.
    hurried = switches and loose is None and search.best.point is not None
    with search.context.limited_to(FREE_SWITCHES_S if hurried else None):
        if convex:
            search.converge(safe, plans=True)
        else:
            plan_under_laws(search, safe)


def _stores(problem: TwoStage) -> bool:
    """Whether an equation links periods, as a store's does. Shared out, it leaves no freedom."""
    program = problem.program
    return bool((linking_rows(problem) & (program.row_lower == program.row_upper)).any())


def _suits_whole_trajectories(problem: TwoStage, polytope: Polytope) -> bool:
    """Whether a search for the worst case over all periods at once stands a chance."""
    if polytope.members(FEW) is not None:
        return True
    return not _stores(problem) and problem.second.sum() <= DUAL_UP_TO


def _follow_the_links(
    search: PeriodSearch,
    problem: TwoStage,
    safe: TwoStage,
    handovers: Handovers,
    method: Method,
    context: Context,
) -> None:
    """Let the handovers answer the deviations so far, and bound with the links in place."""
    tallies = Tally.each(safe, handovers, search.vertices, context)
    for number, tally in enumerate(chain([next(tallies, None)], tallies)):
        before = search.plan().objective
        finer = search.following(tally) if tally else search
        if tally:
            finer.converge(tally.view, plans=True)
        finer.spread_over_trajectories(1)
        search.take(plan := finer.plan())
        if context.wants_bound and (not number or plan.objective < before) and not search.closed:
            search.take(bound_by_whole_days(problem, search.vertices, plan, method, context))
        if search.closed or context.clock.expired:
            return


def _bound_under_laws(
    search: PeriodSearch, problem: TwoStage, method: Method, context: Context
) -> None:
    search.spread_over_trajectories(1)
    relaxation, plan = problem.relaxed(), search.plan()
    search.take(bound_by_whole_days(relaxation, search.vertices, plan, method, context))
