"""Scenarios clustered from past forecasts and outcomes."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from iegs_framework import Case, InputError
from iegs_framework.case import forecast, read_history
from iegs_framework.plugin import StudyPath

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints


class History(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    forecasts: StudyPath = Field(
        description="A CSV file of past forecasts in time order, with a column for each farm"
    )
    outcomes: StudyPath = Field(description="A CSV file of the wind that came, laid out likewise")
    columns: dict[str, str] = Field(
        {}, description="The column of each farm, if it is not named by the farm's id"
    )
    step_hours: float = Field(
        1,
        gt=0,
        description="The hours between forecasts; outcomes may be a whole number of times finer",
    )
    first_hour: float = Field(
        0, ge=0, description="The hour of the day at which the case's horizon starts"
    )
    clusters: int = Field(5, ge=1, description="How many scenarios the days are grouped into")
    seed: int = Field(
        0, ge=0, description="Starts the random grouping; the same seed gives the same scenarios"
    )

    def cluster(self, case: Case) -> tuple[Floats, Ints]:
        """Wind as scenarios by periods by farms, and the number of days in each cluster.

        Errors are shares of each series' largest value, and are added to the case's forecast.
        """
        from scipy.cluster.vq import kmeans2

        errors = self._errors_by_day(case)
        flat = errors.reshape(len(errors), -1)
        if len(np.unique(flat, axis=0)) < self.clusters:
            raise InputError(f"the history has too few different days for {self.clusters} clusters")
        _, labels = kmeans2(flat, self.clusters, iter=50, minit="++", seed=self.seed)
        found, days = np.unique(labels, return_counts=True)
        centres = np.array([errors[labels == label].mean(axis=0) for label in found])
        capacity = case.over_time(case.table("wind_farms"), "capacity_mw", "")
        return np.clip(
            forecast(case, "wind_farms.available_mw") + capacity * centres, 0, capacity
        ), days

    def _errors_by_day(self, case: Case) -> Floats:
        expected, real = (self._series(path, case) for path in (self.forecasts, self.outcomes))
        if not len(expected) or not len(real) or len(real) % len(expected):
            raise InputError(
                f"{self.outcomes.name} has {len(real)} rows, which is no multiple of the "
                f"{len(expected)} of {self.forecasts.name}"
            )
        capacity = np.maximum(expected.max(axis=0), real.max(axis=0)).clip(min=1e-9)
        errors = (real.reshape(len(expected), -1, real.shape[1]).mean(axis=1) - expected) / capacity
        # The mean error of each period, from the running total, whatever the two resolutions.
        hours, periods = case.settings.period_hours, len(case.periods)
        edges = self.first_hour + hours * np.arange(periods + 1)
        stride = 24 * np.ceil(periods * hours / 24 - 1e-9)
        starts = np.arange(0, len(errors) * self.step_hours - edges[-1] + 1e-9, stride)
        times = self.step_hours * np.arange(len(errors) + 1)
        totals = np.vstack([np.zeros(errors.shape[1]), errors.cumsum(axis=0)]) * self.step_hours
        at_edges = np.stack(
            [np.interp(starts[:, None] + edges, times, total) for total in totals.T], axis=-1
        )
        return np.diff(at_edges, axis=1) / hours

    def _series(self, path: Path, case: Case) -> Floats:
        if not (farms := case.table("wind_farms").ids):
            raise InputError("a history needs wind farms, and the case has none")
        return read_history(path, [self.columns.get(id, id) for id in farms])
