"""Convex relaxations of the laws, and narrower ranges that make them tighter."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from iegs_framework.program import Extension, Outcome, Program

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints
    from iegs_framework.solving import Context

# Added to each range that a solver finds, to cover its tolerances.
MARGIN = 1e-5


def enveloped(program: Program, near: Floats | None = None) -> Program:
    """A convex relaxation: each law gives way to its envelope over the columns' bounds."""
    extension = Extension(program.without_laws())
    for law in program.laws:
        law.envelop(extension, near)
    return extension.build()


def law_columns(program: Program) -> Ints:
    columns: Ints = np.unique(np.concatenate([law.columns.ravel() for law in program.laws]))
    return np.intersect1d(columns, np.flatnonzero(program.lower < program.upper))


def tighten(
    program: Program, columns: Ints, cutoff: float, points: Sequence[Floats], context: Context
) -> Program | None:
    """Shrink these columns' bounds to what the envelopes allow at a cost of at most `cutoff`.

    None means that they allow nothing. `points` are where the relaxation should be tightest.
    """
    relaxation = enveloped(program, points[0] if points else None)
    relaxation = relaxation.replace(integer=np.zeros(relaxation.size, bool))
    if np.isfinite(cutoff):
        relaxation = _with_cutoff(relaxation, cutoff, points)
    # Row 0 holds lower bounds and row 1 negated upper ones, so that both are minima.
    limits = np.stack([program.lower, -program.upper])
    reached = np.full(limits.shape, np.inf)
    asked: list[tuple[int, int]] = []

    def costs() -> Iterator[Floats]:
        for side, sign in enumerate((1.0, -1.0)):
            for column in columns:
                # A bound that some earlier solution already touched cannot move.
                open_ = reached[side, column] > limits[side, column] + 10 * MARGIN
                if open_ and not context.clock.expired:
                    asked.append((side, column))
                    yield sign * np.eye(1, relaxation.size, column)[0]

    for solution in context.solve_for_costs(relaxation, costs()):
        if solution.outcome is Outcome.INFEASIBLE:
            return None if len(asked) == 1 else program
        limits[asked[-1]] = max(limits[asked[-1]], solution.bound - MARGIN)
        if solution.x is not None:
            x = solution.x[: program.size]
            np.minimum(reached, np.stack([x, -x]), out=reached)
    return program.replace(lower=limits[0], upper=-limits[1])


def _with_cutoff(program: Program, cutoff: float, points: Sequence[Floats]) -> Program:
    """Add "cost ≤ cutoff" in linear form, with tangents under the quadratic terms."""
    extension, scale = Extension(program), program.cost_scale
    curvature = program.hessian.diagonal() / scale
    squared = np.flatnonzero(curvature)
    row = program.cost / scale
    if program.hessian.count_nonzero() == len(squared):
        terms = extension.add_columns(len(squared), lower=0)
        row = np.append(row, np.ones(len(squared)))
        centre, weight = points[0][squared], curvature[squared]
        steps = (0, -0.03, 0.03, -0.1, 0.1, -0.25, 0.25, -0.5, 0.5, -1, 1)
        spread = [centre + step * np.maximum(np.abs(centre), 1) for step in steps]
        for at in (*spread, *(point[squared] for point in points[1:])):
            extension.add_rows([(terms, 1), (squared, -weight * at)], lower=-weight * at**2 / 2)
    extension.add_matrix(sparse.csr_array([row]), upper=(cutoff - program.offset) / scale)
    return extension.build()
