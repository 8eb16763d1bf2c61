"""Wind and demand that may go to either end of an interval."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import sparse

from iegs_framework import Case, InputError
from iegs_framework.case import forecast
from iegs_framework.plugin import Uncertainty, suggestion
from iegs_framework.program import Extension
from iegs_framework.stages import Deviations

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints

WIND, LOAD = "wind_farms.available_mw", "loads.demand_mw"


@dataclass(frozen=True)
class Moves:
    """Each way in which one farm or load can leave its forecast in one period."""

    period: Ints
    element: Ints

    def rows_by(self, groups: Ints) -> sparse.csr_array:
        """A row for each group, which sums its moves."""
        _, rows = np.unique(groups, return_inverse=True)
        shape = rows.max(initial=-1) + 1, len(rows)
        return sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape)

    @property
    def by_entry(self) -> sparse.csr_array:
        return self.rows_by(self.period * (self.element.max(initial=0) + 1) + self.element)


class Box(Uncertainty):
    name = "box"
    description = "Every farm may miss its forecast, up or down, in every period"

    deviation: float | None = Field(
        None,
        ge=0,
        le=1,
        description="The share of its forecast by which each farm may miss it, though never "
        "above its capacity",
    )
    lower: str | dict[str, str] | None = Field(
        None,
        description="Instead of deviation: the name of the profile of the least wind, or a table "
        "with one for each farm",
    )
    upper: str | dict[str, str] | None = Field(
        None, description="With lower: the same for the most wind"
    )
    load_deviation: float = Field(
        0, ge=0, le=1, description="The share of its forecast by which each load may miss it"
    )

    @model_validator(mode="after")
    def _one_way_to_say_it(self) -> Self:
        profiles = (self.lower is not None) + (self.upper is not None)
        if profiles == 1 or (profiles and self.deviation is not None):
            raise ValueError(
                f"uncertainty '{self.name}' takes either deviation, or lower and upper"
            )
        if not profiles and self.deviation is None and not self.load_deviation:
            raise ValueError(f"uncertainty '{self.name}' needs deviation, or lower and upper")
        return self

    @classmethod
    def example(cls) -> Self:
        return cls(deviation=0.2)

    def affects(self, case: Case) -> set[str]:
        return {WIND, LOAD} if self.load_deviation else {WIND}

    def build(self, case: Case) -> Deviations:
        room = {WIND: self._wind_room(case)}
        if self.load_deviation:
            swing = self.load_deviation * forecast(case, LOAD)
            room[LOAD] = np.stack([-swing, swing])
        everything = np.concatenate(list(room.values()), axis=2)
        side, period, element = np.nonzero(everything)
        choices, sizes = Extension(), everything[side, period, element]
        choices.add_columns(len(side), 0, 1, integer=True)
        self.limit(choices, Moves(period, element))
        effects, first = {}, 0
        for name, (_, periods, count) in ((name, array.shape) for name, array in room.items()):
            own = np.flatnonzero((first <= element) & (element < first + count))
            places = period[own] * count + element[own] - first, own
            effects[name] = sparse.csr_array((sizes[own], places), (periods * count, len(side)))
            first += count
        return Deviations(choices.build(), effects)

    def limit(self, choices: Extension, moves: Moves) -> None:
        """Each entry is at one end. Where one end is the forecast, it need not move."""
        entries = moves.by_entry
        choices.add_matrix(entries, entries.sum(axis=1) - 1, 1)

    def _wind_room(self, case: Case) -> Floats:
        """How far wind can fall and rise, as two arrays of periods by farms."""
        farms, expected = case.table("wind_farms"), forecast(case, WIND)
        if self.lower is None or self.upper is None:
            swing = (self.deviation or 0) * expected
            return np.stack(
                [
                    -swing,
                    np.minimum(swing, case.over_time(farms, "capacity_mw", "") - expected).clip(
                        min=0
                    ),
                ]
            )
        room = np.stack([_by_profile(case, self.lower), _by_profile(case, self.upper)]) - expected
        for side, period, farm in np.argwhere(room * [[[1]], [[-1]]] > 1e-9)[:1]:
            wrong = ("lower is above", "upper is below")[side]
            where = f"of {farms.ids[farm]} in period {case.periods[period]}"
            raise InputError(f"uncertainty.{wrong} the forecast {where}")
        return room


class Budget(Box):
    name = "budget"
    description = "Only so many farms miss their forecast in a period, and each only so often"

    per_period: int | None = Field(
        None,
        ge=0,
        description="The most farms and loads that miss their forecast in one period; by default "
        "all",
    )
    per_farm: int | None = Field(
        None,
        ge=0,
        description="The most periods in which each farm or load misses its forecast; by default "
        "all",
    )

    @classmethod
    def example(cls) -> Self:
        return cls(deviation=0.2, per_period=1, per_farm=1)

    def limit(self, choices: Extension, moves: Moves) -> None:
        choices.add_matrix(moves.by_entry, upper=1)
        for groups, most in ((moves.period, self.per_period), (moves.element, self.per_farm)):
            if most is not None:
                choices.add_matrix(moves.rows_by(groups), upper=most)


def _by_profile(case: Case, names: str | dict[str, str]) -> Floats:
    farms, profiles = case.table("wind_farms"), case["profiles"]
    names = dict.fromkeys(farms.ids, names) if isinstance(names, str) else names
    known = case.table("wind_farms", everything=True).ids
    faults = [
        f"uncertainty: '{id}' is no wind farm{suggestion(id, known)}"
        for id in names
        if id not in known
    ]
    faults += [
        f"uncertainty: '{n}' is no profile{suggestion(n, profiles.columns)}"
        for n in set(names.values())
        if n not in profiles
    ]
    if faults:
        raise InputError(*faults)
    wind, capacity = forecast(case, WIND), case.over_time(farms, "capacity_mw", "")
    for k, farm in enumerate(farms):
        if farm.id in names:
            wind[:, k] = capacity[:, k] * profiles[names[farm.id]].clip(lower=0)
    return wind
