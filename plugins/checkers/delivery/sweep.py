"""Many solves with one matrix that ties each period only to the next, from the last one back."""

from __future__ import annotations

from typing import Any

import numpy as np

from iegs_framework.arrays import Floats, Ints


class Sweep:
    """A period's unknowns are what its own and later sides give, less a gain on the one before."""

    def __init__(self, matrix: Any, period: Ints) -> None:
        self._steps: list[tuple[Ints, Floats, Any, Ints, Floats]] = []
        later, felt, gain = np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros((0, 0))
        for t in range(period.max(), -1, -1):
            now, before = np.flatnonzero(period == t), np.flatnonzero(period == t - 1)
            rows = matrix[now]
            own, ahead = rows[:, now].toarray(), rows[:, later]
            own[:, np.searchsorted(now, felt)] -= ahead @ gain
            inverse, felt = np.linalg.inv(own), before[abs(rows[:, before]).sum(axis=0) > 0]
            later, gain = now, inverse @ rows[:, felt].toarray()
            self._steps.append((now, inverse, ahead, felt, gain))

    def solve(self, sides: Floats) -> Floats:
        result, carried = np.empty(sides.shape), sides[:0]
        for now, inverse, ahead, _, _ in self._steps:
            pushed = sides[now] - ahead @ carried
            busy = pushed.any(axis=1)
            result[now] = carried = inverse[:, busy] @ pushed[busy]
        for now, _, _, felt, gain in reversed(self._steps):
            result[now] -= gain @ result[felt]
        return result
