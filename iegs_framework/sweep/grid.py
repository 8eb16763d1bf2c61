"""From keys and their values to a study for each combination."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..case import Case
from ..case.settings import Settings
from ..errors import InputError, suggestion
from ..study import DEFAULTS, Study

MOST_POINTS = 10_000
SCALE = "scale"


@dataclass(frozen=True)
class Point:
    values: Mapping[str, Any]
    study: Study


def points_of(study: Study, grid: Mapping[str, Iterable[Any]]) -> list[Point]:
    """Every combination, with the last key changing fastest. All are checked before any runs."""
    if not isinstance(grid, Mapping) or not grid:
        raise InputError("a sweep needs at least one key, with its values")
    axes = {key: _axis(key, values, study.case) for key, values in grid.items()}
    if (count := math.prod(map(len, axes.values()))) > MOST_POINTS:
        raise InputError(f"the grid has {count:,} points, and a sweep takes {MOST_POINTS:,}")
    points, faults = [], dict[str, str]()
    for combination in itertools.product(*axes.values()):
        values = dict(zip(axes, combination, strict=True))
        try:
            points.append(Point(values, _variant(study, values)))
        except InputError as error:
            for fault in error.faults:
                faults.setdefault(str(fault), describe(values))
    if faults:
        raise InputError(*(f"at {where}: {fault}" for fault, where in faults.items()))
    return points


def describe(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={as_cell(value)}" for key, value in values.items())


def as_cell(value: Any) -> Any:
    """A value as the table shows it."""
    if isinstance(value, Case):
        return value.settings.name or repr(value)
    return value if isinstance(value, int | float | str | None) else str(value)


def _axis(key: str, values: Iterable[Any], case: Case) -> list[Any]:
    head, dot, _ = str(key).partition(".")
    known = [*DEFAULTS, *case._contents.tables, *_settings(case), SCALE]
    if head not in known or (dot and head in _settings(case)):
        raise InputError(f"cannot vary '{key}'{suggestion(head, known)}")
    if head == "workers":
        raise InputError("cannot vary workers: each point runs on one")
    if head == "case" and dot:
        raise InputError(
            f"cannot vary '{key}': name a table's column, as in loads.p_mw, or vary 'case' whole"
        )
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"the values of {key} must be a list, not {values!r}")
    listed = itertools.islice(values, MOST_POINTS + 1)
    if not (axis := [v.item() if isinstance(v, np.generic) else v for v in listed]):
        raise InputError(f"{key} has no values")
    return axis


def _settings(case: Case) -> list[str]:
    return [*Settings.model_fields, *case._contents.catalogue.settings]


def _variant(study: Study, values: Mapping[str, Any]) -> Study:
    own = {key: value for key, value in values.items() if key.partition(".")[0] in DEFAULTS}
    study = study.replace(own, workers=1)
    case = study.case
    # Factors come last, so that they multiply what was set.
    for key in sorted((k for k in values if k not in own), key=lambda k: k.startswith(SCALE)):
        case = _changed(case, key, values[key])
    return study if case is study.case else study.replace(case=case)


def _changed(case: Case, key: str, value: Any) -> Case:
    if key in _settings(case):
        return case.replace(**{key: value})
    table, _, rest = key.removeprefix(f"{SCALE}.").partition(".")
    id, _, column = rest.rpartition(".")  # An id may itself hold dots.
    if not column:
        raise InputError(f"'{key}' must be [{SCALE}.]TABLE.COLUMN or [{SCALE}.]TABLE.ID.COLUMN")
    if table in case._contents.tables and not case.table(table, everything=True):
        raise InputError(f"the case has no {table}")
    if not key.startswith(SCALE):
        return case.with_values(table, id or None, **{column: value})
    if type(value) not in (int, float) or not math.isfinite(value):
        raise InputError(f"a factor must be a number, not {value!r}")
    return case.scaled(table, id or None, **{column: value})
