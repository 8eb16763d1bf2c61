"""Two simplifications that keep a program's rows in their places."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .program import Cones, Program

# Bounds that are closer than this, or that cross by less, are one value.
SAME = 1e-8


def rows_into_bounds(program: Program) -> Program:
    matrix = program.matrix
    lower, upper = program.lower.copy(), program.upper.copy()
    row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
    pattern = sparse.csr_array(
        ((matrix.data != 0) * 1.0, matrix.indices, matrix.indptr), matrix.shape
    )
    places = np.arange(program.size)
    while True:
        free = lower < upper
        inequality = (row_lower < row_upper) & (np.isfinite(row_lower) | np.isfinite(row_upper))
        count, constant = pattern @ free, matrix @ np.where(free, 0, lower)
        met = (
            inequality
            & (count == 0)
            & (row_lower - SAME <= constant)
            & (constant <= row_upper + SAME)
        )
        row_lower[met], row_upper[met] = -np.inf, np.inf
        rows = np.flatnonzero(inequality & (count == 1))
        if not len(rows):
            break
        # With one free column in a row, sums over the free ones pick out its place and weight.
        columns, weights = (pattern @ (free * places))[rows].astype(np.intp), (matrix @ free)[rows]
        ends = np.sort(
            (np.stack([row_lower, row_upper])[:, rows] - constant[rows]) / weights, axis=0
        )
        low, high = lower.copy(), upper.copy()
        np.maximum.at(low, columns, ends[0])
        np.minimum.at(high, columns, ends[1])
        low = np.where(program.integer, np.ceil(low - SAME), low)
        high = np.where(program.integer, np.floor(high + SAME), high)
        if (low > high + SAME).any():
            break  # It is infeasible, which a solver will say.
        closed = high - low <= SAME
        low[closed] = high[closed] = np.clip(low, lower, upper)[closed]
        lower, upper = low, high
        row_lower[rows], row_upper[rows] = -np.inf, np.inf
    integer = program.integer & (lower < upper)
    return program.replace(
        lower=lower, upper=upper, integer=integer, row_lower=row_lower, row_upper=row_upper
    )


def without_fixed_columns(program: Program) -> Program:
    free = program.lower < program.upper
    fixed = np.where(free, 0, program.lower)
    matrix, shift, cones = program.matrix[:, free], program.matrix @ fixed, program.cones
    row_lower, row_upper = program.row_lower - shift, program.row_upper - shift
    idle = (np.diff(matrix.indptr) == 0) & (row_lower <= SAME) & (row_upper >= -SAME)
    row_lower[idle], row_upper[idle] = -np.inf, np.inf
    return Program(
        program.lower[free],
        program.upper[free],
        program.integer[free],
        (program.cost + program.hessian @ fixed)[free],
        program.hessian[free][:, free],
        program.objective(fixed),
        matrix,
        row_lower,
        row_upper,
        cones and Cones(cones.matrix[:, free], cones.offset + cones.matrix @ fixed, cones.sizes),
    )
