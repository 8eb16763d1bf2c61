"""A convex bound and an exact local solution, with more work only if they do not meet."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from iegs_framework.plugin import Method, ProgramClass
from iegs_framework.program import Outcome, Program, Solution, propagate

from .search import Search
from .tightening import enveloped, law_columns, tighten

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.solving import Context

# Tightening stops once a round closes less than this share of the gap that is left.
WORTHWHILE = 0.05
ROUNDS = 20
ROUNDS_WITHOUT_A_POINT = 4


class Auto(Method):
    name = "auto"
    description = "A convex bound and an exact local solution, tightened until they meet"
    nature = "exact"

    starts: int = Field(2, ge=0, description="Random starts to try while the gap is open")
    tighten_up_to: int = Field(
        100,
        ge=0,
        description="Without a time limit, tighten ranges only if the laws have at most this "
        "many variables",
    )

    def poses(self, program: Program) -> set[ProgramClass]:
        return {program.without_laws().kind, program.fix_integers(np.zeros(program.size)).kind}

    def solve(self, program: Program, context: Context) -> Solution:
        search = Search(program, context)
        relaxed = search.relax(program.without_laws(), "bounding the cost")
        if program.is_convex and relaxed.outcome is Outcome.UNBOUNDED:
            return relaxed
        if program.is_convex and _is_what_was_asked(program, relaxed, context):
            search.offer(relaxed)
        if not search.finished and (relaxed.x is not None or not program.integer.any()):
            search.descend(relaxed.x)
        if not search.finished and program.laws:
            self._work_harder(search)
        return search.conclusion()

    def _work_harder(self, search: Search) -> None:
        box = propagate(search.program)
        point = _bound_by_envelopes(search, box)
        if box is None or search.finished:
            return
        if point is not None:
            search.descend(point, "solving the exact model from the envelopes' optimum")
            random = np.random.default_rng(0)
            for _ in range(self.starts):
                if not search.finished:
                    search.descend(_scattered(point, box, random), "trying a random start")
        if search.context.limits.time_s or len(law_columns(box)) <= self.tighten_up_to:
            _tighten_while_worthwhile(search, box, point)
        elif not search.finished:
            search.context.note("set limits.time_s to spend that long on tightening the bound")


def _is_what_was_asked(program: Program, relaxed: Solution, context: Context) -> bool:
    """Whether a convex program's answer has duals, and comes from the study's solver if it can."""
    preferred = context.preferred
    passed_over = preferred and not preferred.proves and program.kind in preferred.takes
    return relaxed.duals is not None and not passed_over


def _bound_by_envelopes(search: Search, box: Program | None) -> Floats | None:
    if box is None:
        search.raise_bound(np.inf)
        return None
    return search.relax(enveloped(box, search.best.x), "bounding with the laws' envelopes").x


def _tighten_while_worthwhile(search: Search, box: Program, point: Floats | None) -> None:
    for number in range(1, ROUNDS + 1):
        if search.finished or (search.best.x is None and number > ROUNDS_WITHOUT_A_POINT):
            return
        search.report(f"tightening ranges, round {number}")
        before = search.bound
        points = [x for x in (search.best.x, point) if x is not None]
        tight = tighten(box, law_columns(box), search.best.objective, points, search.context)
        tight = tight and propagate(tight)
        point = _bound_by_envelopes(search, tight)
        if tight is None or search.finished:
            return
        box = tight
        if point is not None:
            search.descend(point, "solving the exact model from the envelopes' optimum")
        gain, gap = search.bound - before, search.best.objective - before
        if search.best.x is not None and gain < WORTHWHILE * gap:
            return


def _scattered(point: Floats, box: Program, random: np.random.Generator) -> Floats:
    start, columns = point.copy(), law_columns(box)
    start[columns] = random.uniform(box.lower[columns], box.upper[columns])
    return start
