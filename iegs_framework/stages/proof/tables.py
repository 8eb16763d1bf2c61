"""A certificate as tables of a result, by the names of the model's variables."""

from __future__ import annotations

import json
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...arrays import Flags, Floats, Period
from ...quantity import Quantity
from .certificate import Certificate

HOLDS = "holds.weights"


def tables_of(
    certificate: Certificate,
    own: Flags,
    labels: Sequence[Any],
    scale: Floats,
    periods: Sequence[Period],
) -> dict[str, Quantity] | None:
    """VARIABLE.centre, .hold, .low, .high and .slope, and the holds on several variables.

    A blank hold means that the variable stays at its centre. None if some variable or hold does
    not belong to one element and one period.
    """
    response, place = certificate.response, {period: k for k, period in enumerate(periods)}
    state, curved = response.equations.state, response.equations.curved
    keys = {column: labels[column].key for column in np.flatnonzero(own).tolist()}
    if not all(
        isinstance(key, tuple) and len(key) == 2 and key[1] in place for key in keys.values()
    ):
        return None
    cells: dict[str, dict[str, Floats]] = defaultdict(
        lambda: defaultdict(lambda: np.full(len(periods), np.nan))
    )

    def put(what: str, columns: Any, values: Floats) -> None:
        for column, value in zip(columns.tolist(), values, strict=True):
            id, period = keys[column]
            cells[f"{labels[column].name}.{what}"][str(id)][place[period]] = value

    holds = response.holds.copy()
    holds.eliminate_zeros()
    counts = np.diff(holds.indptr)
    alone = np.sqrt(holds[counts == 1].power(2).sum(axis=0))
    put("centre", np.flatnonzero(own), (certificate.centre * scale)[own])
    put("hold", state, alone / scale[state])
    for what, values in zip(("low", "high"), certificate.ranges, strict=True):
        put(what, curved, values * scale[curved])
    put("slope", curved, response.slopes * scale[curved])

    numbers: dict[Any, int] = {}
    seen: Counter[Any] = Counter()
    for row in np.flatnonzero(counts > 1):
        entries = slice(*holds.indptr[row : row + 2])
        columns = state[holds.indices[entries]].tolist()
        period, *others = {keys[column][1] for column in columns}
        if others:
            return None
        terms = tuple((labels[column].name, str(keys[column][0])) for column in columns)
        seen[terms, period] += 1
        number = numbers.setdefault((terms, seen[terms, period]), len(numbers) + 1)
        for term, weight in zip(terms, holds.data[entries] / scale[columns], strict=True):
            cells[HOLDS][json.dumps([number, *term], ensure_ascii=False)][place[period]] = weight
    return {
        name: Quantity(tuple(table), np.column_stack(list(table.values())))
        for name, table in cells.items()
    }
