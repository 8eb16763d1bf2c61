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


@dataclass(frozen=True)
class Sheet:
    source: str
    header: Sequence[str]
    rows: Sequence[tuple[int | None, Sequence[object]]]  # row number, cells
    header_row: int | None = None
    delimiter: str = ","


def plain_name(text: str) -> str:
    """A header or file name without the differences of case and spacing that mean nothing."""
    return re.sub(r"[\s-]+", "_", text.strip().casefold())


def read_sheet(path: Path, key: str, notes: list[Fault]) -> Sheet:
    """Read a CSV file whose header is the first row that names the column `key`."""
    text = read_text(path, notes)
    if not text.strip():
        raise InputError(Fault("is empty; give it a header row, or remove it", path.name))
    delimiter, header_row = _find_header(text, key, path.name)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        records = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(Fault(f"is not valid CSV: {error}", path.name, reader.line_num)) from None
    filled = [(number, cells) for number, cells in records if number >= header_row and any(cells)]
    if not filled:
        raise InputError(Fault("has a quotation mark that is never closed", path.name))
    return Sheet(path.name, filled[0][1], filled[1:], header_row, delimiter)


def _find_header(text: str, key: str, source: str) -> tuple[str, int]:
    for number, line in enumerate(text.split("\n", TITLE_ROWS)[:TITLE_ROWS], start=1):
        for delimiter in DELIMITERS:
            if key in (plain_name(cell.strip().strip('"')) for cell in line.split(delimiter)):
                return delimiter, number
    raise InputError(Fault(f"has no header row with the column '{key}'", source, 1, key))


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write UTF-8 CSV; floats keep every digit."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)
