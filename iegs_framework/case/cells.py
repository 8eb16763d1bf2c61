"""From what was typed in one cell to its value."""

from __future__ import annotations

import math
import re
import unicodedata
from numbers import Real

import numpy as np

from .sheet import Sheet

_NUMBER = re.compile(r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?|inf|infinity)", re.I)
_WITH_MARK = re.compile(r"[+-]?[0-9]*([.,])[0-9]+(e[+-]?[0-9]+)?", re.I)
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,'’_\s])[0-9]{3}(\1[0-9]{3})*([.,][0-9]+)?")
_TRUE = {"1", "1.0", "true", "t", "yes", "y", "on"}
_FALSE = {"0", "0.0", "false", "f", "no", "n", "off"}


class CellError(Exception):
    """A cell that does not hold what its column needs."""


def is_blank(cell: object) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def to_text(cell: object) -> str:
    # A DataFrame turns the ids 1, 2 into 1.0, 2.0 as soon as their column has a blank.
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return unicodedata.normalize("NFC", str(cell).strip())


def is_flag(cell: object) -> bool:
    return str(cell).strip().casefold() in _TRUE | _FALSE


def to_flag(cell: object) -> bool:
    if not is_flag(cell):
        raise CellError(f"expected true or false, got '{cell}'")
    return str(cell).strip().casefold() in _TRUE


def to_choice(cell: object, choices: tuple[str, ...]) -> str:
    for choice in choices:
        if choice.casefold() == to_text(cell).casefold():
            return choice
    raise CellError(f"expected {' or '.join(choices)}, got '{cell}'")


class NumberReader:
    """Reads a sheet's numbers, with the decimal mark that the sheet as a whole shows."""

    def __init__(self, sheet: Sheet, columns: list[int]) -> None:
        self._marks = {"."}
        if sheet.delimiter != ",":
            cells = [str(row[i]) for _, row in sheet.rows for i in columns if i < len(row)]
            self._marks = {
                match[1]
                for cell in cells
                if (match := _WITH_MARK.fullmatch(cell)) and not _COULD_BE_THOUSANDS.fullmatch(cell)
            } or ({","} if sheet.delimiter == ";" else set())

    def __call__(self, cell: object) -> float:
        if isinstance(cell, Real) and not isinstance(cell, bool | np.bool_):
            return float(cell)
        text = str(cell).strip().replace("−", "-")
        if match := _WITH_MARK.fullmatch(text):
            if _COULD_BE_THOUSANDS.fullmatch(text) and self._marks != {match[1]}:
                whole, decimal = text.replace(match[1], ""), text + "0"
                if self._marks == {"."}:
                    decimal = decimal.replace(",", ".")
                raise CellError(f"'{text}' is ambiguous; write {whole} or {decimal}")
            if match[1] not in self._marks:
                raise CellError(f"expected a number with a decimal point, got '{text}'")
            text = text.replace(",", ".")
        if not _NUMBER.fullmatch(text):
            advice = "; write it without thousands separators" if _GROUPED.fullmatch(text) else ""
            raise CellError(f"expected a number, got '{cell}'{advice}")
        return float(text)
