"""The narrowest ranges that a relaxation leaves to some columns."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Ints
from ..program import Outcome, Program

if TYPE_CHECKING:
    from .context import Context

# Added to each range, as a share of its end or of 1, to keep points that are only just feasible.
MARGIN = 1e-5


def extremes(
    program: Program, relaxation: Program, columns: Ints, context: Context
) -> Program | None:
    """`program` with these columns' least and greatest values in `relaxation` as their bounds."""
    # Row 0 holds lower bounds and row 1 negated upper ones, so that both are minima.
    limits = np.stack([program.lower, -program.upper])
    reached = np.full(limits.shape, np.inf)
    relaxation = relaxation.with_linear_cost(np.zeros(relaxation.size))
    solve, solved = context.open(relaxation), 0
    for (side, sign), column in product(enumerate((1.0, -1.0)), columns):
        # A bound that some earlier solution already touched cannot move.
        if context.clock.expired or reached[side, column] <= limits[side, column] + 10 * MARGIN:
            continue
        solution = solve(relaxation.replace(cost=sign * np.eye(1, relaxation.size, column)[0]))
        if solution.outcome is Outcome.INFEASIBLE:
            return program if solved else None
        solved += 1
        least = solution.bound - MARGIN * max(abs(solution.bound), 1)
        limits[side, column] = max(limits[side, column], least)
        if solution.x is not None:
            x = solution.x[: program.size]
            np.minimum(reached, np.stack([x, -x]), out=reached)
    return program.replace(lower=limits[0], upper=-limits[1])
