"""A convex program in other units, for when its typical sizes turn out to be far off."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..arrays import Floats, Sparse
from .program import Cones, Program
from .solution import Multipliers, Solution

# A column that comes out this many times its typical size costs a solver digits.
OUTSIZED = 100.0


def is_outsized(x: Floats | None) -> bool:
    return x is not None and bool(OUTSIZED < np.abs(x).max(initial=0) < np.inf)


class Rescaling:
    """`program` has the same points as the original, and no entry much above 1 at `near`."""

    def __init__(self, original: Program, near: Floats) -> None:
        self._original = original
        self.units = np.where(original.integer, 1, _power_of_two(np.abs(near)))
        units = sparse.diags_array(self.units)
        matrix = original.matrix @ units
        largest, entries = np.zeros(original.rows), matrix.tocoo()
        np.maximum.at(largest, entries.row, np.abs(entries.data))
        self._rows = 1 / _power_of_two(largest)
        cones, self._boost = original.cones, sparse.csr_array((0, 0))
        if cones:
            self._boost = _balancing(cones, near)
            cones = Cones(
                self._boost @ cones.matrix @ units, self._boost @ cones.offset, cones.sizes
            )
        self.program = original.replace(
            lower=original.lower / self.units,
            upper=original.upper / self.units,
            cost=original.cost * self.units,
            hessian=sparse.csr_array(units @ original.hessian @ units),
            matrix=sparse.csr_array(sparse.diags_array(self._rows) @ matrix),
            row_lower=original.row_lower * self._rows,
            row_upper=original.row_upper * self._rows,
            cones=cones,
        )

    def restore(self, solution: Solution) -> Solution:
        """A solution of `program` in the units of the original."""
        proof = solution.multipliers
        return solution.replace(
            x=None if solution.x is None else solution.x * self.units,
            duals=None if solution.duals is None else solution.duals * self._rows,
            multipliers=proof
            and Multipliers(
                proof.rows * self._rows,
                None if proof.cones is None else self._boost.T @ proof.cones,
                None if proof.at is None else proof.at * self.units,
            ),
        )


def _power_of_two(sizes: Floats) -> Floats:
    """At least 1. Scaling by these rounds nothing."""
    return np.exp2(np.round(np.log2(np.maximum(sizes, 1.0))), dtype=float)


def _balancing(cones: Cones, near: Floats) -> Sparse:
    """A map of each cone onto itself, after which its entries are about 1 at `near`.

    With u the largest entry of its tail, a cone says (t + u)·(t − u) ≥ ‖the rest‖². Each factor
    is divided by its own size, so that the smaller is not lost in the difference of the larger.
    """
    values, heads = cones.matrix @ near + cones.offset, cones.heads
    places, sizes = np.arange(len(values)), np.abs(values)
    sizes[heads] = -1
    widest = np.lexsort((-sizes, np.repeat(heads, cones.sizes)))[heads]
    # A cone without a tail is only divided by its size.
    spread = np.where(widest == heads, 0, values[widest])
    plus, minus = (1 / _power_of_two(values[heads] + sign * spread) for sign in (1, -1))
    diagonal = np.repeat(np.sqrt(plus * minus), cones.sizes)
    diagonal[heads] = diagonal[widest] = (plus + minus) / 2
    weights = np.concatenate([diagonal, (plus - minus) / 2, (plus - minus) / 2])
    rows, columns = np.concatenate([places, heads, widest]), np.concatenate([places, widest, heads])
    return sparse.csr_array((weights, (rows, columns)), (len(values),) * 2)
