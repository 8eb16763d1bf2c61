"""The case folder: `case.toml` and a CSV file per table."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from ..errors import Fault, InputError, nearest
from ..files import read_toml
from .by_period import column_named, misspelt
from .catalogue import Catalogue
from .header import FIRST_COMPONENTS
from .schema import SCHEMA, SERIES, key_of
from .settings import FORMAT
from .sheet import Sheet, plain_name, read_sheet, write_csv
from .slips import MISSPELT
from .table import to_sheet
from .unit_words import header_name
from .units import unit_in
from .validate import Contents, RawCase

BUILT_IN = Path(__file__).parent.parent / "cases"
# A file that is named nearly as a later component's table may be the user's own, in a stored case.
_LATER_TABLES = ("storage_units", "dc_links", "reserves", "reserve_offers")


def built_in_names() -> list[str]:
    return sorted(path.parent.name for path in BUILT_IN.glob("*/case.toml"))


def case_folder(source: str | PathLike[str], base: Path = Path()) -> Path | None:
    """The case folder that `source` means, if any: a path from `base`, or a built-in's name."""
    path = base / Path(source).expanduser()
    if path.name == "case.toml" and path.is_file():
        return path.parent
    if (path / "case.toml").exists():
        return path
    return BUILT_IN / source if str(source) in built_in_names() else None


def read_folder(folder: Path, catalogue: Catalogue) -> RawCase:
    raw = RawCase(catalogue, settings_source="case.toml")
    try:
        settings = read_toml(folder / "case.toml")
    except InputError as error:
        raw.findings.faults += error.faults
        raw.unreadable.add("settings")
    else:
        version = settings.pop("format", None)
        if type(version) is int and version > FORMAT:
            message = f"is in format {version}, and this version reads up to {FORMAT}; upgrade"
            raise InputError(Fault(message, "case.toml"))
        if version != FORMAT:
            raw.findings.faults.append(Fault(f"must say 'format = {FORMAT}'", "case.toml"))
        raw.settings = settings
    files = [path.name for path in sorted(folder.iterdir()) if not path.is_dir()]
    visible = [file for file in files if not file.startswith((".", "~"))]
    for name, file in match_tables(visible, raw, ".csv").items():
        add_sheet(raw, name, partial(read_sheet, folder / file, key_of(name), raw.findings.notes))
    return raw


def add_sheet(raw: RawCase, name: str, read: Callable[[], Sheet]) -> None:
    """A file with the name of a later table, but not most of its columns, is the user's own."""
    schema, not_ours = raw.catalogue.tables.get(name), f"so it is not read as the table {name}"
    try:
        sheet = read()
    except InputError as error:
        # Without a column of periods, a file such as loads.p_mw.csv holds something else.
        undated = all("no header row" in fault.message for fault in error.faults)
        if name in _LATER_TABLES or (undated and _gives_values_by_period(name, raw)):
            raw.findings.notes += [
                replace(f, message=f"{f.message}, {not_ours}") for f in error.faults
            ]
        # What has no ids is no table of an absent component either.
        elif name in raw.catalogue.names or _gives_values_by_period(name, raw):
            raw.findings.faults += error.faults
            raw.unreadable.add(name)
        return
    if schema and name in _LATER_TABLES:
        needed = [column for column in schema.columns if column.required]
        lacking = [
            column.name
            for column in needed
            if not any(header_name(h) == column.name or unit_in(h, column) for h in sheet.header)
        ]
        if 2 * len(lacking) >= len(needed):
            message = f"lacks {', '.join(lacking)}, {not_ours}"
            raw.findings.notes.append(Fault(message, sheet.source, sheet.header_row))
            return
    raw.sheets[name] = sheet


def _gives_values_by_period(name: str, raw: RawCase) -> bool:
    return bool(column_named(name, raw.catalogue.tables, str(raw.settings.get("currency") or "")))


def match_tables(titles: Iterable[str], raw: RawCase, suffix: str) -> dict[str, str]:
    """Each table's title among those of files or sheets. A near miss is a fault.

    If a component is absent, any other table may be its own, and is found too.
    """
    names, tables = raw.catalogue.names, raw.catalogue.tables
    found: dict[str, str] = {}
    others = []
    for title in titles:
        name = plain_name(title.lower().removesuffix(suffix))
        known = name in names or _gives_values_by_period(name, raw)
        if not known or not title.lower().endswith(suffix):
            others.append(title)
        elif name in found:
            raw.findings.faults.append(Fault(f"is the same table as {found[name]}", title))
        else:
            found[name] = title
    for title in others:
        is_table = title.lower().endswith(suffix)
        absent = [name for name in names if name not in found]
        meant = nearest(plain_name(title.split(".")[0]), absent, MISSPELT if is_table else 1)
        if is_table and raw.absent:
            found[plain_name(title.lower().removesuffix(suffix))] = title
        elif is_table and (column := misspelt(plain_name(title).removesuffix(suffix), tables)):
            message = f"names no column; did you mean {column}{suffix}?"
            raw.findings.faults.append(Fault(message, title))
        elif meant in (*SCHEMA, *SERIES, *FIRST_COMPONENTS) and not title.endswith(".toml"):
            message = f"is not a table of a case; did you mean {meant}{suffix}?"
            raw.findings.faults.append(Fault(message, title))
            raw.unreadable.add(str(meant))
        elif is_table:
            message = (
                "is no table of a case or of an installed component, "
                "so it counts only if a study names it"
            )
            hint = f"; did you mean {meant}{suffix}?" if meant else ""
            raw.findings.notes.append(Fault(message + hint, title))
    return found


def write_folder(contents: Contents, folder: Path) -> None:
    settings = {"format": FORMAT, **contents.settings.model_dump(exclude_none=True)}
    lines = [
        f"{key} = {json.dumps(value, ensure_ascii=False)}\n"
        for key, value in settings.items()
        if value != ""
    ]
    (folder / "case.toml").write_text("".join(lines), encoding="utf-8")
    for name, sheet in sheets_of(contents).items():
        write_csv(folder / f"{name}.csv", sheet.header, (cells for _, cells in sheet.rows))


def sheets_of(contents: Contents) -> dict[str, Sheet]:
    """All that a case says, as it could be typed."""
    tables: dict[str, Any] = {**contents.series, **contents.tables}
    return {name: to_sheet(name, tables[name]) for name in filled_tables(contents)} | dict(
        contents.unread
    )


def filled_tables(contents: Contents) -> list[str]:
    """The tables that say something."""
    names = [name for name, series in contents.series.items() if series.values]
    if "profiles" not in names and contents.series["profiles"].periods != (1,):
        names.append("profiles")
    return names + [name for name, table in contents.tables.items() if len(table)]
