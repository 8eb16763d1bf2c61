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
    """One stage as a program, with the way back from its columns and rows to named quantities."""

    program: Program  # scaled, and shared by a plan and its recourse
    stage: int  # 0 for a plan or a single stage, and 1 for a recourse
    periods: tuple[Period, ...]  # the labels of the periods, in order
    column_scale: Floats  # a column's value times this is the variable's value in its own unit
    row_scale: Floats  # what each row was divided by
    # For each column, its variable's `name` and `key`, its `stage` and `block`.
    column_labels: Labels
    row_labels: Labels  # the same for each row and its constraint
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
        """The column of one entry of a variable, whose key is usually (id, period)."""
        return self.column_labels.places(name, self.stage)[key]

    def ids(self, name: str) -> tuple[str, ...]:
        """A variable's ids, in the order that `columns` gives them."""
        return self.column_labels.grid(name, self.stage, self.periods)[0]

    def rows(self, name: str) -> Ints:
        """The rows of a constraint that has one for every id and period, as periods by ids."""
        return self.row_labels.grid(name, self.stage, self.periods)[1]

    def quantities(self, x: Floats) -> dict[str, Quantity]:
        """The stage's reported tables at the point `x`, in their own units."""
        return {
            name: Quantity(ids, vector(x).reshape(len(self.periods), len(ids)))
            for name, (ids, vector) in self._reports.items()
        }

    def costs_by_kind(self, x: Floats) -> dict[str, float]:
        """The stage's own costs at the point `x`, in money over the whole horizon."""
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
