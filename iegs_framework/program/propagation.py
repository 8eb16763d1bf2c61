"""Bounds that follow from a program's rows and laws by interval arithmetic."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from .program import Program

# Added to every derived bound, so that rounding can never cut off a feasible point.
MARGIN = 1e-7
# The share of a sum's terms that rounding may take, which tells beside a far limit.
ROUNDING = 1e-15


def propagate(program: Program, rounds: int = 40) -> Program | None:
    """The program with tighter column bounds, or None if they show it to be infeasible."""
    entries = program.matrix.tocoo()
    rows, columns, weights = (
        part[entries.data != 0] for part in (entries.row, entries.col, entries.data)
    )
    lower, upper = program.lower.copy(), program.upper.copy()
    for _ in range(rounds):
        low, high = lower.copy(), upper.copy()
        least = weights * np.where(weights > 0, lower[columns], upper[columns])
        most = weights * np.where(weights > 0, upper[columns], lower[columns])
        ceiling = (program.row_upper[rows] + MARGIN - _others(least, rows, -np.inf)) / weights
        floor = (program.row_lower[rows] - MARGIN - _others(most, rows, np.inf)) / weights
        np.minimum.at(high, columns, np.where(weights > 0, ceiling, floor))
        np.maximum.at(low, columns, np.where(weights > 0, floor, ceiling))
        if (low > high).any():
            return None
        for law in program.laws:
            law.narrow(low, high)
        low, high = np.maximum(lower, low - MARGIN), np.minimum(upper, high + MARGIN)
        low = np.where(program.integer, np.ceil(low), low)
        high = np.where(program.integer, np.floor(high), high)
        if (low > high).any():
            return None
        settled = (low <= lower + 1e-3).all() and (high >= upper - 1e-3).all()
        lower, upper = low, high
        if settled:
            break
    return program.replace(lower=lower, upper=upper)


def _others(terms: Floats, rows: Ints, infinity: float) -> Floats:
    """For each term, the sum of the other terms of its row, rounded towards `infinity`."""
    endless = np.isinf(terms)
    finite = np.where(endless, 0.0, terms)
    rest = np.bincount(rows, finite)[rows] - finite
    rest += np.sign(infinity) * ROUNDING * np.bincount(rows, np.abs(finite))[rows]
    return np.where(np.bincount(rows, endless)[rows] > endless, infinity, rest)
