"""A compiled stage: its program, and the way back from a solution to named quantities."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints, Period
from ..program import Program
from ..quantity import Quantity
from .expressions import Quadratic, Vector


class Label(NamedTuple):
    name: str
    key: Any
    stage: int
    block: str


@dataclass(frozen=True, eq=False)
class Compiled:
    """A column's value times its scale is the variable's value in its own unit."""

    program: Program
    stage: int
    periods: tuple[Period, ...]
    column_scale: Floats
    row_scale: Floats
    column_labels: list[Label]
    row_labels: list[Label]
    _reports: dict[str, tuple[tuple[str, ...], Vector]]
    _costs: dict[str, Quadratic | Vector]
    _maxima: list[tuple[int, Vector]]
    _prices: dict[str, tuple[str, float]]
    _firm_loads: dict[int, float]
    _balances: dict[str, str]
    _parameters: tuple[str, ...]

    def columns(self, name: str) -> Ints:
        """The columns of a variable, as periods by ids."""
        return self._grid(self._columns_by_name[name])[1]

    def column(self, name: str, key: Any) -> int:
        return self._columns_by_name[name][key]

    def ids(self, name: str) -> tuple[str, ...]:
        return self._grid(self._columns_by_name[name])[0]

    def rows(self, name: str) -> Ints:
        """The rows of a constraint that has one for every id and period, as periods by ids."""
        return self._grid(self._rows_by_name[name])[1]

    def quantities(self, x: Floats) -> dict[str, Quantity]:
        return {
            name: Quantity(ids, vector(x).reshape(len(self.periods), len(ids)))
            for name, (ids, vector) in self._reports.items()
        }

    def costs_by_kind(self, x: Floats) -> dict[str, float]:
        # Short of the optimum, a variable that stands for a maximum may sit above it.
        x = x.copy()
        for column, pieces in self._maxima:
            x[column] = pieces(x).max() / self.column_scale[column]
        return {kind: float(vector(x)[0]) for kind, vector in self._costs.items()}

    def price_tables(self, duals: Floats | None) -> dict[str, Quantity]:
        """NaN without duals, and at a node where nothing can respond."""
        program = self.program
        marginal = np.full(program.rows, np.nan) if duals is None else duals / self.row_scale
        marginal[abs(program.matrix) @ (program.lower < program.upper).astype(float) == 0] = np.nan
        tables = {}
        for name, (balance, per) in self._prices.items():
            ids, rows = self._grid(self._rows_by_name[balance])
            tables[name] = Quantity(ids, marginal[rows] / per)
        return tables

    @property
    def _priced(self) -> Flags:
        """The columns on which the stage's own costs depend."""
        priced = np.zeros(self.program.size, bool)
        for cost in self._costs.values():
            if isinstance(cost, Quadratic):
                priced |= cost.linear != 0
            else:
                priced[cost.columns] = True
        return priced

    @cached_property
    def _columns_by_name(self) -> dict[str, dict[Any, int]]:
        return _by_name(self.column_labels, self.stage)

    @cached_property
    def _rows_by_name(self) -> dict[str, dict[Any, int]]:
        return _by_name(self.row_labels, self.stage)

    def _grid(self, places: dict[Any, int]) -> tuple[tuple[str, ...], Ints]:
        ids = tuple(dict.fromkeys(id for id, _ in places))
        grid = [[places[id, period] for id in ids] for period in self.periods]
        return ids, np.array(grid, dtype=np.intp)


def _by_name(labels: list[Label], stage: int) -> dict[str, dict[Any, int]]:
    places: dict[str, dict[Any, int]] = defaultdict(dict)
    for place, label in enumerate(labels):
        if label.stage == stage:
            places[label.name][label.key] = place
    return places
