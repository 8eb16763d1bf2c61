"""From one sheet to one table, collecting every fault on the way."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from ..arrays import Period
from ..errors import Fault, nearest
from .cells import CellError, NumberReader, is_blank, is_flag, to_flag, to_text
from .columns import Column, TableSchema
from .sheet import Sheet, plain_name
from .table import Series, Table
from .units import Unit, aliases, header_name

MISSPELT = 0.75  # how closely an unknown name must resemble a known one to count as a slip
FREE_TEXT = {"name", "note", "notes", "comment", "description"}
_MULTIPLIER = Column("", "", required=True)


@dataclass
class Findings:
    """Faults stop the case from loading; notes are only shown."""

    faults: list[Fault] = field(default_factory=list)
    notes: list[Fault] = field(default_factory=list)
    # (table, id) of rows with a bad cell, which the rules between cells must pass over.
    broken_rows: set[tuple[str, str]] = field(default_factory=set)


def parse_table(
    schema: TableSchema, sheet: Sheet, findings: Findings, density: float | None = None
) -> Table:
    """`density` is the standard density of the gas, which columns of volumes need."""
    known = {"id", *(column.name for column in schema.columns)}
    names, units = _name_columns(schema, sheet, findings, density)
    place = _place_columns(names, sheet, findings)
    _check_header(schema, place, sheet, findings)
    numeric = [place[c.name] for c in schema.columns if c.kind == "number" and c.name in place]
    read_number = NumberReader(sheet, numeric)
    extras = [name for name in place if name not in known]

    rows: dict[str, tuple[int | None, list[Any]]] = {}
    for number, cells in _even_rows(sheet, findings) if "id" in place else ():
        id = "" if is_blank(cells[place["id"]]) else to_text(cells[place["id"]])
        values: list[Any] = []
        for column in schema.columns:
            try:
                cell = cells[place[column.name]] if column.name in place else None
                values.append(_read_cell(column, cell, read_number, units.get(column.name)))
            except CellError as error:
                values.append(None)
                findings.broken_rows.add((schema.name, id))
                if column.name in place:
                    findings.faults.append(Fault(str(error), sheet.source, number, column.name, id))
        values += [None if is_blank(cells[place[n]]) else to_text(cells[place[n]]) for n in extras]
        if not id:
            findings.faults.append(Fault("needs an id", sheet.source, number, "id"))
        elif id in rows:
            first = f"row {rows[id][0]}" if rows[id][0] else "an earlier row"
            message = f"duplicate id: {first} has it too"
            findings.faults.append(Fault(message, sheet.source, number, "id", id))
        else:
            rows[id] = (number, values)

    labels = [*(column.name for column in schema.columns), *extras]
    by_column = {name: tuple(row[i] for _, row in rows.values()) for i, name in enumerate(labels)}
    numbers = tuple(number for number, _ in rows.values())
    return Table(schema.name, tuple(rows), by_column, sheet.source, numbers)


def parse_series(
    sheet: Sheet, findings: Findings, *, flags: bool = False, used: Collection[str] = ()
) -> Series:
    """A column of text is passed over, unless its name is among those `used`."""
    names = [to_text(name) for name in sheet.header]
    key = next((i for i, name in enumerate(names) if plain_name(name) == "period"), None)
    if key is None:
        findings.faults.append(Fault("is required", sheet.source, sheet.header_row, "period"))
        return Series((1,), {})
    place = _place_columns(
        [n if i != key else "" for i, n in enumerate(names)], sheet, findings, key
    )
    read_number = NumberReader(sheet, list(place.values()))
    rows = _even_rows(sheet, findings)
    if not rows:
        findings.faults.append(Fault("has no periods", sheet.source))

    for name, i in [*place.items()]:
        if name.casefold() not in used and _is_text([cells[i] for _, cells in rows], flags):
            message = "holds no numbers and nothing refers to it, so it is ignored"
            findings.notes.append(Fault(message, sheet.source, sheet.header_row, name))
            del place[name]

    def read(name: str, number: int | None, cell: object) -> float:
        try:
            return float(to_flag(cell) if flags else _read_cell(_MULTIPLIER, cell, read_number))
        except CellError as error:
            findings.faults.append(Fault(str(error), sheet.source, number, name))
            return 1.0

    values = {
        name: tuple(read(name, number, cells[i]) for number, cells in rows)
        for name, i in place.items()
    }
    return Series(_read_periods([(n, cells[key]) for n, cells in rows], sheet, findings), values)


def _is_text(cells: list[object], flags: bool) -> bool:
    """Whether most cells are blank or start with a word, as remarks do."""
    words = [
        c for c in cells if is_blank(c) or (str(c)[0].isalpha() and not (flags and is_flag(c)))
    ]
    return 2 * len(words) > len(cells)


def _name_columns(
    schema: TableSchema, sheet: Sheet, findings: Findings, density: float | None
) -> tuple[list[str], dict[str, Unit]]:
    """The header in our names, and the columns that are in other units."""
    names, units, others = [], {}, aliases(schema)
    for header in sheet.header:
        name, unit = others.get(header_name(header), (header_name(header), None))
        if unit and unit.is_volume:
            if density is None:
                message = "is a volume, so the case needs standard_density_kg_m3"
                findings.faults.append(Fault(message, sheet.source, sheet.header_row, header))
            unit = Unit(unit.factor * (density or 1.0))
        if unit:
            units[name] = unit
        names.append(name if name == "id" or schema.column(name) else header.strip())
    return names, units


def _read_cell(
    column: Column, cell: object, read_number: NumberReader, unit: Unit | None = None
) -> Any:
    if is_blank(cell):
        if column.required and column.default is None:
            raise CellError("needs a value")
        if column.kind == "number" and column.default is not None:
            return float(column.default)
        return column.default
    if column.kind == "reference":
        return to_text(cell)
    if column.kind == "flag":
        return to_flag(cell)
    value = read_number(cell)
    if unit:
        value = unit.factor * value + unit.offset
    if requirement := column.out_of_range(value):
        raise CellError(f"{requirement}, got {value:g}")
    return value


def _read_periods(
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


def _place_columns(
    names: Sequence[str], sheet: Sheet, findings: Findings, key: int | None = None
) -> dict[str, int]:
    for name, count in Counter(names).items():
        if name and count > 1:
            findings.faults.append(Fault("appears twice", sheet.source, sheet.header_row, name))
    for i, name in enumerate(names):
        if name or i == key:
            continue
        if any(i < len(cells) and not is_blank(cells[i]) for _, cells in sheet.rows):
            message = f"column {i + 1} has values but no name"
            findings.faults.append(Fault(message, sheet.source, sheet.header_row))
    return {name: i for i, name in enumerate(names) if name}


def _check_header(
    schema: TableSchema, place: dict[str, int], sheet: Sheet, findings: Findings
) -> None:
    def about(column: str, message: str) -> Fault:
        return Fault(message, sheet.source, sheet.header_row, column)

    absent = {column.name: column for column in schema.columns if column.name not in place}
    if "id" not in place:
        findings.faults.append(about("id", "is required"))
    for name in place:
        if name == "id" or schema.column(name) or plain_name(name) in FREE_TEXT:
            continue
        if meant := nearest(plain_name(name), absent, MISSPELT) or _with_unit(name, absent):
            findings.faults.append(about(name, f"unknown column; did you mean '{meant}'?"))
            del absent[meant]
        else:
            findings.notes.append(about(name, "is kept, but no built-in model reads it"))
    findings.faults += [about(name, "is required") for name, c in absent.items() if c.required]


def _with_unit(name: str, absent: dict[str, Column]) -> str | None:
    """The column that `name` is with no unit or an unknown one: `limit`, or `limit_amps`."""
    plain = header_name(name)
    for known, column in absent.items():
        stem = known.removesuffix(header_name(column.unit))
        if known.startswith(f"{plain}_") or (stem != known and plain.startswith(stem)):
            return known
    return None


def _even_rows(sheet: Sheet, findings: Findings) -> list[tuple[int | None, list[object]]]:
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
