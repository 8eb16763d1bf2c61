"""Shutting the compressors and regulators that pass nothing during a loss.

An idle one still ties the pressures at its ends together, which keeps the gas on one side from
being drawn down. The simplified pipes on which a method chooses modes do not show what that costs.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .guard import NOTICEABLE

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints
    from iegs_framework.program import Program, Solution


def with_idle_shut(
    program: Program, closers: Ints, found: Solution, solve: Callable[[Program, Floats], Solution]
) -> Solution:
    """Set each switch that the point allows and solve again from there, for as long as it pays."""
    while found.x is not None and len(idle := _idle(program, closers, found.x)):
        x = found.x.copy()
        x[idle] = 1
        shut = solve(program.fix_integers(x), x)
        if shut.x is None or shut.objective >= found.objective:
            break
        found = shut
    return found


def _idle(program: Program, closers: Ints, x: Floats) -> Ints:
    closers = closers[program.integer[closers] & (x[closers] < 0.5)]
    entries = program.matrix[:, closers].tocoo()
    row, after = entries.row, (program.matrix @ x)[entries.row] + entries.data
    beyond = np.maximum(program.row_lower[row] - after, after - program.row_upper[row])
    return np.delete(closers, entries.col[beyond > NOTICEABLE])
