"""Weymouth's law for a corridor of parallel pipes, of which it is not yet known which exist."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy import sparse

from iegs_framework.program import Extension, Law

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints

# Tangents lie this far apart in √drop, so they miss the drop by under 0.1 % of a squared pressure.
SPACING, MOST_TANGENTS = 0.06, 20
ROOM = 1e-9  # on each range of drops, for rounding
# The narrowest range of √drop. The square of a narrower one is lost in a solver's tolerances, and
# its presolve may then rule out a design that can run.
LEAST = 1e-3


@dataclass(frozen=True, eq=False)
class Corridor(Law):
    """part·|part| = weight·conductance²·drop, for each choice of pipes in each corridor.

    The drop is from_gain·from_square − to_gain·to_square. The choices of a corridor have the same
    `total`, which is the sum of their parts. One has the weight 1, and the others 0.
    """

    variables = ("total", "part", "weight", "from_square", "to_square")

    total: Ints
    part: Ints
    weight: Ints
    from_square: Ints
    to_square: Ints
    conductance: Floats
    from_gain: Floats
    to_gain: Floats

    def residual(self, x: Any) -> Any:
        drop = x[self.from_square] * self.from_gain - x[self.to_square] * self.to_gain
        return x[self.part] * abs(x[self.part]) - x[self.weight] * drop * self.conductance**2

    def rescaled(self, scale: Floats) -> Self:
        from_gain = self.from_gain * scale[self.from_square]
        to_gain = self.to_gain * scale[self.to_square]
        square = np.minimum(from_gain, to_gain)
        return replace(
            self,
            conductance=self.conductance * np.sqrt(square) / scale[self.part],
            from_gain=from_gain / square,
            to_gain=to_gain / square,
        )

    def narrow(self, lower: Floats, upper: Floats) -> None:
        least, most = self._drops(lower, upper)
        np.maximum.at(lower, self.part, -self.conductance * np.sqrt(np.maximum(-least, 0)))
        np.minimum.at(upper, self.part, self.conductance * np.sqrt(np.maximum(most, 0)))

    def envelop(self, extension: Extension, near: Floats | None) -> None:
        """The convex hull over all choices and both directions, with a binary for the direction."""
        least, most = self._drops(extension.lower, extension.upper)
        low, high = extension.lower[self.total], extension.upper[self.total]
        ahead, flow, drop = self._one_way(extension, least, most, low, high)
        astern, back, rise = self._one_way(extension, -most, -least, -high, -low)
        extension.add_rows([(ahead, 1), (astern, 1), (self.weight, -1)], 0, 0)
        extension.add_rows([(flow, 1), (back, -1), (self.part, -1)], 0, 0)
        _, first, corridor = np.unique(self.total, return_index=True, return_inverse=True)
        count, each = len(first), np.arange(len(first))
        forward = extension.add_columns(count, 0, 1, integer=True)
        pressures = [
            (each, self.from_square[first], -self.from_gain[first]),
            (each, self.to_square[first], self.to_gain[first]),
        ]
        sums: list[list[tuple[Ints, Ints, Any]]] = [
            [(corridor, ahead, 1), (each, forward, -1)],
            [(corridor, drop, 1), (corridor, rise, -1), *pressures],
        ]
        for terms in sums:
            rows, columns, weights = np.hstack([np.broadcast_arrays(*term) for term in terms])
            places = rows.astype(np.intp), columns.astype(np.intp)
            extension.add_matrix(sparse.csr_array((weights.astype(float), places)), 0, 0)

    def _drops(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        least = self.from_gain * lower[self.from_square] - self.to_gain * upper[self.to_square]
        most = self.from_gain * upper[self.from_square] - self.to_gain * lower[self.to_square]
        return least - ROOM, most + ROOM

    def _one_way(
        self, extension: Extension, least: Floats, most: Floats, low: Floats, high: Floats
    ) -> tuple[Ints, Ints, Ints]:
        """Columns for the weight w, the flow f and the drop d of each choice, in one direction.

        With u = f / conductance from w·a to w·b, the drop is u²/w. That is above each tangent,
        2·s·u − s²·w, and under the chord (a + b)·u − a·b·w. Without pipes, any drop will do.
        """
        is_open = self.conductance > 0
        per_flow = 1 / np.where(is_open, self.conductance, np.inf)
        a, b = np.sqrt(np.maximum(least, 0)), np.sqrt(np.maximum(most, 0))
        a[is_open] = np.maximum(a[is_open], low[is_open] * per_flow[is_open])
        b[is_open] = np.minimum(b[is_open], high[is_open] * per_flow[is_open])
        possible = (most >= 0) & (a <= b) & (is_open | ((low <= 0) & (high >= 0)))
        a = np.where(possible & (a > LEAST), a, 0)
        b = np.where(possible & (b > 0), np.maximum(b, a + LEAST), 0)
        weight = extension.add_columns(len(self), 0, possible)
        flow = extension.add_columns(len(self), 0, b * self.conductance)
        drop = extension.add_columns(len(self), 0, b**2)

        def add(which: Any, by_drop: Any, by_flow: Any, by_weight: Any, **side: float) -> None:
            factors = np.broadcast_arrays(by_drop, by_flow, by_weight, a)
            terms = zip((drop, flow, weight), factors, strict=False)
            if (kept := np.flatnonzero(which & possible)).size:
                extension.add_rows([(own[kept], factor[kept]) for own, factor in terms], **side)

        add(is_open & (a > 0), 0, 1, -a * self.conductance, lower=0)
        add(is_open, 0, 1, -b * self.conductance, upper=0)
        add(is_open, 1, -(a + b) * per_flow, a * b, upper=0)
        add(~is_open, 1, 0, -(b**2), upper=0)
        steps = np.minimum(np.ceil((b - a) / SPACING), MOST_TANGENTS).clip(1)
        for k in range(int(steps.max()) + 1):
            at = a + (b - a) * k / steps
            add(is_open & (k <= steps) & (at > 0), 1, -2 * at * per_flow, at**2, lower=0)
        return weight, flow, drop
