"""The result folder: `summary.json`, a CSV file per quantity, and the case as solved."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from ..case import Case
from ..case.candidates import as_before_candidates
from ..case.cells import CellError, NumberReader, is_blank
from ..case.sheet import read_sheet, write_csv
from ..errors import Fault, InputError
from ..files import (
    contents,
    read_text,
    real_path,
    replace_file,
    require_writable,
    whole_folder,
    writing,
)
from ..limits import Limits
from ..quantity import Quantity
from ..registry import Registry

FORMAT = 1
_TABLE_FILE = re.compile(r"(?:scenarios/(\w+/[\w.]+)|([\w.]+))\.csv")
# Files that may appear in a result after it is written, and that are not the user's work.
DISPOSABLE = {"summary.json", "report.html", ".DS_Store", "Thumbs.db"}


class _Shape(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False, defer_build=True)


class _Choice(_Shape):
    name: str


class _Study(_Shape):
    problem: _Choice
    gas: _Choice
    power: _Choice
    limits: Limits


class _Summary(_Shape):
    """What reading and verifying rely on."""

    format: int
    status: str
    objective: float | None
    lower_bound: float | None
    gap: float | None
    costs: dict[str, float]
    user_costs: list[str]
    shortfalls: list[dict[str, Any]]
    notes: list[str]
    study: _Study
    files: list[str]


def require_replaceable(folder: Path) -> None:
    """Refuse a place where writing a result would fail, or would destroy anything else."""
    target = real_path(folder)
    if Path.cwd().is_relative_to(target):
        raise InputError(f"{folder} holds the working directory; give the result its own folder")
    with writing(folder):
        if target.exists() and not target.is_dir():
            raise InputError(f"{folder} is a file; give the result its own folder")
        require_writable(folder)
        if target.exists():
            _require_only_a_result(folder)


def _require_only_a_result(folder: Path) -> None:
    try:
        ours = {*_read_summary(folder)["files"], *DISPOSABLE}
    except InputError:
        ours = set()
    if foreign := [name for name in _files(folder) if name not in ours]:
        names = ", ".join(foreign[:3]) + (", …" if len(foreign) > 3 else "")
        raise InputError(f"{folder} holds files that are not a result ({names}); choose another")


def write_result(
    folder: Path, summary: Mapping[str, Any], case: Case, quantities: Mapping[str, Quantity]
) -> None:
    require_replaceable(folder)
    with whole_folder(folder) as scratch:
        case.write(scratch / "case")
        for name, quantity in quantities.items():
            rows = (
                [period, *("" if math.isnan(value) else value + 0.0 for value in values)]
                for period, values in zip(case.periods, quantity.values.tolist(), strict=True)
            )
            path = scratch / (f"scenarios/{name}.csv" if "/" in name else f"{name}.csv")
            path.parent.mkdir(parents=True, exist_ok=True)
            write_csv(path, ["period", *quantity.ids], rows)
        text = _as_text({**summary, "files": _files(scratch)})
        (scratch / "summary.json").write_text(text, encoding="utf-8")


def add_to_summary(folder: Path, summary: Mapping[str, Any], key: str) -> None:
    """Store this one key of a summary, if the folder still holds the result that it is of."""
    stored = _read_summary(folder)
    amended = stored | {key: summary[key]}
    # Text is compared, as NaN would differ from itself.
    if len({_as_text({**one, "files": None}, sort=True) for one in (amended, summary)}) > 1:
        raise InputError(f"{folder} now holds another result, so the {key} is not stored there")
    replace_file(folder / "summary.json", _as_text(amended))


def _as_text(summary: Mapping[str, Any], *, sort: bool = False) -> str:
    return json.dumps(summary, indent=2, ensure_ascii=False, sort_keys=sort) + "\n"


def read_result(
    folder: Path, registry: Registry | None = None
) -> tuple[dict[str, Any], Case, dict[str, Quantity]]:
    summary = _read_summary(folder)
    case = Case.read(folder / "case", registry=registry)
    if case._candidates and "candidates" not in summary:
        case = Case(as_before_candidates(case._contents))
    matches = filter(None, map(_TABLE_FILE.fullmatch, summary.pop("files")))
    return summary, case, {m[1] or m[2]: _read_quantity(folder / m[0], case) for m in matches}


def _files(folder: Path) -> list[str]:
    tops = contents(folder)
    below = (path for top in tops if not top.is_symlink() for path in top.rglob("*"))
    paths = (path for path in (*tops, *below) if path.is_symlink() or not path.is_dir())
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def _read_summary(folder: Path) -> dict[str, Any]:
    path = folder / "summary.json"
    if not path.is_file():
        raise InputError(f"{folder} is not a result folder: it has no summary.json")
    try:
        summary = json.loads(read_text(path))
        version = summary.get("format") if isinstance(summary, dict) else None
        if isinstance(version, int) and version > FORMAT:
            message = f"is in format {version}, and this version reads up to {FORMAT}; upgrade"
            raise InputError(Fault(message, path.name))
        _Summary.model_validate(summary)
    except json.JSONDecodeError as error:
        raise InputError(Fault(f"is not valid JSON: {error}", path.name)) from None
    except ValidationError as error:
        faults = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())
        raise InputError(*(Fault(fault, path.name) for fault in faults)) from None
    return dict(summary)


def _read_quantity(path: Path, case: Case) -> Quantity:
    sheet = read_sheet(path, "period", [])
    ids = tuple(sheet.header[1:])
    if [cells[0] for _, cells in sheet.rows] != [str(period) for period in case.periods]:
        raise InputError(Fault("must list the periods of the case", path.name, column="period"))
    read = NumberReader(sheet, list(range(1, len(sheet.header))))
    values = np.full((len(sheet.rows), len(ids)), np.nan)
    for row, (number, cells) in enumerate(sheet.rows):
        for column, (id, cell) in enumerate(zip(ids, cells[1:], strict=False)):
            try:
                values[row, column] = np.nan if is_blank(cell) else read(cell)
            except CellError as error:
                raise InputError(Fault(str(error), path.name, number, id)) from None
    return Quantity(ids, values)
