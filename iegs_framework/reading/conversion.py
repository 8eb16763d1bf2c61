"""The tables that a reader fills, and what it could not carry over."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ..case.catalogue import Catalogue
from ..case.folder import add_sheet, match_tables
from ..case.schema import SCHEMA, key_of
from ..case.sheet import Sheet, sheet_from_grid
from ..case.validate import RawCase
from ..errors import Fault, InputError
from .source import Source

Grid = Sequence[Sequence[object]]


class Conversion:
    """A case in the making, in our tables and units. It is validated when the reader returns."""

    def __init__(self) -> None:
        self.settings: dict[str, Any] = {}  # for the reader to fill with the keys of `case.toml`
        self._raw = RawCase(Catalogue(SCHEMA, {}), self.settings)
        self._rows: dict[str, list[tuple[int | None, dict[str, Any]]]] = defaultdict(list)
        self._files: dict[str, str] = {}
        self._losses: dict[str, list[Fault]] = defaultdict(list)

    def add(
        self, table: str, source: Source, line: int | None = None, /, **cells: Any
    ) -> dict[str, Any]:
        """Add a row, with its `id` or `period`. The cells are returned, and may still change."""
        self._files.setdefault(table, source.name)
        self._rows[table].append((line, cells))
        return cells

    def add_grids(self, source: Source, grids: Mapping[str, Grid]) -> None:
        """Add our own tables as someone typed them, by title, as the sheets of a workbook."""
        for table, title in match_tables(grids, self._raw, suffix="").items():
            read = partial(sheet_from_grid, grids[title], key_of(table), f"{source.name}/{title}")
            add_sheet(self._raw, table, read)

    def note(self, source: Source, message: str) -> None:
        """Say what was assumed, or left out without changing the answer."""
        if (note := Fault(message, source.name)) not in self._raw.findings.notes:
            self._raw.findings.notes.append(note)

    def lose(self, name: str, source: Source, message: str, line: int | None = None) -> None:
        """Say what would change the answer and is left out. The user must accept it by name."""
        self._losses[name].append(Fault(message, source.name, line))

    def _finish(self, sources: Sequence[Source], accepted: bool | Collection[str]) -> RawCase:
        raw, refused = self._raw, []
        raw.findings.notes[:0] = [note for source in sources for note in source._notes]
        for name, (first, *others) in self._losses.items():
            what = first.message + (f" (and {len(others)} more)" if others else "")
            if accepted if isinstance(accepted, bool) else name in accepted:
                raw.findings.notes.append(replace(first, message=f"accepted loss '{name}': {what}"))
            else:
                how = f'--accept-loss {name}, or accept_losses = ["{name}"]'
                refused.append(replace(first, message=f"{what}; to go on without it: {how}"))
        if refused:
            raise InputError(*refused)
        if self._losses:
            # Notes are not saved with a case, and this should outlive the conversion.
            without = f"Read without: {', '.join(self._losses)}."
            self.settings["description"] = (
                f"{self.settings.get('description', '')} {without}".strip()
            )
        raw.settings, raw.settings_source = self.settings, sources[0].name
        for table, rows in self._rows.items():
            schema = raw.catalogue.tables.get(table)
            needed = [column.name for column in schema.columns if column.required] if schema else []
            header = list(dict.fromkeys([*(name for _, row in rows for name in row), *needed]))
            cells = [(line, [_cell(row.get(name)) for name in header]) for line, row in rows]
            raw.sheets[table] = Sheet(f"{self._files[table]} as {table}", header, cells)
        return raw


def _cell(value: object) -> object:
    """NaN would pass for a blank, and so for the default."""
    return "NaN" if isinstance(value, float) and math.isnan(value) else value
