"""Errors that a user can put right."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pydantic import ValidationError


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input. Rows count as in a spreadsheet: the header is row 1."""

    message: str  # what is wrong, without the place
    file: str | None = None  # the file or table that holds it, if known
    row: int | None = None  # its row or line in that file, counted from 1
    column: str | None = None  # the name of the column at fault
    id: str | None = None  # the id of the element in that row

    def __str__(self) -> str:
        row = f"row {self.row}" if self.row is not None else ""
        element = f"{row} ({self.id})" if row and self.id else row or self.id
        column = f"column {self.column}" if self.column else ""
        place = ", ".join(part for part in (self.file, element, column) if part)
        return f"{place}: {self.message}" if place else self.message


class InputError(ValueError):
    """A case, study or result that cannot be used, with every fault found in it."""

    def __init__(self, *faults: Fault | str) -> None:
        # Every `Fault` that was found, each with its place.
        self.faults = tuple(Fault(f) if isinstance(f, str) else f for f in faults)
        super().__init__(*self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that `word` most resembles, if any does."""
    by_folded = {name.casefold(): name for name in known}
    matches = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest name, or a short list of all."""
    names = list(known)
    if match := nearest(word, names):
        return f"; did you mean '{match}'?"
    return f"; choose from {', '.join(names)}" if 0 < len(names) <= 12 else ""


def key_faults(
    error: ValidationError, keys: Mapping[str, object], prefix: str = "", file: str | None = None
) -> list[Fault]:
    """Pydantic's complaints about a table of settings, in the words of its keys."""
    faults = []
    for item in error.errors():
        nested = item["type"] in ("extra_forbidden", "missing")
        key = ".".join(map(str, item["loc"][: None if nested else 1]))
        if item["type"] == "extra_forbidden":
            message = f"unknown key '{prefix}{key}'{suggestion(key, keys)}"
        elif item["type"] == "missing":
            message = f"the key '{prefix}{key}' is required"
        elif key:
            message = f"{prefix}{key} = {item['input']!r}: {item['msg']}"
        else:
            message = item["msg"].removeprefix("Value error, ")
        faults.append(Fault(message, file))
    return faults
