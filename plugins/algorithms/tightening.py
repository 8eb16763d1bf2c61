"""Convex relaxations of the laws, and narrower ranges that make them tighter."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from iegs_framework.program import Extension, Program
from iegs_framework.solving import extremes as extremes

from .convex import tolerance, under_tangents

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints
    from iegs_framework.solving import Context


def enveloped(program: Program, *points: Floats | None) -> Program:
    """A relaxation with each law's envelope over the columns' bounds, tightest at the points."""
    extension = Extension(program.relaxed())
    for law, near in product(program.laws, points or [None]):
        law.envelop(extension, near)
    return extension.build()


def nonlinear_equations(program: Program) -> int:
    return sum(map(len, program.laws)) + sum(len(part.lower) for part in program.smooth)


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
    relaxation = enveloped(program, *points[:1]).continuous()
    if np.isfinite(cutoff):
        relaxation = _with_cutoff(relaxation, cutoff + tolerance(cutoff, program), points)
    return extremes(program, relaxation, columns, context)


def _with_cutoff(program: Program, cutoff: float, points: Sequence[Floats]) -> Program:
    padded = [np.append(point, np.zeros(program.size - len(point))) for point in points]
    linear, scale = under_tangents(program, padded), program.cost_scale
    extension = Extension(linear)
    extension.add_matrix(
        sparse.csr_array([linear.cost / scale]), upper=(cutoff - linear.offset) / scale
    )
    return extension.build()
