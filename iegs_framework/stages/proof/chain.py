"""Solving a system whose periods touch only their neighbours, for thousands of right-hand sides."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, Sparse

WIDEST = 2500  # unknowns in a period


class Chain:
    """Block elimination with dense blocks, which beats a sparse solve by far on many sides."""

    def __init__(self, matrix: Sparse, period: Ints) -> None:
        self._blocks = [np.flatnonzero(period == t) for t in np.unique(period)]
        self._below = [matrix[now][:, before] for before, now in pairwise(self._blocks)]
        self._inverses: list[Floats] = []
        # For each period but the last: the unknowns of the next that it depends on, and how.
        self._feels: list[tuple[Ints, Floats]] = []
        for t, now in enumerate(self._blocks):
            block = matrix[now][:, now].toarray()
            if t:
                above = sparse.csr_array(matrix[self._blocks[t - 1]][:, now])
                felt = np.unique(above.indices)
                self._feels.append((felt, self._inverses[-1] @ above[:, felt]))
                block[:, felt] -= self._below[t - 1] @ self._feels[-1][1]
            self._inverses.append(np.linalg.inv(block))

    @staticmethod
    def suits(matrix: Sparse, period: Ints) -> bool:
        rows, columns = matrix.nonzero()
        neighbourly = (np.abs(period[rows] - period[columns]) <= 1).all()
        return bool(neighbourly and period.min() >= 0 and np.bincount(period).max() <= WIDEST)

    def solve(self, sides: Floats) -> Floats:
        parts: list[Floats] = []
        for t, (now, inverse) in enumerate(zip(self._blocks, self._inverses, strict=True)):
            side = sides[now] - self._below[t - 1] @ parts[-1] if t else sides[now]
            used = np.flatnonzero(side.any(axis=1))
            parts.append(inverse[:, used] @ side[used])
        solution = np.empty(sides.shape)
        for t in reversed(range(len(parts))):
            if t < len(self._feels):
                felt, effect = self._feels[t]
                parts[t] -= effect @ parts[t + 1][felt]
            solution[self._blocks[t]] = parts[t]
        return solution
