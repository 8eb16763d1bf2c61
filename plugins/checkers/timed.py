"""A table as the checkers see it."""

from __future__ import annotations

from typing import Any

import numpy as np

from iegs_framework import Case
from iegs_framework.arrays import Floats
from iegs_framework.verification import Evidence


class Timed:
    """Its columns of numbers and flags are arrays of periods by rows."""

    def __init__(self, case: Case, name: str) -> None:
        self._case, self.table = case, case.table(name)
        self.ids = self.table.ids

    def __getitem__(self, column: str) -> Any:
        plain = self.table[column]
        return plain if plain.dtype == object else self._case.by_period(self.table, column)

    def __len__(self) -> int:
        return len(self.ids)


def opening_levels(evidence: Evidence, name: str, initial: str) -> Floats:
    """What stores hold before the first period: as a column says, or as on a cyclic horizon."""
    stores = evidence.case.table(name.partition(".")[0])
    levels: Floats = stores[initial]
    cyclic = np.isnan(levels)
    levels[cyclic] = evidence.opening(name, stores.where(cyclic).ids)
    return levels
