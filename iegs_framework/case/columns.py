"""The vocabulary in which the schema is written."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal


@dataclass(frozen=True)
class Column:
    """One column of a table, or one setting, with the values that it allows."""

    name: str  # its header, which ends in the unit, as `capacity_mwh` does
    meaning: str  # a few words for the reference
    # What a cell holds; `refers_to` and `choices` set it by themselves.
    kind: Literal["number", "flag", "reference", "text"] = "number"
    unit: str = ""  # such as MW, MWh, kg/s, /MWh or share; other units convert to it
    # Whether the table must have it, and without a default, a value in every row.
    required: bool = False
    default: float | bool | None = None  # what a blank cell takes; None means "not given"
    above: float = -math.inf  # a number must be greater than this
    at_least: float = -math.inf  # the lowest number allowed
    below: float = math.inf  # a number must be less than this
    at_most: float = math.inf  # the highest number allowed
    refers_to: str = ""  # the table whose ids it holds
    varies: bool = False  # whether it may also be given by period
    choices: tuple[str, ...] = ()  # the only texts allowed, if there are any

    def __post_init__(self) -> None:
        if self.refers_to:
            object.__setattr__(self, "kind", "reference")
        elif self.choices:
            object.__setattr__(self, "kind", "text")

    def _is_idle(self, values: Iterable[object]) -> bool:
        """Whether a table that holds these values means the same without the column."""
        return not self.required and all(value == self.default for value in values)

    def _out_of_range(self, value: float) -> str | None:
        """The requirement that `value` breaks, if any."""
        if math.isinf(value):
            return None if value == self.default else "must be finite"
        if value <= self.above:
            return f"must be above {self.above:g}"
        if value < self.at_least:
            return f"must be at least {self.at_least:g}"
        if value >= self.below:
            return f"must be below {self.below:g}"
        if value > self.at_most:
            return f"must be at most {self.at_most:g}"
        # Solvers read such numbers as infinite, and squares of them overflow.
        return "must be under 1e15 in size" if abs(value) >= 1e15 else None


class Rating(Column):
    """A limit that may be infinite, though a blank means something else."""

    def _out_of_range(self, value: float) -> str | None:
        return None if value == math.inf else super()._out_of_range(value)


@dataclass(frozen=True)
class TableSchema:
    """A table's columns, and the rules that tie the cells of one row together."""

    name: str  # what a case calls the table; its file is NAME.csv
    meaning: str  # what its rows are, for the reference
    columns: Sequence[Column]  # its own, beside `id` and `in_service`, which every table has
    # Pairs of columns whose first may not exceed the second.
    ordered: tuple[tuple[str, str], ...] = ()
    # Pairs of columns of which both are given, or neither.
    together: tuple[tuple[str, str], ...] = ()
    # Pairs of columns that must differ, as a branch's two ends.
    distinct: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "columns", tuple(self.columns))

    def _column(self, name: str) -> Column | None:
        """The column of this name, if it has one."""
        return next((column for column in self.columns if column.name == name), None)


def varying(table: TableSchema, names: Collection[str]) -> TableSchema:
    """The table in which the columns of these names may be given by period."""
    return replace(table, columns=[replace(c, varies=c.name in names) for c in table.columns])


def required(name: str, unit: str, meaning: str, **limits: float) -> Column:
    return Column(name, meaning, unit=unit, required=True, **limits)  # type: ignore[arg-type]


def optional(name: str, unit: str, default: float | None, meaning: str, **limits: float) -> Column:
    return Column(name, meaning, unit=unit, default=default, **limits)  # type: ignore[arg-type]


def price(name: str, unit: str, meaning: str) -> Column:
    """A column that must be there, though a blank in it is 0."""
    return Column(name, meaning, unit=unit, required=True, default=0)


def flag(name: str, meaning: str, *, default: bool) -> Column:
    return Column(name, meaning, kind="flag", default=default)


def reference(name: str, table: str, meaning: str, *, required: bool = True) -> Column:
    return Column(name, meaning, kind="reference", required=required, refers_to=table)
