"""The dual of a convex program, as part of another program."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from iegs_framework.arrays import Floats, Ints, Sparse
from iegs_framework.program import Cones, Extension, Program


@dataclass(frozen=True)
class Dual:
    """Dual variables in an extension. Each map takes `columns` to a quantity of the dual."""

    columns: Ints
    objective: Floats  # to be maximised
    row_duals: Sparse
    stationarity: Ints  # the row that says "gradient = cost" for each primal column


def add_dual(extension: Extension, program: Program, largest: Floats | float = np.inf) -> Dual:
    """Add the dual of a program with a linear cost, whose rows' duals are at most `largest`.

    Limiting a row's dual is the same as letting the primal break that row at that price.
    """
    matrix = sparse.vstack([program.matrix, sparse.eye_array(program.size)], "csr")
    lower, upper = (
        np.append(program.row_lower, program.lower),
        np.append(program.row_upper, program.upper),
    )
    limit = np.append(np.broadcast_to(largest, program.rows), np.full(program.size, np.inf))
    equal = lower == upper
    floors, caps = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper) & ~equal)
    rows = np.append(floors, caps)
    columns = extension.add_columns(
        len(rows),
        np.append(np.where(equal[floors], -limit[floors], 0), -limit[caps]),
        np.append(limit[floors], np.zeros(len(caps))),
    )
    objective = np.append(lower[floors], upper[caps])
    gather = sparse.csr_array(
        (np.ones(len(rows)), (rows, np.arange(len(rows)))), (len(lower), len(rows))
    )
    gradient, cones = matrix.T @ gather, None
    if program.cones:
        count = len(program.cones.offset)
        cones = Cones(
            sparse.eye_array(count, len(rows) + count, k=len(rows), format="csr"),
            np.zeros(count),
            program.cones.sizes,
        )
        columns = np.append(columns, extension.add_columns(count))
        objective = np.append(objective, -program.cones.offset)
        gradient = sparse.hstack([gradient, program.cones.matrix.T])
    gather.resize((len(lower), len(columns)))
    rules = Program.empty().replace(
        matrix=gradient, row_lower=program.cost, row_upper=program.cost, cones=cones
    )
    return Dual(columns, objective, gather[: program.rows], extension.include(rules, columns))
