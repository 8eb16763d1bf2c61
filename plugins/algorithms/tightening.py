"""Convex relaxations of the laws, and narrower ranges that make them tighter."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from iegs_framework.program import Extension, Outcome, Program

from .integers import under_tangents

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints
    from iegs_framework.solving import Context

# Added to each range that a solver finds, to cover its tolerances.
MARGIN = 1e-5


def relaxed(program: Program) -> Program:
    """The cheapest relaxation: of each law, only the convex part that needs no bounds."""
    extension = Extension(program.without_laws())
    for law in program.laws:
        law.relax(extension)
    return extension.build()


def enveloped(program: Program, near: Floats | None = None) -> Program:
    """A tighter relaxation, with each law's envelope over the columns' bounds as well."""
    extension = Extension(relaxed(program))
    for law in program.laws:
        law.envelop(extension, near)
    return extension.build()


def law_columns(program: Program) -> Ints:
    columns = [column for law in program.laws for column in law.columns.ravel()]
    ranges = program.upper - program.lower
    return np.intersect1d(
        np.array(columns, np.intp), np.flatnonzero((ranges > 0) & np.isfinite(ranges))
    )


def tighten(
    program: Program, columns: Ints, cutoff: float, points: Sequence[Floats], context: Context
) -> Program | None:
    """Shrink these columns' bounds to what the envelopes allow at a cost of at most `cutoff`.

    None means that they allow nothing. `points` are where the relaxation should be tightest.
    """
    relaxation = enveloped(program, points[0] if points else None).continuous()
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
    padded = [np.append(point, np.zeros(program.size - len(point))) for point in points]
    linear, scale = under_tangents(program, padded), program.cost_scale
    extension = Extension(linear)
    extension.add_matrix(
        sparse.csr_array([linear.cost / scale]), upper=(cutoff - linear.offset) / scale
    )
    return extension.build()
