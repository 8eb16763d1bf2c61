"""The case folder: `case.toml` and a CSV file per table."""

from __future__ import annotations

import json
from pathlib import Path

from ..errors import Fault, InputError, nearest, suggestion
from ..files import read_toml
from .parse import MISSPELT
from .schema import SCHEMA, SERIES
from .settings import FORMAT
from .sheet import plain_name, read_sheet, write_csv
from .table import to_sheet
from .validate import Contents, RawCase

BUILT_IN = Path(__file__).parent.parent / "cases"


def built_in_names() -> list[str]:
    return sorted(path.parent.name for path in BUILT_IN.glob("*/case.toml"))


def locate(source: str | Path, base: Path = Path()) -> Path:
    """The folder that `source` means: a path from `base`, or else a built-in case's name."""
    path = base / Path(source).expanduser()
    if path.name == "case.toml" and path.is_file():
        return path.parent
    if (path / "case.toml").exists():
        return path
    if str(source) in built_in_names():
        return BUILT_IN / source
    if path.is_dir():
        raise InputError(f"{path} is not a case folder: it has no case.toml")
    if path.exists():
        raise InputError(f"{path} is a file, but a case is a folder with a case.toml")
    hint = suggestion(str(source), built_in_names())
    raise InputError(f"no case folder at {path}, and no built-in case of that name{hint}")


def read_folder(folder: Path) -> RawCase:
    raw = RawCase(settings_source="case.toml")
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
    for name, path in _table_files(folder, raw).items():
        try:
            key = "period" if name in SERIES else "id"
            raw.sheets[name] = read_sheet(path, key, raw.findings.notes)
        except InputError as error:
            raw.findings.faults += error.faults
            raw.unreadable.add(name)
    return raw


def _table_files(folder: Path, raw: RawCase) -> dict[str, Path]:
    names = [*SCHEMA, *SERIES]
    files: dict[str, Path] = {}
    others = []
    for path in sorted(folder.iterdir()):
        name = plain_name(path.stem)
        if name not in names or path.suffix.lower() != ".csv":
            others.append(path)
        elif name in files:
            raw.findings.faults.append(Fault(f"is the same table as {files[name].name}", path.name))
        else:
            files[name] = path
    for path in others:
        if path.name.startswith((".", "~")) or path.is_dir():
            continue
        is_csv = path.suffix.lower() == ".csv"
        absent = [name for name in names if name not in files]
        meant = nearest(plain_name(path.name.split(".")[0]), absent, MISSPELT if is_csv else 1)
        if meant and path.suffix != ".toml":
            message = f"is not a table of a case; did you mean {meant}.csv?"
            raw.findings.faults.append(Fault(message, path.name))
            raw.unreadable.add(meant)
        elif is_csv:
            raw.findings.notes.append(Fault("is not a table of a case, and is ignored", path.name))
    return files


def write_folder(contents: Contents, folder: Path) -> None:
    settings = {"format": FORMAT, **contents.settings.model_dump(exclude_none=True)}
    lines = [
        f"{key} = {json.dumps(value, ensure_ascii=False)}\n"
        for key, value in settings.items()
        if value != ""
    ]
    (folder / "case.toml").write_text("".join(lines), encoding="utf-8")
    for name in filled_tables(contents):
        sheet = to_sheet(name, contents.series[name] if name in SERIES else contents.tables[name])
        write_csv(folder / f"{name}.csv", sheet.header, (cells for _, cells in sheet.rows))


def filled_tables(contents: Contents) -> list[str]:
    """The tables that say something."""
    names = [name for name, series in contents.series.items() if series.values]
    if "profiles" not in names and contents.series["profiles"].periods != (1,):
        names.append("profiles")
    return names + [name for name, table in contents.tables.items() if len(table)]
