"""Our own tables as a workbook: a sheet for each, and the settings on the sheet `case`."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from iegs_framework.plugin import Format
from iegs_framework.reading import CELLS, Conversion, InputError, Source

if TYPE_CHECKING:
    from iegs_framework import Case

SETTINGS = "case"
LONGEST_TEXT = 32767
LONGEST_TITLE = 31


class Xlsx(Format):
    name = "xlsx"
    description = "A workbook with a sheet for each of our tables"
    writes = ".xlsx"

    @classmethod
    def unavailable(cls) -> str | None:
        return None if find_spec("openpyxl") else "needs the package openpyxl (the extra `xlsx`)"

    @classmethod
    def recognises(cls, sources: Sequence[Source]) -> bool:
        return len(sources) == 1 and any(m.name == "xl/workbook.xml" for m in sources[0].members)

    def read(self, sources: Sequence[Source], into: Conversion) -> None:
        [source] = sources
        for member in source.members:
            if b"<!DOCTYPE" in member.data.replace(b"\0", b""):
                raise source.error(
                    f"{member.name} has a DOCTYPE, and XML entities are not expanded"
                )
        grids = _grids(source)
        for title in [title for title in grids if title.strip().casefold() == SETTINGS]:
            into.settings.update(_settings(source, grids.pop(title)))
        into.add_grids(
            source, {title: grid for title, grid in grids.items() if any(map(any, grid))}
        )

    def write(self, case: Case) -> bytes:
        settings = case.settings.model_dump(exclude_none=True)
        sheets: dict[str, Any] = {SETTINGS: [("key", "value"), *settings.items()]}
        for name, frame in case.to_frames().items():
            # By period, a blank would stand for the table's value.
            cells = frame.astype(object)
            cells = (
                cells.mask(cells.isin([math.inf, -math.inf]), cells.astype(str))
                if "." in name
                else cells
            )
            rows = cells.itertuples(name=None)
            sheets[name[:LONGEST_TITLE] if "." in name else name] = [
                (frame.index.name, *frame.columns),
                *rows,
            ]
        return _workbook(sheets)

    def known_answer(self) -> tuple[Mapping[str, bytes], float]:
        sheets: dict[str, Any] = {
            SETTINGS: [("key", "value"), ("period_hours", 2)],
            "Buses": [("id",), (1,)],
            "Generators": [
                ("Our units",),
                (),
                ("ID", "Bus", "P max (kW)", "cost_per_mwh"),
                ("g", 1, 9000, 30),
            ],
            "Loads": [("id", "bus", "p_mw"), ("d", 1, 4)],
        }
        return {"case.xlsx": _workbook(sheets)}, 2 * 4 * 30


def _grids(source: Source) -> dict[str, list[list[Any]]]:
    """The stored values. A formula is never computed, so one without a value is an error."""
    values, formulas = _cells(source, computed=True), _cells(source, computed=False)
    for title, rows in formulas.items():
        for stored, written in zip(values[title], rows, strict=True):
            for cell, formula in zip(stored, written, strict=True):
                empty = formula.data_type == "f" and cell.value is None and cell.data_type == "n"
                if empty or cell.data_type == "e":
                    what = (
                        cell.value or "a formula without a value; recalculate and save the workbook"
                    )
                    raise source.error(f"the cell {title}!{formula.coordinate} holds {what}")
    return {title: [[cell.value for cell in row] for row in rows] for title, rows in values.items()}


def _cells(source: Source, *, computed: bool) -> dict[str, list[Any]]:
    import openpyxl

    sheets: dict[str, list[Any]] = {}
    count = 0
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(
                io.BytesIO(source.data), read_only=True, data_only=computed
            )
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                sheets[sheet.title] = []
                for row in sheet.iter_rows():
                    # An empty row costs about as much as this many cells.
                    if (count := count + len(row) + 25) > CELLS:
                        raise source.error(f"has more than the limit of {CELLS:,} cells")
                    sheets[sheet.title].append(row)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        raise source.error(f"is not a workbook that can be read: {error!r}") from error
    return sheets


def _settings(source: Source, grid: list[list[Any]]) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    header: list[str] = []
    for number, row in enumerate(grid, start=1):
        if not {"key", "value"} <= set(header):
            header = [str(cell).strip().casefold() for cell in row]
            continue
        cells = dict(zip(header, row, strict=False))
        if (key := str(cells.get("key")).strip().casefold()) in settings:
            raise source.error(f"the sheet {SETTINGS} sets {key} twice", number)
        if cells.get("value") not in (None, ""):
            settings[key] = cells["value"]
    if not {"key", "value"} <= set(header):
        raise source.error(f"the sheet {SETTINGS} needs the columns key and value")
    return settings


def _workbook(sheets: Mapping[str, Iterable[Iterable[Any]]]) -> bytes:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.worksheets[0])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "B2"
        for down, row in enumerate(rows, start=1):
            for across, value in enumerate(row, start=1):
                if isinstance(value, str):
                    if len(value) > LONGEST_TEXT or ILLEGAL_CHARACTERS_RE.search(value):
                        raise InputError(f"{title}: a workbook cannot hold the text {value!r:.60}")
                    cell = sheet.cell(down, across, value)
                    cell.data_type, cell.number_format = "s", "@"
                elif isinstance(value, float) and math.isfinite(value):
                    # Left to itself, openpyxl rounds to 16 digits.
                    sheet.cell(down, across, repr(value)).data_type = "n"
                elif isinstance(value, int):
                    sheet.cell(down, across, value)
    book.save(file)
    return file.getvalue()
