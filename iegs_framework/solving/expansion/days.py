"""The days that share one design, and their schedules as one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...case import Case
from ...errors import InputError
from ...quantity import Quantity, table_of


@dataclass(frozen=True)
class Day:
    """Some periods of the horizon, which are run by themselves, and how often their cost counts."""

    periods: slice
    weight: float

    def of(self, case: Case) -> Case:
        return case._during(self.periods)


def days_of(case: Case, weights: Sequence[float]) -> list[Day]:
    length, rest = divmod(len(case.periods), len(weights))
    if rest:
        raise InputError(
            f"problem.day_weights names {len(weights)} days, but the {len(case.periods)} periods "
            "of the case do not split into so many of equal length"
        )
    return [Day(slice(k * length, (k + 1) * length), weight) for k, weight in enumerate(weights)]


def joined(
    case: Case, days: Sequence[Day], schedules: Sequence[Mapping[str, Quantity]]
) -> dict[str, Quantity]:
    """What is out of service for a whole day has no flow then, and no state."""
    whole = {}
    for name in dict.fromkeys(name for schedule in schedules for name in schedule):
        parts = [(day, own[name]) for day, own in zip(days, schedules, strict=True) if name in own]
        ids, table = [*dict.fromkeys(id for _, part in parts for id in part.ids)], table_of(name)
        if table in case._contents.tables and set(ids) == set(case.table(table).ids):
            ids = [*case.table(table).ids]
        idle = np.nan if table in ("buses", "gas_nodes") else 0.0
        values, place = (
            np.full((len(case.periods), len(ids)), idle),
            {id: k for k, id in enumerate(ids)},
        )
        for day, part in parts:
            values[day.periods, [place[id] for id in part.ids]] = part.values
        whole[name] = Quantity(tuple(ids), values)
    return whole
