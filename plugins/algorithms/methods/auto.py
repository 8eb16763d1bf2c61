"""A convex bound and an exact local solution, with more work only if they do not meet."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from iegs_framework.plugin import Method, ProgramClass
from iegs_framework.program import Outcome, Program, Solution, propagate

from ..tightening import law_columns, nonlinear_equations
from .loops import closing_loops, with_broken_loops
from .narrowing import (
    bound_by_envelopes,
    has_windows,
    narrow_while_worthwhile,
    over_the_whole,
    window_by_window,
)
from .search import Search

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.solving import Context


class _Search(Search):
    """It ends early if its best point breaks a loop, as the program then needs more equations."""

    def __init__(self, posed: Program, whole: Program, context: Context) -> None:
        super().__init__(posed, context)
        self._whole = whole  # with each pipe's own law, which `posed` may have replaced
        self.sound = self.best  # the best point that breaks none

    @property
    def finished(self) -> bool:
        return super().finished or self.best.x is not self.sound.x

    def offer(self, solution: Solution) -> None:
        before = self.best.x
        super().offer(solution)
        x = self.best.x
        if x is not None and x is not before and with_broken_loops(self._whole, x) is None:
            self.sound = self.best


class Auto(Method):
    name = "auto"
    description = "A convex bound and an exact local solution, tightened until they meet"
    nature = "exact"

    starts: int = Field(2, ge=0, description="Random starts to try while the gap is open")
    patience_s: float = Field(
        20, ge=0, description="Without a time limit, how long to go on once there is an answer"
    )
    small: int = Field(
        150,
        ge=0,
        description="Up to this many nonlinear equations, a global solver and range tightening "
        "are tried even without a time limit",
    )

    def poses(self, program: Program) -> set[ProgramClass]:
        bounding, exact = program.relaxed(), program.fix_integers(np.zeros(program.size))
        if bounding.kind is ProgramClass.MIQP:
            return {ProgramClass.MILP, ProgramClass.QP, exact.kind}
        return {bounding.kind, exact.kind}

    def solve(self, program: Program, context: Context) -> Solution:
        searches: list[_Search] = []

        def solve(posed: Program) -> Solution:
            searches.append(_Search(posed, program, context))
            return self._conduct(searches[-1])

        solution = closing_loops(solve, program, context)
        sound = min((search.sound for search in searches), key=lambda s: s.objective)
        if sound.x is not None and (solution.x is None or solution.outcome is Outcome.APPROXIMATE):
            return sound.restricted_to(program).replace(bound=solution.bound)
        return solution

    def _conduct(self, search: Search) -> Solution:
        program, context = search.program, search.context
        # Half of a time limit is kept for turning the relaxation's integers into a schedule.
        seconds = context.clock.seconds_left / 2 if program.integer.any() and program.laws else None
        first = search.relax(program.relaxed(), "bounding the cost", seconds)
        if program.is_convex and first.outcome is Outcome.UNBOUNDED:
            return first
        if program.is_convex and _is_what_was_asked(program, first, context):
            search.offer(first)
        if not search.finished and (first.x is not None or not program.integer.any()):
            search.descend(first.x if context.start is None else context.start)
        if context.wants_duals and search.best.x is not None and search.best.duals is None:
            search.descend(search.best.x, "solving again, for the duals")
        if not (search.finished or program.is_convex) and (
            context.thorough or search.best.x is None
        ):
            patient = context.limits.time_s or search.best.x is None
            with context.limited_to(None if patient else self.patience_s):
                self._work_harder(search)
        return search.conclusion()

    def _work_harder(self, search: Search) -> None:
        program, context = search.program, search.context
        box = propagate(program)
        point = bound_by_envelopes(search, box)
        if box is None or search.finished:
            return
        if point is not None:
            search.descend(point, "solving the exact model from the envelopes' optimum")
        if not program.integer.any():
            search.descend(None, "solving the exact model from the middle of its ranges")
        if not context.thorough and (search.best.x is not None or not program.integer.any()):
            return
        random = np.random.default_rng(0)
        for _ in range(self.starts):
            if point is not None and not search.finished:
                search.descend(_scattered(point, box, random), "trying a random start")
        small = nonlinear_equations(program) <= self.small
        if not small and not context.limits.time_s:
            return
        if not small and search.best.x is not None and has_windows(box):
            box = narrow_while_worthwhile(search, box, window_by_window(search, box))
        elif not small and program.laws:
            box = narrow_while_worthwhile(search, box, over_the_whole(search, box, point))
        if not search.finished and context.solvers_for(box.kind, proof=True):
            _branch(search, box, None if context.limits.time_s else self.patience_s)
        elif small and program.laws:
            narrow_while_worthwhile(search, box, over_the_whole(search, box, point))


def _branch(search: Search, box: Program, seconds: float | None) -> None:
    search.report("branching with a global solver")
    context = search.context
    # A little time is kept, to polish a better point and find its prices.
    seconds = min(seconds or np.inf, 0.9 * context.clock.seconds_left)
    clock, start, gap = context.clock.within(seconds), search.best.x, 0.9 * context.limits.gap
    while True:
        found = context.solve(box, proof=True, start=start, gap=gap, seconds=clock.seconds_left)
        if found.x is not None and found.objective < search.best.objective:
            own = found.restricted_to(search.program)
            search.offer(own)
            search.descend(own.x, "polishing the global solver's point")
        search.raise_bound(np.inf if found.outcome is Outcome.INFEASIBLE else found.bound)
        if search.finished or clock.expired or found.x is None:
            return
        # Its bound is no better than the loops that it was blind to.
        if (stated := with_broken_loops(box, found.x)) is not None:
            box, start = stated, None
        elif found.outcome is Outcome.OPTIMAL and gap > context.limits.gap / 2:
            gap /= 3  # It measured the gap from a point that its tolerances made cheaper than ours.
        else:
            return


def _is_what_was_asked(program: Program, relaxed: Solution, context: Context) -> bool:
    """Whether a convex program's answer has duals, and comes from the study's solver if it can."""
    preferred = context.preferred
    passed_over = preferred and not preferred.proves and program.kind in preferred.takes
    return relaxed.duals is not None and not passed_over


def _scattered(point: Floats, box: Program, random: np.random.Generator) -> Floats:
    start, columns = point.copy(), law_columns(box)
    start[columns] = random.uniform(box.lower[columns], box.upper[columns])
    return start
