"""A compiled stage: its program, and the way back from a solution to named quantities."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Flags, Floats, Ints, Period
from ..program import Program
from ..quantity import Quantity
from .expressions import Quadratic, Vector
from .labels import Labels


@dataclass(frozen=True, eq=False)
class Compiled:
    """A column's value times its scale is the variable's value in its own unit."""

    program: Program
    stage: int
    periods: tuple[Period, ...]
    column_scale: Floats
    row_scale: Floats
    column_labels: Labels
    row_labels: Labels
    _reports: dict[str, tuple[tuple[str, ...], Vector]]
    _costs: dict[str, Quadratic | Vector]
    _maxima: list[tuple[int, Vector]]
    _prices: dict[str, tuple[str, float]]
    _firm_loads: dict[int, float]
    _balances: dict[str, str]
    _parameters: tuple[str, ...]

    def columns(self, name: str) -> Ints:
        """The columns of a variable, as periods by ids."""
        return self.column_labels.grid(name, self.stage, self.periods)[1]

    def column(self, name: str, key: Any) -> int:
        return self.column_labels.places(name, self.stage)[key]

    def ids(self, name: str) -> tuple[str, ...]:
        return self.column_labels.grid(name, self.stage, self.periods)[0]

    def rows(self, name: str) -> Ints:
        """The rows of a constraint that has one for every id and period, as periods by ids."""
        return self.row_labels.grid(name, self.stage, self.periods)[1]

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
            ids, rows = self.row_labels.grid(balance, self.stage, self.periods)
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
