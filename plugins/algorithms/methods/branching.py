"""Handing what is left of a search to a global solver."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.program import Outcome, Program

from .loops import with_broken_loops

if TYPE_CHECKING:
    from .search import Search


def branch(search: Search, box: Program, seconds: float | None) -> None:
    search.report("searching all schedules with a global solver")
    context = search.context
    clock = context.clock.while_gaining(search.patience_s / 4, search.best.objective, search.bound)
    # A little time is kept, to polish a better point and find its prices.
    clock = clock.within(min(seconds or np.inf, 0.9 * context.clock.seconds_left))
    start, gap = search.best.x, 0.9 * context.limits.gap
    while True:
        with context.changed(clock=clock):
            found = context.solve(box, proof=True, start=start, gap=gap)
        if found.x is not None and found.objective < search.best.objective:
            own = found.restricted_to(search.program)
            search.offer(own)
            search.descend(own.x, "refining the global solver's schedule")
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
