"""From one sheet to one table, collecting every fault on the way."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

from ..arrays import Period
from ..errors import Fault
from .cautions import cautions
from .cells import CellError, NumberReader, is_blank, is_flag, to_flag, to_text
from .columns import Column, TableSchema
from .findings import Findings as Findings
from .header import Header, later_columns, place_columns
from .rows import RowReader
from .scales import Scales
from .settings import Settings
from .sheet import Sheet, plain_name
from .stand_ins import AIDS
from .table import Series, Table
from .unit_row import IN_NAMES, unit_row
from .unit_words import header_name
from .units import unit_in

_MULTIPLIER = Column("", "", required=True)
Rows = dict[str, tuple[int | None, list[object], Mapping[str, Any]]]  # number, cells, values


class TableParser:
    """Parses the tables of one case, buses first. `settings` is None if they are at fault."""

    def __init__(self, settings: Settings | None, findings: Findings) -> None:
        self._settings, self._findings = settings, findings
        self._aids: dict[str, dict[str, dict[str, float | CellError]]] = {}
        self.settings_used: dict[str, frozenset[str]] = {}  # by the table converted with them

    def with_plain_aids(self, table: Table) -> Table:
        """With decimal points in the columns that conversions relied on, and may need again."""
        if not any(map(self.settings_used.get, AIDS)):
            return table
        cells = dict(table._cells)
        for aid in AIDS.get(table.name, ()):
            values = self._aids.get(table.name, {}).get(aid.name, {})
            sound = [isinstance(values.get(id), float) for id in table.ids]
            for name in filter(partial(unit_in, column=aid), table.columns):
                pairs = zip(cells[name], sound, strict=True)
                cells[name] = tuple(c.replace(",", ".") if c and ok else c for c, ok in pairs)
        return replace(table, _cells=cells)

    def __call__(self, schema: TableSchema, sheet: Sheet) -> Table:
        misfits = self._misfits(schema, sheet)
        if not misfits:
            return self._parse(schema, sheet)
        names = [header_name(name) for name in sheet.header]
        blanked = [
            (
                number,
                [None if k < len(names) and names[k] in misfits else c for k, c in enumerate(row)],
            )
            for number, row in sheet.rows
        ]
        self._findings.notes += [
            replace(why, message=f"{why.message}, so the column is kept as your own, and not read")
            for _, why in misfits.values()
        ]
        return replace(self._parse(schema, replace(sheet, rows=blanked)), _misfits=misfits)

    def _misfits(
        self, schema: TableSchema, sheet: Sheet
    ) -> dict[str, tuple[tuple[str | None, ...], Fault]]:
        """The columns of a later name that do not fit it, unless a setting shows it to be meant."""
        names = [header_name(name) for name in sheet.header]
        meant = {key.split("_")[0] for key in (self._settings or Settings()).model_extra or ()}
        later = [name for name in later_columns(schema) if name in names]
        later = [n for n in later if n.split("_")[0] not in meant and schema._column(n)]
        if not later:
            return {}
        trial = TableParser(self._settings, Findings())
        trial._aids = dict(self._aids)
        trial._parse(schema, sheet)
        rows, misfits = even_rows(sheet, Findings()), {}
        for why in reversed(trial._findings.faults):
            if why.column and why.column in later and why.id:
                cells = (row[names.index(why.column)] for _, row in rows)
                misfits[why.column] = tuple(None if is_blank(c) else to_text(c) for c in cells), why
        return misfits

    def _parse(self, schema: TableSchema, sheet: Sheet) -> Table:
        findings, scales = self._findings, Scales(self._settings or Settings())
        header = Header(schema, sheet, scales.settings, findings)
        place, readings = header.place, {**header.ours, **header.converted}
        numeric = [place[name] for name, r in readings.items() if r.column.kind == "number"]
        doubtful = [*numeric, *(place[name] for name in header.refused)]
        if "id" in place and (fault := unit_row(sheet, place["id"], doubtful, IN_NAMES)):
            findings.faults.append(fault)
            sheet = replace(sheet, rows=sheet.rows[1:])
        aids = [place[n] for n in header.own for a in AIDS.get(schema.name, ()) if unit_in(n, a)]
        read_number = NumberReader(sheet, numeric + aids * bool(header.converted))
        reader = RowReader(schema, header, read_number, scales, self._aids.get("buses", {}))
        rows = self._rows(schema, sheet, header, reader)
        if aids:
            aid_reader = RowReader(schema, header, NumberReader(sheet, numeric + aids), scales, {})
            self._read_aids(schema, rows, aid_reader)

        cells = {
            c.name: tuple(values[c.name] for _, _, values in rows.values()) for c in schema.columns
        }
        for name in header.own:
            typed = (row[place[name]] for _, row, _ in rows.values())
            cells[name] = tuple(None if is_blank(cell) else to_text(cell) for cell in typed)
        idle = [c.name for c in schema.columns if c._is_idle(cells[c.name])]
        numbers = tuple(number for number, _, _ in rows.values())
        table = Table(
            schema.name, tuple(rows), cells, sheet.source, numbers, header.to_keep(idle), schema
        )
        if self._settings:
            findings.faults += [header.fault(*fault) for fault in reader.faults.items()]
        notes = [*reader.notes, *cautions(schema, header, table, scales.settings)]
        findings.notes += [header.fault(*note) for note in notes]
        self.settings_used[schema.name] = frozenset(scales.used)
        return table

    def _rows(self, schema: TableSchema, sheet: Sheet, header: Header, reader: RowReader) -> Rows:
        rows: Rows = {}
        faults, key = self._findings.faults, header.place.get("id")
        for number, cells in even_rows(sheet, self._findings) if key is not None else ():
            id = "" if is_blank(cells[key or 0]) else to_text(cells[key or 0])
            row = reader(cells)
            faults += [Fault(m, sheet.source, number, name, id) for name, m in row.faults.items()]
            if row.spoilt:
                self._findings.broken_rows.add((schema.name, id))
            if not id:
                faults.append(Fault("needs an id", sheet.source, number, "id"))
            elif id in rows:
                first = f"row {rows[id][0]}" if rows[id][0] else "an earlier row"
                message = f"duplicate id: {first} has it too"
                faults.append(Fault(message, sheet.source, number, "id", id))
            else:
                rows[id] = (number, cells, row.values)
        return rows

    def _read_aids(self, schema: TableSchema, rows: Rows, reader: RowReader) -> None:
        """A bad value is a fault only if a later table comes to need it."""
        for aid in AIDS[schema.name]:
            found = self._aids.setdefault(schema.name, {}).setdefault(aid.name, {})
            for id, (_, cells, _) in rows.items():
                try:
                    if (value := reader.aid(aid, cells)) is not None:
                        found[id] = value
                except CellError as error:
                    found[id] = error


def parse_series(
    sheet: Sheet, findings: Findings, *, flags: bool = False, used: Collection[str] = ()
) -> Series:
    """A column of text is passed over, unless its name is among those `used`."""
    names = [to_text(name) for name in sheet.header]
    key = next((i for i, name in enumerate(names) if plain_name(name) == "period"), None)
    if key is None:
        findings.faults.append(Fault("is required", sheet.source, sheet.header_row, "period"))
        return Series((1,), {})
    place = place_columns(
        [n if i != key else "" for i, n in enumerate(names)], sheet, findings, key
    )
    read_number = NumberReader(sheet, list(place.values()))
    rows = even_rows(sheet, findings)
    if not rows:
        findings.faults.append(Fault("has no periods", sheet.source))

    for name, i in [*place.items()]:
        if name.casefold() not in used and is_text([cells[i] for _, cells in rows], flags):
            message = "holds no numbers and nothing refers to it, so it is ignored"
            findings.notes.append(Fault(message, sheet.source, sheet.header_row, name))
            del place[name]

    advice = "give 1 or 0" if flags else "give multipliers, which have no unit"
    numeric = [i for i in place.values() if rows and not (flags and is_flag(rows[0][1][i]))]
    if fault := unit_row(sheet, key, numeric, advice):
        findings.faults.append(fault)
        rows = rows[1:]

    def read(name: str, number: int | None, cell: object) -> float:
        try:
            return float(to_flag(cell) if flags else _multiplier(cell, read_number))
        except CellError as error:
            findings.faults.append(Fault(str(error), sheet.source, number, name))
            return 1.0

    values = {
        name: tuple(read(name, number, cells[i]) for number, cells in rows)
        for name, i in place.items()
    }
    return Series(read_periods([(n, cells[key]) for n, cells in rows], sheet, findings), values)


def is_text(cells: list[object], flags: bool) -> bool:
    """Whether most cells are blank or start with a word, as remarks do."""
    words = [
        c for c in cells if is_blank(c) or (str(c)[0].isalpha() and not (flags and is_flag(c)))
    ]
    return 2 * len(words) > len(cells)


def _multiplier(cell: object, read_number: NumberReader) -> float:
    if is_blank(cell):
        raise CellError("needs a value")
    if requirement := _MULTIPLIER._out_of_range(value := read_number(cell)):
        raise CellError(f"{requirement}, got {value:g}")
    return value


def read_periods(
    cells: list[tuple[int | None, object]], sheet: Sheet, findings: Findings
) -> tuple[Period, ...]:
    def complain(number: int | None, message: str) -> None:
        findings.faults.append(Fault(message, sheet.source, number, "period"))

    labels = ["" if is_blank(cell) else to_text(cell) for _, cell in cells]
    if all(re.fullmatch(r"[0-9]{1,12}([.,]0+)?", label) for label in labels):
        counts = [int(re.split("[.,]", label)[0]) for label in labels]
        for (number, _), (before, after) in zip(cells[1:], pairwise(counts), strict=True):
            if after != before + 1:
                complain(number, f"periods must count up by one, but {after} follows {before}")
        return tuple(counts)
    seen = set()
    for (number, _), label in zip(cells, labels, strict=True):
        if not label:
            complain(number, "needs a value")
        elif label in seen:
            complain(number, f"duplicate period '{label}'")
        elif label[0].isdigit() != labels[0][:1].isdigit():
            complain(number, f"'{label}' is not a period like the first, '{labels[0]}'")
        seen.add(label)
    return tuple(labels)


def even_rows(sheet: Sheet, findings: Findings) -> list[tuple[int | None, list[object]]]:
    """The rows, each as wide as the header."""
    width = len(sheet.header)
    named = max((i + 1 for i, name in enumerate(sheet.header) if name), default=0)
    short = [number for number, cells in sheet.rows if len(cells) < named]
    if short:
        message = f"{len(short)} row(s) end before the header does; the missing cells are blank"
        findings.notes.append(Fault(message, sheet.source, short[0]))
    for number, cells in sheet.rows:
        if not all(map(is_blank, cells[width:])):
            message = f"has {len(cells)} cells, but the header has {width}"
            findings.faults.append(Fault(message, sheet.source, number))
    return [(number, [*cells, *[None] * width][:width]) for number, cells in sheet.rows]
