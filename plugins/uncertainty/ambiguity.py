"""A few scenarios whose probabilities are known only to within a radius."""

from __future__ import annotations

from abc import abstractmethod
from math import log, sqrt
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from iegs_framework import Case
from iegs_framework.case import forecast, read_scenarios
from iegs_framework.plugin import StudyPath, Uncertainty
from iegs_framework.program import Extension
from iegs_framework.stages import Scenarios

from .history import History
from .intervals import WIND

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints


class Ambiguity(Uncertainty):
    scenarios: StudyPath | None = Field(
        None, description="A CSV file of scenario, probability, period and MW for each farm"
    )
    history: History | None = Field(
        None,
        description="Instead of scenarios: files of past forecasts and outcomes, whose errors "
        "are grouped into scenarios",
    )
    errors: list[float] | None = Field(
        None,
        min_length=1,
        description="Instead of scenarios: a list of equally likely errors, each a share by "
        "which all farms miss their forecasts, as in [-0.2, 0, 0.2]",
    )
    radius: float | None = Field(
        None,
        ge=0,
        description="How far probabilities may be off: 0 trusts them, and a large radius "
        "plans for the worst scenario",
    )
    confidence: float | None = Field(
        None,
        gt=0,
        lt=1,
        description="Instead of radius: how sure to be that the true probabilities are among "
        "those planned for, such as 0.95",
    )
    samples: int | None = Field(
        None,
        ge=1,
        description="With confidence: how many observations the given probabilities rest on. A "
        "history counts its own days",
    )

    @model_validator(mode="after")
    def _one_way_to_say_it(self) -> Self:
        if [self.scenarios, self.history, self.errors].count(None) != 2:
            raise ValueError(
                f"uncertainty '{self.name}' needs one of scenarios, history and errors"
            )
        if (self.radius is None) == (self.confidence is None):
            raise ValueError(f"uncertainty '{self.name}' needs either radius or confidence")
        if self.confidence and not (self.history or self.samples):
            raise ValueError("confidence needs a history, or the number of samples")
        return self

    @classmethod
    def example(cls) -> Self:
        return cls(errors=[-0.3, 0, 0.2], radius=0.1)

    @abstractmethod
    def radius_for(self, confidence: float, samples: int, distances: Floats) -> float:
        """The radius within which the true probabilities lie, with this confidence."""

    @abstractmethod
    def limit(
        self, weights: Extension, own: Ints, nominal: Floats, radius: float, distances: Floats
    ) -> None:
        """Keep the columns `own` within the radius of the nominal probabilities."""

    def affects(self, case: Case) -> set[str]:
        return set(read_scenarios(self.scenarios, case)[2]) if self.scenarios else {WIND}

    def build(self, case: Case) -> Scenarios:
        samples = self.samples or 1
        if self.scenarios:
            labels, nominal, values = read_scenarios(self.scenarios, case)
        elif self.history:
            wind, days = self.history.cluster(case)
            labels, values = [f"cluster {k + 1}" for k in range(len(days))], {WIND: wind}
            nominal, samples = days / days.sum(), int(days.sum())
        else:
            errors, expected = np.array(self.errors), forecast(case, WIND)
            most = np.maximum(case.over_time(case.table("wind_farms"), "capacity_mw", ""), expected)
            labels, nominal = (
                [f"{error:+.0%}" for error in errors],
                np.full(len(errors), 1 / len(errors)),
            )
            values = {WIND: np.clip(expected * (1 + errors[:, None, None]), 0, most)}
        flat = np.hstack([array.reshape(len(labels), -1) for array in values.values()])
        distances = case.settings.period_hours * np.abs(flat[:, None] - flat).sum(axis=2)
        radius = (
            self.radius
            if self.radius is not None
            else self.radius_for(self.confidence or 0, samples, distances)
        )
        weights = Extension()
        own = weights.add_columns(len(labels), 0, 1)
        weights.add_rows([(column, 1) for column in own], 1, 1)
        self.limit(weights, own, nominal, radius, distances)
        return Scenarios(values, labels, nominal, weights.build(), radius)


class Linf(Ambiguity):
    name = "linf"
    description = "Scenarios, each of whose probabilities may be off by the radius"

    rule: Literal["hoeffding", "printed"] = Field(
        "hoeffding",
        description="How the radius follows from the confidence: by Hoeffding's inequality, or "
        "as printed in the thesis, which gives the square of that",
    )

    def radius_for(self, confidence: float, samples: int, distances: Floats) -> float:
        square = log(2 * len(distances) / (1 - confidence)) / (2 * samples)
        return square if self.rule == "printed" else sqrt(square)

    def limit(
        self, weights: Extension, own: Ints, nominal: Floats, radius: float, distances: Floats
    ) -> None:
        weights.lower[own], weights.upper[own] = (
            (nominal - radius).clip(0),
            (nominal + radius).clip(max=1),
        )


class L1(Ambiguity):
    name = "l1"
    description = "Scenarios whose probabilities may be off by the radius in all"

    def radius_for(self, confidence: float, samples: int, distances: Floats) -> float:
        return _total_change(confidence, samples, len(distances))

    def limit(
        self, weights: Extension, own: Ints, nominal: Floats, radius: float, distances: Floats
    ) -> None:
        raised = weights.add_columns(len(own), 0, 1)
        weights.add_rows([(own, 1), (raised, -1)], upper=nominal)
        weights.add_rows([(column, 1) for column in raised], upper=radius / 2)


class Wasserstein(Ambiguity):
    name = "wasserstein"
    description = (
        "Scenarios whose probabilities may shift. What moves, times the MWh by which the "
        "scenarios differ, is at most the radius"
    )

    def radius_for(self, confidence: float, samples: int, distances: Floats) -> float:
        return float(distances.max()) * _total_change(confidence, samples, len(distances)) / 2

    def limit(
        self, weights: Extension, own: Ints, nominal: Floats, radius: float, distances: Floats
    ) -> None:
        moved, unit = weights.add_columns(distances.shape, 0, 1), distances.max() or 1.0
        weights.add_rows([(to_one, 1) for to_one in moved.T], nominal, nominal)
        weights.add_rows([(own, -1), *((from_one, 1) for from_one in moved)], 0, 0)
        weights.add_rows(
            list(zip(moved.ravel(), distances.ravel() / unit, strict=True)), upper=radius / unit
        )


def _total_change(confidence: float, samples: int, scenarios: int) -> float:
    """From P(‖p̂ − p‖₁ ≥ r) ≤ 2^K·exp(−S·r²/2), the Bretagnolle–Huber–Carol inequality."""
    return sqrt(2 * (scenarios * log(2) - log(1 - confidence)) / samples)
