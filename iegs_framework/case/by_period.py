"""Values by period: a sheet TABLE.COLUMN, with a row per period and a column per id."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Flags, Period
from ..errors import Fault, nearest, suggestion
from .cells import CellError, NumberReader, is_blank, to_flag, to_text
from .columns import Column, TableSchema
from .findings import Findings
from .header import FREE_TEXT, place_columns
from .parse import even_rows, is_text, read_periods
from .scales import Scales, SettingError
from .schema import HOSTS
from .sheet import Sheet, plain_name
from .table import Series, Table
from .unit_row import unit_row
from .units import Unit, unit_in

LONGEST_TITLE = 31  # of a workbook's sheet
IN_THE_NAME = "put the unit in the file's name, as in generators.p_max_kw.csv"
NEARLY = 0.85  # A name this like a column's is a slip, and no file of the user's own.

Varying = dict[str, dict[str, NDArray[Any]]]  # by table and column: periods by all its rows


def column_named(
    name: str, tables: Mapping[str, TableSchema], currency: str | None = None
) -> tuple[Column, Unit | None] | None:
    """The column that TABLE.COLUMN means, and its unit if that is not ours."""
    table, _, typed = name.partition(".")
    columns = tables[table].columns if table in tables and typed else ()
    cut_short = [c for c in columns if len(name) == LONGEST_TITLE and c.name.startswith(typed)]
    for column in columns:
        if column.name == typed or [column] == cut_short:
            return column, None
    return next(((c, unit) for c in columns if (unit := unit_in(typed, c, currency))), None)


def misspelt(name: str, tables: Mapping[str, TableSchema]) -> str | None:
    """The TABLE.COLUMN that this name nearly is."""
    typed_table, _, typed = name.partition(".")
    table = nearest(typed_table, tables, NEARLY)
    column = table and nearest(typed, [c.name for c in tables[table].columns if c.varies], NEARLY)
    return f"{table}.{column}" if column else None


def parse_by_period(
    sheet: Sheet,
    table: Table,
    reading: tuple[Column, Unit | None],
    horizon: tuple[Period, ...] | None,
    scales: Scales,
    findings: Findings,
) -> Series | None:
    """In our unit, and NaN where a cell is blank. `horizon` is None if it could not be read."""
    (column, unit), before = reading, len(findings.faults)

    def complain(message: str, row: int | None = None, name: str | None = None) -> None:
        findings.faults.append(Fault(message, sheet.source, row, name))

    if not column.varies:
        others = ", ".join(c.name for c in table._schema.columns if c.varies) or "nothing"
        complain(f"{column.name} cannot vary by period; in {table.name}, {others} can")
        return None
    names = [to_text(name) for name in sheet.header]
    key = next((i for i, name in enumerate(names) if plain_name(name) == "period"), None)
    if key is None:
        complain("is required", sheet.header_row, "period")
        return None
    place = place_columns([n * (i != key) for i, n in enumerate(names)], sheet, findings, key)
    rows = even_rows(sheet, findings)
    if column.kind == "number" and (fault := unit_row(sheet, key, place.values(), IN_THE_NAME)):
        findings.faults.append(fault)
        return None
    periods = read_periods([(number, cells[key]) for number, cells in rows], sheet, findings)
    if horizon and len(periods) != len(horizon):
        row = rows[min(len(horizon), len(rows) - 1)][0] if rows else sheet.header_row
        complain(f"has {len(periods)} period(s), but profiles sets {len(horizon)}", row, "period")
    elif horizon and periods != horizon and len(findings.faults) == before:
        k = next(k for k, period in enumerate(periods) if period != horizon[k])
        complain(f"is '{periods[k]}', where profiles has '{horizon[k]}'", rows[k][0], "period")
    read_number, values = NumberReader(sheet, list(place.values())), {}

    def read(cell: object) -> float:
        if column.kind == "flag":
            return float(to_flag(cell))
        value = scales.to_ours(read_number(cell), unit) if unit else read_number(cell)
        if requirement := column._out_of_range(value):
            raise CellError(f"{column.name} {requirement}, got {value:g}")
        return value

    for name, i in place.items():
        if (id := _spelt(name, table.ids)) is None:
            typed = [cells[i] for _, cells in rows if not is_blank(cells[i])]
            if is_text(typed, column.kind == "flag"):
                message = f"holds text and is not in {table.name}, so it is ignored"
                findings.notes.append(Fault(message, sheet.source, sheet.header_row, name))
            elif plain_name(name) not in FREE_TEXT:
                hint = suggestion(name, table.ids)
                complain(f"is not in {table.name}{hint}", sheet.header_row, name)
            continue
        if id in values:
            complain("appears twice", sheet.header_row, name)
        found = [math.nan] * len(rows)
        for k, (number, cells) in enumerate(rows):
            try:
                found[k] = math.nan if is_blank(cells[i]) else read(cells[i])
            except CellError as error:
                complain(str(error), number, name)
            except SettingError as error:
                complain(str(error))
                return None
        values[id] = tuple(found)
    given = {id: own for id, own in values.items() if not all(map(math.isnan, own))}
    return Series(periods, given, column.kind) if horizon == periods else None


def spread(tables: Mapping[str, Table], series: Mapping[str, Series]) -> Varying:
    """The columns that vary. An element is also out of service whenever one of its hosts is."""
    varying: Varying = {name: {} for name in tables}
    for name, given in series.items():
        owner, _, column = name.partition(".")
        if column:
            usual, typed = tables[owner][column], given.array(tables[owner].ids, np.nan)
            varying[owner][column] = np.where(np.isnan(typed), usual, typed).astype(usual.dtype)
    for name in (*HOSTS, *(name for name in tables if name not in HOSTS)):
        table = tables[name]
        for end in table._schema.columns:
            hosts = varying[end.refers_to].get("in_service") if end.refers_to in HOSTS else None
            if hosts is not None:
                attached = table[end.name] != ""
                working: Flags = np.ones((len(hosts), len(table)), bool)
                at = tables[end.refers_to].positions(table[end.name][attached])
                working[:, attached] = hosts[:, at]
                own = varying[name].get("in_service", table["in_service"])
                varying[name]["in_service"] = own & working
    return varying


def crossed_limits(
    tables: Mapping[str, Table], series: Mapping[str, Series], sheets: Mapping[str, Sheet]
) -> Iterator[Fault]:
    """Where a value by period puts the lower limit of something that runs above its upper one."""
    periods = series["profiles"].periods
    for name, own in spread(tables, series).items():
        table = tables[name]
        if not own:
            continue
        running = np.broadcast_to(own.get("in_service", True), (len(periods), len(table)))
        if name == "generators":
            running = running & (series["commitment"].array(table.ids, 1) > 0)
        varies = {column.name for column in table._schema.columns if column.varies}
        for low, high in (pair for pair in table._schema.ordered if {*pair} <= varies):
            lows, highs, _ = np.broadcast_arrays(
                *(own.get(c, table[c]) for c in (low, high)), running
            )
            for t, k in np.argwhere((lows > highs) & running):
                id = table.ids[k]
                for given in (f"{name}.{column}" for column in (low, high, "in_service")):
                    if given in series and not np.isnan(series[given].array([id], np.nan)[t, 0]):
                        message = f"{low}, {lows[t, k]:g}, is above {high}, {highs[t, k]:g}"
                        message += f", in period {periods[t]}"
                        message += f"; an outage goes in {name}.in_service" * (not highs[t, k])
                        yield Fault(message, sheets[given].source, sheets[given].rows[t][0], id)
                        break
    if least := series.get("generators.p_min_mw"):
        sheet, units = sheets["generators.p_min_mw"], tables["generators"]
        for t, k in np.argwhere((least.array(units.ids, 0) < 0) & (units["gas_node"] != "")):
            message = "must be at least 0 for a gas-fired unit, which would otherwise make gas"
            yield Fault(message, sheet.source, sheet.rows[t][0], units.ids[k])
    if most := series.get("generators.p_max_mw"):
        sheet, units = sheets["generators.p_max_mw"], tables["generators"]
        for t, k in np.argwhere(np.isinf(most.array(units.ids, 0)) & (units["gas_node"] != "")):
            message = "must be finite for a gas-fired unit"
            yield Fault(message, sheet.source, sheet.rows[t][0], units.ids[k])


def _spelt(name: str, ids: tuple[str, ...]) -> str | None:
    """The id that a header means, whatever its case."""
    alike = [name] if name in ids else [id for id in ids if id.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else None
