"""A convex bound and an exact local solution, with more work only if they do not meet."""

from __future__ import annotations

from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from iegs_framework.plugin import Method, ProgramClass
from iegs_framework.program import Outcome, Program, Solution, propagate

from ..tightening import law_columns, nonlinear_equations
from .branching import branch
from .loops import closing_loops, with_broken_loops
from .narrowing import (
    around_the_best,
    bound_by_envelopes,
    has_windows,
    narrow_while_worthwhile,
    over_the_whole,
)
from .search import SAME_COST, Search
from .switches import has_many_switches, schedule_by_fitting

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.solving import Context

# A global solver gains nothing on programs that are more than this many times `small`.
BRANCHABLE = 4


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
    description = (
        "Finds a schedule with the exact physics and a bound on its cost, and improves both until "
        "they meet"
    )
    nature = "exact"

    starts: int = Field(
        2,
        ge=0,
        description="How many random starting points to try for a cheaper schedule, while the "
        "gap is open",
    )
    patience_s: float = Field(
        20,
        ge=0,
        description="Once there is a schedule: seconds to go on if there is no time limit, and "
        "seconds that a search over all cases gets to show that it is closing the "
        "gap",
    )
    use_all_time: bool = Field(
        False, description="Go on until the time limit, even if the gap has stopped closing"
    )
    small: int = Field(
        150,
        ge=0,
        description="Up to this many nonlinear equations, the slow ways to close the gap are "
        "tried even without a time limit",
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
        search.patience_s = np.inf if self.use_all_time else self.patience_s
        if has_many_switches(program):
            schedule_by_fitting(search)
        if search.best.x is None and not search.finished:
            first = self._relax_and_descend(search)
            if program.is_convex and first.outcome is Outcome.UNBOUNDED:
                return first
        elif context.thorough and not search.finished:
            with self._patiently(search):
                self._relax_and_descend(search)
        if not (search.finished or program.is_convex) and (
            context.thorough or search.best.x is None
        ):
            with self._patiently(search):
                self._work_harder(search)
        if context.thorough or context.wants_duals:
            search.converge(self.patience_s)
        if context.thorough and context.wants_bound and search.best.x is not None:
            self._say_why_it_ends(search)
        return search.conclusion()

    def _relax_and_descend(self, search: Search) -> Solution:
        program, context = search.program, search.context
        branching = program.integer.any()
        # Some of a time limit is kept for turning the relaxation's integers into a schedule.
        seconds = context.clock.seconds_left * (0.5 if program.laws else 0.9) if branching else None
        step = (
            "bounding the cost"
            if search.best.x is None
            else "searching among the modes and switches"
        )
        first = search.relax(program.relaxed(), step, seconds)
        if program.is_convex and first.outcome is Outcome.UNBOUNDED:
            return first
        if program.is_convex and _is_what_was_asked(program, first, context):
            search.offer(first)
        if not search.finished and (first.x is not None or not branching):
            search.descend(first.x if context.start is None else context.start)
        if program.is_convex and search.best.x is None:
            search.offer(first)
        return first

    def _work_harder(self, search: Search) -> None:
        program, context = search.program, search.context
        box = propagate(program)
        point = bound_by_envelopes(search, box)
        if box is None or search.finished:
            return
        small, first = nonlinear_equations(program) <= self.small, search.best.objective
        if point is not None:
            search.descend(point, "solving the exact model from the point of the last bound")
        if not (program.integer.any() or search.finished):
            search.descend(None, "solving the exact model from the middle of its ranges")
        if not context.thorough and (search.best.x is not None or not program.integer.any()):
            return
        # Where three starts gave one cost, a large program is not worth more.
        agreed = search.best.objective >= first - SAME_COST * abs(first) and np.isfinite(first)
        random = np.random.default_rng(0)
        for _ in range(self.starts if small or not agreed else 0):
            if point is not None and not search.finished:
                search.descend(_scattered(point, box, random), "trying a random start")
        thoroughly = small or context.limits.time_s
        windows = bool(thoroughly) and has_windows(box)
        if search.best.x is not None and (small or not windows):
            box = narrow_while_worthwhile(search, box, around_the_best(search, box, windows=False))
        if not thoroughly:
            return
        if search.best.x is not None and windows:
            box = narrow_while_worthwhile(search, box, around_the_best(search, box, windows=True))
        elif not small and program.laws:
            box = narrow_while_worthwhile(search, box, over_the_whole(search, box, point))
        hopeful = search.best.x is None or self.use_all_time
        if not (hopeful or nonlinear_equations(program) <= BRANCHABLE * self.small):
            return
        if not search.finished and context.solvers_for(box.kind, proof=True):
            seconds = None if context.limits.time_s else self.patience_s
            branch(search, box, seconds)
        elif small and program.laws:
            narrow_while_worthwhile(search, box, over_the_whole(search, box, point))

    def _patiently(self, search: Search) -> AbstractContextManager[None]:
        context = search.context
        unhurried = context.limits.time_s or search.best.x is None
        return context.limited_to(None if unhurried else self.patience_s)

    def _say_why_it_ends(self, search: Search) -> None:
        context, limit = search.context, search.context.limits.time_s
        if search.finished:
            return
        if limit and context.clock.seconds_left > limit / 4:
            more = "" if self.use_all_time else "; method.use_all_time = true goes on"
            context.note(f"ended early, as the gap had stopped closing{more}")
        elif not limit:
            context.note("the gap is still open; a limits.time_s lets the search try more")


def _is_what_was_asked(program: Program, relaxed: Solution, context: Context) -> bool:
    """Whether a convex program's answer has duals, and comes from the study's solver if it can."""
    preferred = context.preferred
    passed_over = preferred and not preferred.proves and program.kind in preferred.takes
    return relaxed.duals is not None and not passed_over


def _scattered(point: Floats, box: Program, random: np.random.Generator) -> Floats:
    start, columns = point.copy(), law_columns(box)
    start[columns] = random.uniform(box.lower[columns], box.upper[columns])
    return start
