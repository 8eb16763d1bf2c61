"""New values for some rows of a table, in our columns or in any that converts to them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..errors import Fault, InputError, suggestion
from . import pipe_sizes
from .cells import CellError, NumberReader, is_blank, is_flag, to_flag
from .columns import Column
from .frames import frame_to_sheet
from .header import Reading, reading_of
from .scales import Scales, SettingError
from .sheet import Sheet
from .slips import slip_in
from .stand_ins import AIDS, Row
from .units import Unit, unit_in

if TYPE_CHECKING:
    from .case import Case

_WEYMOUTH = "weymouth_kg_s2_per_bar2"
_FIX_THE_FLOW = {pipe_sizes.WEYMOUTH, "friction"}


class Change:
    """Checks the rows and columns, and gives the table as it would be typed after the change."""

    def __init__(
        self, case: Case, table: str, ids: str | Iterable[str] | None, columns: Iterable[str]
    ) -> None:
        self._case, self._table, self._frame = case, table, case[table]
        self._schema, frame = case._contents.catalogue.tables.get(table), self._frame
        self._rows = list(
            frame.index if ids is None else [ids] if isinstance(ids, str | int) else ids
        )
        unknown = [name for name in columns if name not in frame.columns]
        self._readings = {name: reading for name in unknown if (reading := self._reading(name))}
        aids = [aid.name for aid in AIDS.get(table, ())]
        faults = [
            f"has no row '{id}'{suggestion(str(id), map(str, frame.index))}"
            for id in self._rows
            if id not in frame.index
        ]
        faults += [self._no_column(n) for n in unknown if n not in {*self._readings, *aids}]
        if faults:
            raise InputError(*(Fault(fault, table) for fault in faults))

    def setting(self, values: Mapping[str, Any]) -> Sheet:
        frame, values = self._frame.astype(object), dict(values)
        given = {reading.gives for reading in self._readings.values()}
        # A pipe that is to hold more gas gets wider, and still carries as much as before.
        resized = pipe_sizes.LINEPACK in given and not {*given, *values} & _FIX_THE_FLOW
        if resized and (reading := self._reading(_WEYMOUTH)):
            self._readings[_WEYMOUTH] = reading
            values[_WEYMOUTH] = self._present(_WEYMOUTH)
        replaced = {pipe_sizes.WEYMOUTH: ["friction"], pipe_sizes.LINEPACK: pipe_sizes.SIZES[1:]}
        for name in given:
            frame.loc[self._rows, [*replaced.get(name, [name])]] = None
        for name, value in values.items():
            if name not in frame.columns:
                frame[name] = pd.Series(None, frame.index, dtype=object)
            try:
                frame.loc[self._rows, name] = value
            except (ValueError, TypeError):
                raise self._misfit(name, value) from None
        return replace(
            frame_to_sheet(self._table, frame, self._schema), changes=frozenset(self._readings)
        )

    def scaling(self, factors: Mapping[str, Any]) -> Sheet:
        values = {}
        for name, factor in factors.items():
            if name in self._readings:
                present = self._present(name)
            elif name in self._frame.columns and self._frame[name].dtype == float:
                present = self._frame.loc[self._rows, name]
            else:
                raise InputError(Fault("does not hold numbers", self._table, column=name))
            try:
                present *= factor
            except (ValueError, TypeError):
                raise self._misfit(name, factor) from None
            values[name] = present.to_numpy()
        return self.setting(values)

    def cleared(self, values: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
        """The values by period that are left, where a new value is to hold in every period."""
        left = {}
        for name, given in self._by_period(values):
            new = pd.Series(None, self._frame.index, dtype=object)
            try:
                new.loc[self._rows] = values[name]
            except (ValueError, TypeError):
                raise self._misfit(name, values[name]) from None
            ended = [
                id
                for id in self._rows
                if is_blank(new[id])
                or (name == "in_service" and is_flag(new[id]) and not to_flag(new[id]))
            ]
            left[given] = self._case[given].drop(columns=ended, errors="ignore")
        return left

    def scaled_by_period(self, factors: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
        scaled = {}
        for name, given in self._by_period(factors):
            frame, reading = self._case[given], self._readings.get(name)
            if reading and (reading.stand_in or (reading.unit and reading.unit.offset)):
                message = f"is also given by period; scale {reading.gives} instead"
                raise InputError(Fault(message, self._table, column=name))
            by_id = pd.Series(1.0, self._rows) * factors[name]
            scaled[given] = frame * by_id.reindex(frame.columns, fill_value=1.0)
        return scaled

    def _by_period(self, names: Iterable[str]) -> Iterator[tuple[str, str]]:
        """Each name whose column is given by period, and under which name that is."""
        for name in names:
            column = self._readings[name].gives if name in self._readings else name
            if (given := f"{self._table}.{column}") in self._case._contents.series:
                yield name, given

    def _reading(self, name: str) -> Reading | None:
        schema = self._schema
        return reading_of(name, schema, self._case.settings.currency) if schema else None

    def _no_column(self, name: str) -> str:
        columns = self._schema.columns if self._schema else ()
        slip = slip_in(name, columns, (), has_numbers=True)
        if slip is None:
            return f"has no column '{name}'{suggestion(name, map(str, self._frame.columns))}"
        cause, _, advice = slip[1].partition("; ")
        if cause.startswith("is in"):
            return f"'{name}' {cause}"
        return f"has no column '{name}'; {advice}"

    def _misfit(self, name: str, value: Any) -> InputError:
        if hasattr(value, "__len__") and not isinstance(value, str):
            message = f"got {len(value)} values for {len(self._rows)} row(s); give one, or one each"
        else:
            message = f"expected a number, got {value!r}"
        return InputError(Fault(message, self._table, column=name))

    def _present(self, name: str) -> pd.Series[float]:
        """What the rows hold, as it would be typed under this header."""
        reading, scales = self._readings[name], Scales(self._case.settings)
        unit, values = reading.unit or Unit(), []
        buses = self._case["buses"].to_dict("index") if reading.stand_in else {}
        rows: dict[Any, Any] = self._frame.to_dict("index")
        try:
            for cells in (rows[id] for id in self._rows):
                if reading.gives in pipe_sizes.CONSTANTS:
                    cells |= pipe_sizes.constants(cells, scales.sound_speed())
                value = cells[reading.gives]
                if reading.stand_in and not is_blank(value):
                    ends = partial(self._at_buses, buses, cells)
                    row = Row(scales, partial(_number, cells), ends, unit.basis)
                    value = reading.stand_in.from_ours(value, row)
                values.append((value - unit.offset) / scales.factor(unit))
        except (CellError, SettingError) as error:
            raise InputError(Fault(str(error), self._table, column=name)) from None
        return pd.Series(values, self._rows, dtype=float)

    def _at_buses(
        self, buses: Mapping[Any, Any], cells: Mapping[str, Any], column: Column
    ) -> dict[str, float | None]:
        columns = self._schema.columns if self._schema else ()
        ends = (cells[c.name] for c in columns if c.refers_to == "buses")
        return {bus: _number(buses[bus], column) for bus in ends}


def _number(cells: Mapping[str, Any], column: Column) -> float | None:
    read = NumberReader(Sheet("", [], []), [])
    for name, cell in cells.items():
        if not is_blank(cell) and (unit := unit_in(name, column)):
            value = unit.factor * read(cell)
            if requirement := column._out_of_range(value):
                raise CellError(f"cannot use {name}: {requirement}, got {value:g}")
            return value
    return None
