"""Rows that are linear in some variables and in their signed squares."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from iegs_framework.arrays import Floats, Ints
from iegs_framework.verification import Evidence

# Variables, as periods by ids, and their weights. Both may broadcast.
Terms = Sequence[tuple[Ints, Any]]
STORED = ("centre", "hold", "low", "high", "slope")


class System:
    """Each variable comes with what the certificate says of it. Rows are divided by their size."""

    def __init__(self, stored: Evidence) -> None:
        self.stored, self.periods = stored, len(stored.case.periods)
        self.said: dict[str, list[float]] = defaultdict(list)
        self.places: dict[tuple[str, str], Ints] = {}
        self.groups: list[tuple[str, Sequence[str], Ints]] = []  # law, ids and rows
        self.limits: dict[str, list[float]] = defaultdict(list)
        self._entries: dict[bool, list[Any]] = {False: [], True: []}

    def variable(
        self, name: str, id: str, low: ArrayLike, high: ArrayLike, size: float, when: Any = True
    ) -> Ints:
        """A variable in each period, within its limits. It is 0 but `when` it applies."""
        columns = len(self.said["size"]) + np.arange(self.periods)
        self.places[name, id] = columns
        said = {what: self.cells(f"{name}.{what}", id) for what in STORED}
        low, high = (np.where(when, np.broadcast_to(end, self.periods), 0) for end in (low, high))
        pinned = low == high
        said["centre"] = np.where(pinned, low, said["centre"])
        said["hold"] = np.where(pinned, np.nan, said["hold"])
        for what, values in (said | {"size": np.full(self.periods, size)}).items():
            self.said[what] += values.tolist()
        self.limit("limits", id, [(columns, 1)], low, high, size)
        return columns

    def cells(self, name: str, id: str) -> Floats:
        """Blank where the certificate says nothing."""
        if id in self.stored.ids(name):
            return self.stored.values(name, [id])[:, 0]
        return np.full(self.periods, np.nan)

    def limit(
        self,
        law: str,
        id: str,
        terms: Terms,
        low: ArrayLike,
        high: ArrayLike,
        size: float,
        squares: Terms = (),
        swing: ArrayLike = 0.0,
        when: Any = True,
    ) -> None:
        """low ≤ terms + squares + s ≤ high in each period, for every s within ± `swing`."""
        rows = len(self.limits["low"]) + np.arange(self.periods)
        self.groups.append((law, [id], rows))
        ends = {"low": np.where(when, low, -np.inf), "high": np.where(when, high, np.inf)}
        for what, values in (ends | {"swing": np.asarray(swing)}).items():
            self.limits[what] += np.broadcast_to(values / size, self.periods).tolist()
        for squared, own in ((False, terms), (True, squares)):
            self._entries[squared] += [
                np.broadcast_arrays(np.divide(weights, size), rows, columns)
                for columns, weights in own
            ]

    def matrix(self, *, squared: bool) -> Any:
        shape = len(self.limits["low"]), len(self.said["size"])
        if not self._entries[squared]:
            return sparse.csr_array(shape)
        weights, rows, columns = map(np.concatenate, zip(*self._entries[squared], strict=True))
        return sparse.csr_array((weights, (rows, columns)), shape)

    def joint_holds(self) -> Any:
        """A row for each weighted sum that the state should move as little as it can."""
        weights, rows, columns = [np.zeros(0)], [np.zeros(0, np.intp)], [np.zeros(0, np.intp)]
        for header in self.stored.ids("holds.weights"):
            number, name, id = json.loads(header)
            if (name, id) in self.places:
                weights.append(np.nan_to_num(self.cells("holds.weights", header)))
                rows.append(number * self.periods + np.arange(self.periods))
                columns.append(self.places[name, id])
        row, column = np.concatenate(rows), np.concatenate(columns)
        shape = row.max(initial=0) + 1, len(self.said["size"])
        return sparse.csr_array((np.concatenate(weights), (row, column)), shape)
