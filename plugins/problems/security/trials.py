"""Looking for a way to run the gas network through a loss, after a given schedule."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.program import FEASIBLE

from .stops import with_idle_shut

if TYPE_CHECKING:
    from iegs_framework.arrays import Flags, Floats
    from iegs_framework.plugin import Method
    from iegs_framework.program import Program, Solution
    from iegs_framework.solving import Context

    from .losses import Loss


def try_loss(
    x: Floats, method: Method, piece: tuple[Loss, Flags], context: Context
) -> tuple[Floats, Floats]:
    """The network's states, and for each start the gas that they lack: infinite if none was found.

    To miss a way through does no harm. That loss then becomes part of the schedule's program.
    """

    def descend(posed: Program, start: Floats) -> Solution:
        return context.solve(posed, start=start, local=True, good_enough=FEASIBLE)

    loss, starts = piece
    point, lacking = loss.as_scheduled(x), np.where(starts, np.inf, 0)
    waiting = [starts] if starts.any() else []
    while waiting and not context.clock.expired:
        some = waiting.pop()
        program, at = loss.trial(some, x)
        guess, found = np.zeros(program.size), None
        guess[at[at >= 0]] = point[at >= 0]
        stops = at[loss.stops][at[loss.stops] >= 0]
        if program.integer.sum() == program.integer[stops].sum():
            first = descend(program.fix_integers(guess), guess)
            if first.objective > FEASIBLE:
                first = with_idle_shut(program, stops, first, descend)
            found = first.x
        if found is None or not program.admits(found):
            with context.changed(wants_duals=True):
                found = method.solve(program, context.nested(gap=FEASIBLE)).x
        if found is not None and program.admits(found):
            own = loss.columns(some)
            point[own] = found[at[own]]
            lacking[some] = point[loss.slacks[some]].max(axis=3).sum(axis=(1, 2))
        elif some.sum() > 1:
            early = some.cumsum() <= some.sum() // 2
            waiting += [some & early, some & ~early]
    return point, lacking
