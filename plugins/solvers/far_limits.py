"""Limits so far off that they stand for "none", and spoil a solver's relative tolerances."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.program import Outcome, Program, Solution

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats

FAR = 1e5  # in typical sizes, as programs are scaled


def near_limits_first(program: Program, solve: Callable[[Program], Solution]) -> Solution:
    """Solve without the far limits, which only relaxes, and again with them if they matter."""
    limits = {
        "lower": _without(program.lower, program.upper, -1),
        "upper": _without(program.upper, program.lower, 1),
        "row_lower": _without(program.row_lower, program.row_upper, -1),
        "row_upper": _without(program.row_upper, program.row_lower, 1),
    }
    if all(np.array_equal(values, getattr(program, name)) for name, values in limits.items()):
        return solve(program)
    relaxed = program.replace(**limits)
    solution = solve(relaxed)
    if solution.x is None:
        mattered = solution.outcome is Outcome.UNBOUNDED or solution.failed
    else:
        mattered = program.violation(solution.x) > relaxed.violation(solution.x)
    return solve(program) if mattered else solution


def _without(limits: Floats, opposite: Floats, sign: int) -> Floats:
    return np.where((sign * limits > FAR) & (limits != opposite), sign * np.inf, limits)
