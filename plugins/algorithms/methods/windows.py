"""Narrowing the ranges of a large program through small parts of it.

A *group* is a set of columns that laws tie together, such as one period's pipes. Its *window* adds
the groups that share a row with it, such as the periods before and after.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from iegs_framework.program import (
    Extension,
    Outcome,
    Program,
    Solution,
    columns_used,
    compacted,
    select,
)

from ..convex import tolerance
from ..tightening import extremes, law_columns

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints
    from iegs_framework.solving import Context
MARGIN = 1e-5  # on each range, to keep points that are only just feasible


def groups_of(program: Program) -> Ints:
    """A label for each column. A row over two columns of laws, such as a ratio, ties them too."""
    from scipy.sparse.csgraph import connected_components  # Most runs never get here.

    matrix = program.matrix
    pairs = matrix.indices[matrix.indptr[:-1][np.diff(matrix.indptr) == 2][:, None] + [0, 1]]
    ties = [pairs[np.isin(pairs, law_columns(program)).all(axis=1)]]
    for law in program.laws:
        first, *others = law.columns.T
        ties += [np.column_stack([first, other]) for other in others]
    left, right = np.vstack(ties).T
    graph = sparse.csr_array((np.ones(len(left)), (left, right)), shape=(program.size,) * 2)
    return np.asarray(connected_components(graph, directed=False)[1], np.intp)


def tighten_by_windows(
    program: Program, near: Floats, context: Context, wanted: Ints | None = None
) -> Program:
    """Each window starts from the ranges that those before it have found."""
    groups, wanted = groups_of(program), law_columns(program) if wanted is None else wanted
    for group in np.unique(groups[wanted]):
        if context.clock.expired:
            break
        reached = columns_used(select(program, touching=groups == group))
        part = select(program, avoiding=~np.isin(groups, groups[reached]))
        used = np.flatnonzero(columns_used(part) | reached)
        window = compacted(part, used)
        outlined = Extension(window.relaxed())
        for law in window.laws:
            law.outline(outlined, near[used])
        own = np.searchsorted(used, wanted[groups[wanted] == group])
        if tight := extremes(window, outlined.build().continuous(), own, context):
            lower, upper = program.lower.copy(), program.upper.copy()
            lower[used], upper[used] = tight.lower, tight.upper
            program = program.replace(lower=lower, upper=upper)
    return program


def affordable(program: Program, relaxation: Program, optimum: Solution, cutoff: float) -> Program:
    """The ranges within which a column's reduced cost alone does not lift the bound over `cutoff`.

    This is how a window, which has no cost, learns that it cannot shed its way out. The reduced
    costs are those from which the bound was recomputed, so they need not be accurate.
    """
    x, proof = optimum.x, optimum.multipliers
    if x is None or proof is None or proof.at is None or optimum.outcome is not Outcome.OPTIMAL:
        return program
    reduced = relaxation.cost + relaxation.hessian @ proof.at - relaxation.matrix.T @ proof.rows
    if relaxation.cones:
        reduced -= relaxation.cones.matrix.T @ proof.cones
    x, reduced = x[: program.size], reduced[: program.size]
    room = max(cutoff - optimum.bound, 0) + 10 * tolerance(cutoff, relaxation)
    dear = np.abs(reduced) > MARGIN * relaxation.cost_scale
    reach = room / np.where(dear, np.abs(reduced), 1) + MARGIN * np.maximum(np.abs(x), 1)
    lower = np.where(dear & (reduced < 0), np.maximum(program.lower, x - reach), program.lower)
    upper = np.where(dear & (reduced > 0), np.minimum(program.upper, x + reach), program.upper)
    # The bound took the cost's tangent, above which a square rises on both sides.
    curvature = program.hessian.diagonal()
    if program.hessian.count_nonzero() == np.count_nonzero(curvature):
        with np.errstate(divide="ignore"):
            reach, at = np.sqrt(2 * room / curvature) + MARGIN, proof.at[: program.size]
        lower, upper = np.maximum(lower, at - reach), np.minimum(upper, at + reach)
    return program.replace(lower=lower, upper=upper)
