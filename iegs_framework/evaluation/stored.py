"""From a stored two-stage result back to the study that made it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Flags, Floats
from ..case.scenarios import FORECASTS
from ..case.sheet import write_csv
from ..errors import InputError
from ..program import Extension, propagate, select
from ..quantity import table_of
from ..stages import Scenarios, TwoStage
from ..study import Study
from ..verification.verify import ALLOWANCE

if TYPE_CHECKING:
    from ..registry import Registry
    from ..result import Result

KEYS = ("problem", "gas", "power", "method", "uncertainty", "algorithm", "solver", "limits")
AMBIGUITY = {"scenarios", "history", "radius", "confidence"}  # options of the sets of distributions


def require_a_plan(result: Result, extend: Any) -> None:
    summary = result.summary
    if result.objective is None:
        raise InputError(f"there is no plan to evaluate, as the status is {result.status}")
    if "scenarios" not in summary:
        raise InputError(
            "only the plan of a two-stage problem, such as robust_dispatch, can be evaluated "
            "or appraised"
        )
    if summary["extensions"] and not extend:
        raise InputError(
            f"the plan was made with {', '.join(summary['extensions'])}; pass the same extend"
        )


def planned_cost(result: Result) -> float:
    """What is paid day ahead, whatever happens."""
    costs = result.costs.items()
    return sum(cost for kind, cost in costs if not kind.startswith(("real_time_", ALLOWANCE)))


def with_implied(problem: TwoStage, point: Floats, known: Flags) -> tuple[Floats, Flags]:
    """With the whole numbers that follow from those known, as starts do from which units are on."""
    whole = problem.program.integer & problem.first
    columns = np.flatnonzero(known & whole)
    rules = select(problem.plan_part, avoiding=~whole).fix(columns, point[columns].round())
    box = propagate(rules) or rules
    implied = whole & ~known & (box.lower == box.upper)
    return np.where(implied, box.lower, point), known | implied


def given(values: Mapping[str, Floats], labels: Sequence[str], probabilities: Floats) -> Scenarios:
    """Scenarios whose probabilities are certain."""
    weights = Extension()
    weights.add_columns(len(labels), probabilities, probabilities)
    return Scenarios(values, labels, probabilities, weights.build(), 0.0)


@contextmanager
def study_of(
    result: Result, registry: Registry, extend: Any, workers: int | str = 1
) -> Iterator[Study]:
    """Scenarios that came from files are taken from the result, as those may be gone or changed."""
    require_a_plan(result, extend)
    summary = result.summary
    keys = {key: value for key, value in summary["study"].items() if key in KEYS}
    if (choice := keys["uncertainty"]) is None:
        raise InputError("this plan was made for no uncertainty set; evaluate it on other wind")
    with TemporaryDirectory() as folder:
        from_files = choice.get("scenarios") or choice.get("history")
        if from_files and choice.keys() >= AMBIGUITY:
            _write_scenarios(result, file := Path(folder, "scenarios.csv"))
            choice |= dict.fromkeys(AMBIGUITY) | {"scenarios": file, "radius": summary["radius"]}
        study = Study(keys, case=result.case, workers=workers, registry=registry, extend=extend)
        stated = study.uncertainty and study.uncertainty.build(study.case)
        if isinstance(stated, Scenarios) and not _are_those_of(result, stated):
            raise InputError("the study's set no longer gives the scenarios of this plan")
        yield study


def _write_scenarios(result: Result, path: Path) -> None:
    scenarios, case = result.summary["scenarios"], result.case
    ids = {
        name: case.table(table_of(name)).ids
        for name in FORECASTS
        if f"{scenarios[0]['name']}/{name}" in set(result)
    }
    rows = []
    for scenario in scenarios:
        values = np.hstack([result[f"{scenario['name']}/{n}"][list(own)] for n, own in ids.items()])
        rows += [
            [scenario["label"], scenario["probability"], period, *own]
            for period, own in zip(case.periods, values.clip(min=0).tolist(), strict=True)
        ]
    write_csv(path, ["scenario", "probability", "period", *chain(*ids.values())], rows)


def _are_those_of(result: Result, stated: Scenarios) -> bool:
    stored = result.summary["scenarios"]
    if [scenario.get("label") for scenario in stored] != list(stated.labels):
        return False
    for name, values in stated.values.items():
        ids = list(result.case.table(table_of(name)).ids)
        for scenario, own in zip(stored, values, strict=True):
            table = f"{scenario['name']}/{name}"
            if table in set(result) and not np.allclose(result[table][ids], own):
                return False
    return np.allclose([scenario["probability"] for scenario in stored], stated.probabilities)
