"""A sweep's tidy table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ..report.schedule import losses, schedules_of
from ..result import Result
from .outcome import is_unfinished

FAILED, PENDING = "failed", "pending"
NUMBERS = ("objective", "lower_bound", "gap", "shed_mwh", "curtailed_mwh", "gas_shed_kg", "seconds")


def row_of(outcome: Result | Exception | None) -> dict[str, Any]:
    if outcome is None:
        return {"status": PENDING}
    if isinstance(outcome, Exception):
        return {"status": FAILED, "error": f"{type(outcome).__name__}: {outcome}"}
    summary = outcome.summary
    row: dict[str, Any] = {key: summary.get(key) for key in ("status", "worst_case", *NUMBERS)}
    if is_unfinished(outcome):
        row["error"] = "interrupted: this is the best answer so far"
    if outcome.objective is None:
        return row
    plan, *scenarios = schedules_of(outcome)
    row |= losses(plan)
    for scenario in scenarios:
        for name, amount in losses(scenario).items():
            key = f"real_time_{name}"
            row[key] = row.get(key, 0.0) + scenario.weight * amount
    return row | {f"cost_{kind}": amount for kind, amount in outcome.costs.items()}


def table_of(keys: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """The usual columns are there even if no point has an answer."""
    first, last = [*keys, "status", "worst_case", *NUMBERS], ["error", "folder"]
    others = sorted({name for row in rows for name in row} - {*first, *last})
    table = pd.DataFrame(list(rows), columns=[*first, *others, *last])
    return table.astype(dict.fromkeys([*NUMBERS, *others], float))
