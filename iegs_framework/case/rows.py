"""From the cells of one row to the values of our columns, in our units."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from . import pipe_sizes
from .cells import CellError, NumberReader, is_blank, to_choice, to_flag, to_text
from .columns import Column, TableSchema
from .header import Header, Reading
from .scales import Scales, SettingError
from .stand_ins import Row
from .units import Unit, unit_in

# For each column that aids conversions, its value or its fault by id.
Aids = Mapping[str, Mapping[str, float | CellError]]


@dataclass
class Outcome:
    """One row's values, and its complaints by the header that caused them."""

    values: dict[str, Any] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    spoilt: set[str] = field(default_factory=set)  # our columns whose value is unknown


class RowReader:
    """`faults` and `notes` gather, by header, what holds for a whole column."""

    def __init__(
        self, schema: TableSchema, header: Header, read: NumberReader, scales: Scales, buses: Aids
    ) -> None:
        self._schema, self._header, self._read = schema, header, read
        self._scales, self._buses = scales, buses
        # Cases may change the density after these were converted, so its use is not recorded.
        self._unrecorded = Scales(scales.settings)
        # A stand-in comes after the columns that its formula looks at.
        readings = {**header.ours, **header.converted}.items()
        self._readings = sorted(readings, key=lambda item: item[1].stand_in is not None)
        self.faults: dict[str, str] = {}
        self.notes: dict[tuple[str, str], None] = {}

    def __call__(self, cells: Sequence[object]) -> Outcome:
        row, origins = Outcome(), dict[str, str]()
        for name, reading in self._readings:
            if is_blank(cell := cells[self._header.place[name]]):
                continue
            if (only := reading.stand_in and reading.stand_in.only_with) and only not in row.values:
                self.notes[name, f"is left out in rows without a {only}"] = None
                continue
            try:
                if (first := origins.setdefault(reading.gives, name)) != name:
                    raise CellError(f"gives the same as {first}; leave one of them blank")
                row.values[reading.gives] = self._value(name, reading, cell, cells, row)
            except (CellError, SettingError) as error:
                self._complain(row, name, error, reading.fills)
        constants = [origins[key] for key in pipe_sizes.CONSTANTS if key in row.values]
        if constants and not row.spoilt:
            self._size_pipe(row, constants[0])
        for column in self._schema.columns:
            if column.name not in row.values:
                row.values[column.name] = self._blank(column, row)
        return row

    def aid(self, column: Column, cells: Sequence[object]) -> float | None:
        """The value in a column of the user's own that conversions may need."""
        found = [(name, unit) for name in self._header.own if (unit := unit_in(name, column))]
        filled = [(n, u) for n, u in found if not is_blank(cells[self._header.place[n]])]
        if len(filled) > 1:
            raise CellError(f"cannot choose between {filled[0][0]} and {filled[1][0]}")
        for name, unit in filled:
            try:
                return self._number(column, cells[self._header.place[name]], unit, self._scales)
            except CellError as error:
                raise CellError(f"cannot use {name}: {error}") from None
        return None

    def _value(
        self, name: str, reading: Reading, cell: object, cells: Sequence[object], row: Outcome
    ) -> Any:
        column, unit = reading.column, reading.unit
        if column.choices:
            return to_choice(cell, column.choices)
        if column.kind != "number":
            return to_flag(cell) if column.kind == "flag" else to_text(cell)
        scales = self._scales if name in self._header.converted else self._unrecorded
        value = self._number(column, cell, unit, scales)
        if reading.stand_in is None:
            return value
        number = partial(self._other_number, cells, row)
        context = Row(scales, number, partial(self._at_buses, row), unit.basis if unit else "")
        return self._checked(reading.gives, reading.stand_in.to_ours(value, context))

    def _number(self, column: Column, cell: object, unit: Unit | None, scales: Scales) -> float:
        typed = self._read(cell)
        value = scales.to_ours(typed, unit) if unit else typed
        if requirement := column._out_of_range(value):
            got = f"{typed:g}" if value == typed else f"{typed:g}, which is {value:g} {column.unit}"
            if column.unit == "share" and value > 1:
                got = f"{value:g}; a header that ends in percent takes percentages, and no other"
            raise CellError(f"{requirement}, got {got}")
        return value

    def _checked(self, name: str, value: float) -> float:
        column = self._schema._column(name)
        if column and (requirement := column._out_of_range(value)):
            raise CellError(f"makes {name} {value:g}, which {requirement}")
        return value

    def _other_number(self, cells: Sequence[object], row: Outcome, column: Column) -> float | None:
        if self._schema._column(column.name):
            return row.values.get(column.name)
        return self.aid(column, cells)

    def _at_buses(self, row: Outcome, column: Column) -> dict[str, float | None]:
        found: dict[str, float | None] = {}
        for end in self._schema.columns:
            if end.refers_to == "buses" and (bus := row.values.get(end.name)):
                value = self._buses.get(column.name, {}).get(bus)
                if isinstance(value, CellError):
                    raise CellError(f"at bus '{bus}', {value}")
                found[bus] = value
        return found

    def _size_pipe(self, row: Outcome, name: str) -> None:
        try:
            sizes, assumed = pipe_sizes.sizes(row.values, self._scales.sound_speed())
            row.values |= {size: self._checked(size, value) for size, value in sizes.items()}
        except (CellError, SettingError) as error:
            self._complain(row, name, error, pipe_sizes.SIZES)
        except ArithmeticError:
            self._complain(row, name, CellError("is too small for any pipe"), pipe_sizes.SIZES)
        else:
            if assumed:
                self.notes[name, assumed] = None

    def _complain(self, row: Outcome, name: str, error: Exception, spoilt: Sequence[str]) -> None:
        (self.faults if isinstance(error, SettingError) else row.faults)[name] = str(error)
        row.spoilt.update(spoilt)

    def _blank(self, column: Column, row: Outcome) -> Any:
        if column.name in row.spoilt:
            return None
        if column.required and column.default is None:
            row.spoilt.add(column.name)
            typed = (name for name, reading in self._readings if column.name in reading.fills)
            if name := next(typed, None):
                gives = {**self._header.ours, **self._header.converted}[name].gives
                row.faults.setdefault(
                    name if gives == column.name else column.name, "needs a value"
                )
        is_number = column.kind == "number" and column.default is not None
        return float(column.default or 0) if is_number else column.default
