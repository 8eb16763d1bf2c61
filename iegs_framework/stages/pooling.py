"""Loads that enter the side block only through their sum."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from ..program import Program, propagate
from ..program.parts import nonlinear_columns

CANCELLED = 1e-12


def pooled_ranges(limits: Program, side: Program, loads: Ints) -> Floats:
    """The lowest and highest loads, drawn together so that each pool's sum spans what it can.

    A pool is the loads that each appear in one and the same row of `side`, and nowhere else in it.
    """
    ranges = np.stack([limits.lower, limits.upper])[:, loads]
    entries = sparse.csc_array(side.matrix[:, loads])
    entries.eliminate_zeros()
    curved = nonlinear_columns(side)[loads]
    plain = (np.diff(entries.indptr) == 1) & ~curved & np.isfinite(ranges).all(axis=0)
    members = np.flatnonzero(plain)
    rows, weights = entries.indices[entries.indptr[members]], entries.data[entries.indptr[members]]
    _, heads, pool = np.unique(rows, return_index=True, return_inverse=True)
    if len(heads) == len(members):
        return ranges
    # Each pool's first load comes to stand for the whole sum, so that the others cancel in any
    # row that limits only the sum.
    weights, columns = weights / weights[heads][pool], loads[members]
    others = np.setdiff1d(np.arange(len(members)), heads)
    places = columns[heads][pool[others]], columns[others]
    taken = limits.matrix @ sparse.csr_array((weights[others], places), (limits.size,) * 2)
    matrix = sparse.csr_array(limits.matrix - taken)
    matrix.data[np.abs(matrix.data) < CANCELLED] = 0
    terms = np.sort(weights * ranges[:, members], axis=0)
    loose = np.stack([np.bincount(pool, end) for end in terms])
    lower, upper = limits.lower.copy(), limits.upper.copy()
    lower[columns[heads]], upper[columns[heads]] = loose
    box = propagate(limits.replace(matrix=matrix, lower=lower, upper=upper).continuous())
    if box is None:
        return ranges
    tight = np.stack([box.lower, box.upper])[:, columns[heads]]
    width = np.ptp(loose, axis=0)
    shares = np.where(width > 0, (tight - loose[0]) / np.where(width > 0, width, 1), 0)
    ranges[:, members] = np.sort((terms[0] + shares[:, pool] * np.ptp(terms, axis=0)) / weights, 0)
    return ranges
