"""From a stored two-stage result back to the study that made it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Flags, Floats
from ..errors import InputError
from ..program import Extension, propagate, select
from ..stages import Scenarios, TwoStage
from ..study import Study
from ..verification.verify import ALLOWANCE

if TYPE_CHECKING:
    from ..registry import Registry
    from ..result import Result

KEYS = ("problem", "gas", "power", "method", "uncertainty", "algorithm", "solver", "limits")


def require_a_plan(result: Result, extend: Any) -> None:
    summary = result.summary
    if result.objective is None:
        raise InputError(f"there is no plan to evaluate, as the status is {result.status}")
    if "scenarios" not in summary:
        raise InputError(
            "only the plan of a two-stage problem, such as robust_dispatch, can be evaluated"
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


def study_of(result: Result, registry: Registry, extend: Any, workers: int | str = 1) -> Study:
    """Its set is read again from any files, so it must still have the result's scenarios."""
    require_a_plan(result, extend)
    keys = {key: value for key, value in result.summary["study"].items() if key in KEYS}
    if keys["uncertainty"] is None:
        raise InputError("this plan was made for no uncertainty set; evaluate it on other wind")
    study = Study(keys, case=result.case, workers=workers, registry=registry, extend=extend)
    assert study.uncertainty is not None
    stated = study.uncertainty.build(study.case)
    if isinstance(stated, Scenarios) and not _are_those_of(result, stated):
        raise InputError("the study's files of scenarios have changed since this plan was made")
    return study


def _are_those_of(result: Result, stated: Scenarios) -> bool:
    stored = result.summary["scenarios"]
    if [scenario.get("label") for scenario in stored] != list(stated.labels):
        return False
    for name, values in stated.values.items():
        ids = list(result.case.table(name.partition(".")[0]).ids)
        for scenario, own in zip(stored, values, strict=True):
            table = f"{scenario['name']}/{name}"
            if table in set(result) and not np.allclose(result[table][ids], own):
                return False
    return np.allclose([scenario["probability"] for scenario in stored], stated.probabilities)
