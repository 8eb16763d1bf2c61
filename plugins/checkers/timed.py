"""A table as the checkers see it."""

from __future__ import annotations

from typing import Any

from iegs_framework import Case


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
