"""A table as it was typed, before validation, and its CSV form."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..errors import Fault, InputError
from ..files import read_text

DELIMITERS = ",;\t|"
TITLE_ROWS = 20
# A spreadsheet runs text that starts like this, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*[=+@-]")
_SIGNED_NUMBER = re.compile(r"[+-][0-9.]+(e[+-]?[0-9]+)?")


@dataclass(frozen=True)
class Sheet:
    source: str
    header: Sequence[str]
    rows: Sequence[tuple[int | None, Sequence[object]]]  # row number, cells
    header_row: int | None = None
    delimiter: str = ","
    changes: frozenset[str] = frozenset()  # If any, only these headers are converted.


def plain_name(text: str) -> str:
    """A header or file name without the differences of case and spacing that mean nothing."""
    return re.sub(r"[\s-]+", "_", text.strip().casefold())


def read_sheet(path: Path, key: str, notes: list[Fault]) -> Sheet:
    return parse_sheet(read_text(path, notes), key, path.name)


def parse_sheet(text: str, key: str, source: str) -> Sheet:
    """CSV text whose header is the first row that names the column `key`."""
    if not text.strip():
        raise InputError(Fault("is empty; give it a header row, or remove it", source))
    delimiter, header_row = _find_header(text, key, source)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        records = [(reader.line_num, [*map(_unguarded, cells)]) for cells in reader]
    except csv.Error as error:
        raise InputError(Fault(f"is not valid CSV: {error}", source, reader.line_num)) from None
    filled = [(number, cells) for number, cells in records if number >= header_row and any(cells)]
    if not filled:
        raise InputError(Fault("has a quotation mark that is never closed", source))
    return Sheet(source, filled[0][1], filled[1:], header_row, delimiter)


def sheet_from_grid(grid: Sequence[Sequence[object]], key: str, source: str) -> Sheet:
    """Rows of cells, under the first row that names the column `key`."""
    filled = [(n, row) for n, row in enumerate(grid, start=1) if set(row) - {None, ""}]
    for position, (number, row) in enumerate(filled[:TITLE_ROWS]):
        header = ["" if cell is None else str(cell) for cell in row]
        if key in map(plain_name, header):
            width = len(header)
            rows = [(n, [*r, *[None] * (width - len(r))]) for n, r in filled[position + 1 :]]
            return Sheet(source, header, rows, number)
    raise InputError(Fault(f"has no header row with the column '{key}'", source, 1, key))


def _find_header(text: str, key: str, source: str) -> tuple[str, int]:
    for number, line in enumerate(text.split("\n", TITLE_ROWS)[:TITLE_ROWS], start=1):
        for delimiter in DELIMITERS:
            if key in (plain_name(cell.strip().strip('"')) for cell in line.split(delimiter)):
                return delimiter, number
    raise InputError(Fault(f"has no header row with the column '{key}'", source, 1, key))


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write UTF-8 CSV; floats keep every digit, and no text becomes a formula."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_guarded, header))
        writer.writerows(map(_guarded, row) for row in rows)


def _guarded(cell: object) -> object:
    if isinstance(cell, str) and _FORMULA.match(cell) and not _SIGNED_NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def _unguarded(cell: str) -> str:
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
