"""Where and when a stage without a solution falls short."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Floats
from ..modelling import Compiled
from ..modelling.labels import Label
from ..program import Extension, Program
from .context import Context

# Prices of giving way, so that the blame goes to a named load where that is enough.
LOAD, BALANCE, OTHER = 1.0, 10.0, 1e5
NOTICEABLE = 1e-5


def diagnose(compiled: Compiled, context: Context) -> list[dict[str, Any]]:
    """A small set of loads, balances and constraints whose giving way would allow a schedule."""
    if context.clock.expired:
        return []
    context.report("looking for where the case falls short")
    elastic = _elastic(compiled)
    x = _least_violation(elastic, context)
    if x is None:
        return []
    program = compiled.program
    found: dict[tuple[str, Any, str, int], dict[Any, float]] = defaultdict(dict)

    def record(label: Label, what: str, amount: float) -> None:
        timed = isinstance(label.key, tuple) and label.key[-1] in compiled.periods
        id, period = label.key[-2:] if timed else (label.key, None)
        found[label.name, id, what, label.stage][period] = float(amount)

    for column in compiled._firm_loads:
        if x[column] > NOTICEABLE:
            record(
                compiled.column_labels[column],
                "unserved",
                x[column] * compiled.column_scale[column],
            )
    short, over = x[program.size :].reshape(2, -1)
    for row in np.flatnonzero(np.abs(short - over) > NOTICEABLE):
        label, amount = compiled.row_labels[row], (short[row] - over[row]) * compiled.row_scale[row]
        side = "short" if amount > 0 else "surplus"
        record(label, side if label.name in compiled._balances else "broken", abs(amount))
    return [_describe(*key, amounts, compiled) for key, amounts in found.items()]


def _elastic(compiled: Compiled) -> Program:
    program = compiled.program
    extension = Extension(program.with_linear_cost(np.zeros(program.size)))
    for column, demand in compiled._firm_loads.items():
        extension.upper[column] = demand / compiled.column_scale[column]
        extension.cost[column] = LOAD
    prices = [
        BALANCE if label.name in compiled._balances else OTHER for label in compiled.row_labels
    ]
    extension.add_columns((2, program.rows), lower=0, cost=prices)
    slack = sparse.eye_array(program.rows)
    return extension.build().replace(matrix=sparse.hstack([program.matrix, slack, -slack], "csr"))


def _least_violation(elastic: Program, context: Context) -> Floats | None:
    """With the exact laws if a local solver manages that, and otherwise without them."""
    relaxed = context.solve(elastic.without_laws(), seconds=30)
    if elastic.is_convex or relaxed.x is None:
        return relaxed.x
    exact = context.solve(elastic.fix_integers(relaxed.x), start=relaxed.x)
    return relaxed.x if exact.x is None else exact.x


def _describe(
    name: str, id: Any, what: str, stage: int, amounts: dict[Any, float], compiled: Compiled
) -> dict[str, Any]:
    table = name.partition(".")[0]
    unit = compiled._balances.get(name) or ("MW" if name.endswith("_mw") else "kg/s")
    worst = max(amounts.values())
    periods = [period for period in compiled.periods if period in amounts]
    message = {
        "unserved": f"{table} {id} cannot be shed, and lacks up to {worst:.4g} {unit}",
        "short": f"{table} {id} lacks up to {worst:.4g} {unit}",
        "surplus": f"{table} {id} cannot get rid of up to {worst:.4g} {unit}",
        "broken": f"{name}{'' if id is None else f' of {id}'} cannot hold, by up to {worst:.4g}",
    }[what]
    if periods:
        message += f" in period{'s' * (len(periods) > 1)} {_runs(periods, compiled.periods)}"
    message += " in real time" * stage
    return {
        "name": name,
        "id": None if id is None else str(id),
        "periods": periods,
        "amounts": [amounts[period] for period in periods] or [worst],
        "message": message,
    }


def _runs(periods: list[Any], horizon: tuple[Any, ...]) -> str:
    """Such as "3, 7 to 9"."""
    places = np.array([horizon.index(period) for period in periods])
    runs = np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
    return ", ".join(
        f"{horizon[run[0]]} to {horizon[run[-1]]}" if len(run) > 1 else str(horizon[run[0]])
        for run in runs
    )
