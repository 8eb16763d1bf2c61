"""Duals of convex programs, and bounds from them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints, Sparse
from .extension import Extension
from .program import Cones, Program
from .propagation import propagate

# On a column without a bound, a reduced cost below this share of a typical cost counts as 0.
ROUNDING = 1e-8


def lagrangian_bound(
    program: Program, x: Floats, duals: Floats, cone_duals: Floats | None = None
) -> float:
    """The least of the Lagrangian over the columns' bounds, with the cost linearised at `x`.

    It is a valid bound for any multipliers, however rough.
    `cone_duals` must lie in the cones. Laws and integrality are ignored, which only relaxes.
    """
    duals = np.where(
        np.isfinite(np.where(duals > 0, program.row_lower, program.row_upper)), duals, 0
    )
    sides = np.where(duals > 0, program.row_lower, np.where(duals < 0, program.row_upper, 0))
    gradient = program.hessian @ x + program.cost
    reduced = gradient - program.matrix.T @ duals
    bound = program.objective(x) - gradient @ x + duals @ sides
    if program.cones and cone_duals is not None:
        reduced -= program.cones.matrix.T @ cone_duals
        bound -= program.cones.offset @ cone_duals
    box = propagate(program.without_laws()) or program
    cheapest = np.where(reduced > 0, box.lower, box.upper)
    negligible = np.isinf(cheapest) & (np.abs(reduced) <= ROUNDING * program.cost_scale)
    bound += reduced @ np.where(negligible, x, cheapest)
    return float(bound) if np.isfinite(bound) else -np.inf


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
