"""Rounds in which ranges are narrowed, so that the laws' envelopes give a better bound."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count, islice
from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.program import Program, Solution, propagate

from ..convex import MANY_INTEGERS
from ..tightening import enveloped, law_columns, tighten
from .windows import affordable, groups_of, tighten_by_windows

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints

    from .search import Search

    # After each round, the narrower ranges and a point from which a local solve is worth a try.
    Rounds = Iterator[tuple[Program, Floats | None]]

# Narrowing stops once a round closes less than this share of the gap that is left.
WORTHWHILE = 0.05
ROUNDS = 20
# A round narrows every column by windows if there are few, and otherwise the weightiest.
FEW_COLUMNS, WEIGHTIEST = 2000, 600
ROUNDS_WITHOUT_A_POINT = 4


def narrow_while_worthwhile(search: Search, box: Program, rounds: Rounds) -> Program:
    """Returns the last box, which holds every point that is cheaper than the best."""
    before = search.bound
    for number, (narrower, point) in enumerate(islice(rounds, ROUNDS), 1):
        box = narrower
        if point is not None and not search.finished:
            search.descend(point, "solving the exact model from the point of the last bound")
        if search.best.x is None:
            worthwhile = number < ROUNDS_WITHOUT_A_POINT
        else:
            worthwhile = not search.bound - before < WORTHWHILE * (search.best.objective - before)
        if not worthwhile:
            break
        before = search.bound
    return box


def bound_by_envelopes(search: Search, box: Program | None) -> Floats | None:
    if box is None:
        search.raise_bound(np.inf)
        return None
    relaxation = enveloped(box, search.best.x)
    if search.best.x is not None and box.integer.sum() >= MANY_INTEGERS:
        # Branching over so many rows would not end. The point has no whole integers to try.
        search.relax(relaxation.continuous(), "raising the bound, with more of the physics")
        return None
    return search.relax(relaxation, "raising the bound, with more of the physics").x


def over_the_whole(search: Search, box: Program, point: Floats | None) -> Rounds:
    context, numbers = search.context, count(1)
    while not search.finished:
        search.report(f"narrowing the ranges of flows and pressures, round {next(numbers)}")
        points = [x for x in (search.best.x, point) if x is not None]
        # Some time is kept for the bound that the narrower ranges give.
        with context.limited_to(0.8 * context.clock.seconds_left):
            tight = tighten(box, law_columns(box), search.best.objective, points, context)
        tight = tight and propagate(tight)
        point = bound_by_envelopes(search, tight)
        box = tight or box
        yield box, point


def has_windows(box: Program) -> bool:
    """Whether there are more groups than one window would hold."""
    return len(np.unique(groups_of(box)[law_columns(box)])) > 3


def around_the_best(search: Search, box: Program, *, windows: bool) -> Rounds:
    """Ranges in which no column alone lifts the bound above the best cost.

    With `windows`, those that matter most are also narrowed through small parts of the program.
    """
    context, numbers = search.context, count(1)

    def bound(*near: Floats) -> tuple[Program, Solution, float]:
        started = context.clock.elapsed
        relaxation = enveloped(box, search.best.x, *near).continuous()
        optimum = context.solve(relaxation, proof=True)
        search.raise_bound(optimum.bound)
        # The next bound's envelopes may have twice the rows.
        return relaxation, optimum, 3 * (context.clock.elapsed - started)

    if search.finished:
        return
    relaxation, optimum, kept_s = bound()
    while not search.finished and optimum.x is not None and context.clock.seconds_left >= kept_s:
        how = "in windows of three periods" if windows else "by their cost"
        search.report(f"narrowing the ranges of flows and pressures {how}, round {next(numbers)}")
        box = propagate(affordable(box, relaxation, optimum, search.best.objective)) or box
        if windows:
            wanted, near = _weightiest(box, relaxation, optimum), np.asarray(search.best.x)
            with context.limited_to(context.clock.seconds_left - kept_s):
                box = propagate(tighten_by_windows(box, near, context, wanted)) or box
        relaxation, optimum, kept_s = bound(optimum.x[: box.size])
        yield box, None if optimum.x is None or box.integer.any() else optimum.x[: box.size]


def _weightiest(box: Program, relaxation: Program, optimum: Solution) -> Ints:
    """The columns of the equations on whose envelopes the bound leans most, or all if few."""
    columns = law_columns(box)
    if len(columns) <= FEW_COLUMNS or optimum.duals is None:
        return columns
    leaning = (np.abs(optimum.duals[box.rows :]) @ abs(relaxation.matrix[box.rows :]))[columns]
    weights = leaning * (box.upper - box.lower)[columns]
    return np.sort(columns[np.argsort(-weights)[:WEIGHTIEST]])
