"""Validated, immutable tables."""

from __future__ import annotations

from collections import namedtuple
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints, Period
from ..errors import Fault
from .columns import TableSchema
from .sheet import Sheet


@cache
def _row_type(table: str, columns: tuple[str, ...]) -> Any:
    return namedtuple(table, ["id", *columns])


@dataclass(frozen=True, eq=False)
class Table:
    """Iterate for rows with an attribute per column, or index by column name for an array.

    What was not given is None in a row, and NaN or "" in an array. Columns beyond the schema
    are kept as text.
    """

    name: str  # as the case calls it, such as "generators"
    ids: tuple[str, ...]  # in the order of the rows, and of every array over them
    _cells: Mapping[str, tuple[Any, ...]]
    _source: str
    _row_numbers: tuple[int | None, ...]
    _always_written: frozenset[str] = frozenset()
    _schema: TableSchema = field(default=TableSchema("", "", ()), repr=False)
    # Columns that have a name of ours but do not fit it: their text, and why.
    _misfits: Mapping[str, tuple[tuple[Any, ...], Fault]] = field(default_factory=dict)

    def __len__(self) -> int:
        """The number of rows."""
        return len(self.ids)

    def __iter__(self) -> Iterator[Any]:
        """Each row as a named tuple, with its `id` and the columns of the schema."""
        names = tuple(column.name for column in self._schema.columns)
        return map(_row_type(self.name, names), self.ids, *(self._cells[name] for name in names))

    def __getitem__(self, name: str) -> NDArray[Any]:
        """One column as an array by row: of floats, of booleans, or of texts."""
        column = self._schema._column(name)
        if column is None or column.kind in ("reference", "text"):
            return np.array([cell or "" for cell in self._cells[name]], dtype=object)
        return np.array(self._cells[name], dtype=bool if column.kind == "flag" else float)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and (self.ids, self._typed) == (other.ids, other._typed)

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of all its columns but `id`, those beyond the schema included."""
        return tuple(self._cells)

    @property
    def _typed(self) -> Mapping[str, tuple[Any, ...]]:
        return {**self._cells, **{name: cells for name, (cells, _) in self._misfits.items()}}

    @cached_property
    def _position(self) -> dict[str, int]:
        return {id: position for position, id in enumerate(self.ids)}

    def positions(self, ids: Iterable[str]) -> Ints:
        """Where each id stands in this table."""
        return np.array([self._position[id] for id in ids], dtype=np.intp)

    def where(self, keep: Iterable[bool]) -> Table:
        """The rows for which `keep` is true."""
        kept = [position for position, wanted in enumerate(keep) if wanted]

        def pick(values: Sequence[Any]) -> tuple[Any, ...]:
            return tuple(values[position] for position in kept)

        cells = {name: pick(values) for name, values in self._cells.items()}
        misfits = {name: (pick(text), why) for name, (text, why) in self._misfits.items()}
        return replace(
            self,
            ids=pick(self.ids),
            _cells=cells,
            _misfits=misfits,
            _row_numbers=pick(self._row_numbers),
        )

    def fault(self, id: str, column: str | None, message: str) -> Fault:
        """A complaint that points at a row of the file this table came from."""
        return Fault(message, self._source, self._row_numbers[self._position[id]], column, id)


@dataclass(frozen=True)
class Series:
    """A table with a row per period."""

    periods: tuple[Period, ...]
    values: Mapping[str, tuple[float, ...]]
    kind: str = ""  # of the column whose values by period these are; NaN is then a blank

    @property
    def cells(self) -> Mapping[str, Sequence[object]]:
        if not self.kind:
            return self.values
        typed = bool if self.kind == "flag" else float
        return {
            name: [None if np.isnan(value) else typed(value) for value in own]
            for name, own in self.values.items()
        }

    def during(self, periods: slice) -> Series:
        values = {name: own[periods] for name, own in self.values.items()}
        return Series(self.periods[periods], values, self.kind)

    def array(self, names: Sequence[str] | NDArray[Any], default: float) -> Floats:
        """Periods by names, with `default` under a name that has no column."""
        blank = (default,) * len(self.periods)
        columns = [self.values.get(name, blank) for name in names]
        return np.array(columns, dtype=float).reshape(len(names), len(self.periods)).T


def to_sheet(name: str, table: Table | Series) -> Sheet:
    """The table as it could be typed, without the optional columns that hold only defaults."""
    if isinstance(table, Series):
        columns: dict[str, Sequence[object]] = {"period": table.periods, **table.cells}
    else:
        columns = {"id": table.ids}
        for label, cells in table._typed.items():
            column = table._schema._column(label)
            if column is None or label in table._always_written or not column._is_idle(cells):
                unlimited = {np.inf, -np.inf} & {column.default if column else None}
                columns[label] = [None if c in unlimited else c for c in cells]
    return Sheet(name, list(columns), [(None, row) for row in zip(*columns.values(), strict=True)])
