"""The linear system of a Newton step."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats

    from .form import Form

REFINEMENTS = 3
EXACT = 1e-6  # a relative error that needs no refinement


class NewtonSystem:
    """[W + diagonal, Jᵀ; J, −slack], with W + diagonal positive definite.

    Such a matrix can be factored in any order, so one order with little fill serves every step.
    """

    def __init__(self, form: Form) -> None:
        self._equations, order = form.equations, form.size + form.equations
        each = np.arange(order, dtype=np.int64)
        rows = np.concatenate([each, form.hessian.rows, form.jacobian.columns])
        columns = np.concatenate([each, form.hessian.columns, form.size + form.jacobian.rows])
        places, self._slots = np.unique(columns * order + rows, return_inverse=True)
        starts = np.searchsorted(places // order, np.arange(order + 1))
        self._upper = sparse.csc_array((np.zeros(len(places)), places % order, starts))
        self._factors: Any = None
        self.error = 0.0  # of the last solve, as a share of its right-hand side

    def factor(self, diagonal: Floats, slack: float, slopes: Floats, squares: Floats) -> None:
        import qdldl

        entries = np.concatenate([diagonal, np.full(self._equations, -slack), squares, slopes])
        self._upper.data[:] = np.bincount(self._slots, entries)
        self._diagonal, self._lower = self._upper.diagonal(), self._upper.T
        if self._factors is None:
            self._factors = qdldl.Solver(self._upper, upper=True)
        else:
            self._factors.update(self._upper, upper=True)

    def solve(self, sides: Floats) -> Floats:
        size = np.abs(sides).max() or 1.0
        best, left, self.error = np.zeros(len(sides)), sides, np.inf
        for _ in range(1 + REFINEMENTS):
            step = best + self._factors.solve(left)
            left = sides - (self._upper @ step + self._lower @ step - self._diagonal * step)
            before, error = self.error, np.abs(left).max() / size
            if error < before:
                best, self.error = step, error
            if not EXACT < error < before / 2:
                break
        return best
