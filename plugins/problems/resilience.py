"""The power operator's plan against attacks."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field

from .contracts import hourly_burn
from .couplings import SECONDS_PER_HOUR
from .robust_dispatch import RobustDispatch

if TYPE_CHECKING:
    from iegs_framework.modelling import Stage
    from iegs_framework.solving import Answer, Job


class Resilience(RobustDispatch):
    name = "resilience"
    description = (
        "The defence, schedule and gas reserves with the least cost under the worst attack"
    )

    trips: bool = Field(True, description="Whether a unit may trip after the attack")

    def solve(self, job: Job) -> Answer:
        answer = super().solve(job)
        return (
            replace(answer, details={**answer.details, **_headlines(answer, job)})
            if answer.quantities
            else answer
        )

    def prepare(self, real: Stage) -> None:
        if self.trips or real.is_uncertain("generators.available"):
            add_trips(real, voluntary=self.trips)

    def example_keys(self) -> dict[str, Any]:
        return {"uncertainty": {"name": "line_outages", "attack": 1}}


def add_trips(real: Stage, *, voluntary: bool) -> None:
    """A tripped unit makes and burns nothing; its contract counts any burn that it could have."""
    units, available = (
        real.case.table("generators"),
        real.availability(real.case.table("generators")),
    )
    # A unit that can go to zero as it is gains nothing by tripping.
    given = partial(real.case.by_period, units)
    ramped = np.isfinite(given("ramp_down_mw_h")) | np.isfinite(given("ramp_up_mw_h"))
    gains = ((given("p_min_mw") > 0) | ramped).any(axis=0) | (units["gas_node"] != "")
    may_trip = real.case.commitment * (gains if available is None else 1)
    tripped = real.variable("generators.tripped", units.ids, 0, may_trip, integer=voluntary)
    fired = [bool(unit.gas_node) for unit in units]
    unburnt = real.variable(
        "generators.unburnt_kg_s", units.ids, 0, np.where(fired, np.inf, 0), scale=real.gas.scale
    )
    for unit, t in real.each(units):
        key = unit.id, t
        if available is not None and tripped[key].ub:
            out = 1 - available[key]
            real.constrain(
                "generators.outage", *key, tripped[key] >= out if voluntary else tripped[key] == out
            )
        if unit.gas_node:
            least, most = (
                hourly_burn(unit, p) / SECONDS_PER_HOUR for p in (unit.p_min_mw, unit.p_max_mw)
            )
            real.constrain("generators.unburnt_min", *key, unburnt[key] >= least * tripped[key])
            real.constrain("generators.unburnt_max", *key, unburnt[key] <= most * tripped[key])


def _headlines(answer: Answer, job: Job) -> dict[str, Any]:
    """The defence and the worst attack, by name."""
    tables = answer.quantities
    worst = max(answer.details["scenarios"], key=lambda scenario: scenario["weight"])["name"]

    def marked(prefix: str, what: str, value: int) -> dict[str, list[str]]:
        found = {
            name.removeprefix(prefix).partition(".")[0]: [
                id
                for id, mark in zip(table.ids, table.values[0], strict=True)
                if round(mark) == value
            ]
            for name, table in tables.items()
            if name.startswith(prefix) and name.endswith(f".{what}")
        }
        return {table: ids for table, ids in found.items() if ids}

    trips = {}
    if tripped := tables.get(f"{worst}/generators.tripped"):
        for id, column in zip(tripped.ids, tripped.values.T > 0.5, strict=True):
            trips[id] = [
                period for period, out in zip(job.case.periods, column, strict=True) if out
            ]
    return {
        "defended": marked("", "defended", 1),
        "worst_attack": marked(f"{worst}/", "available", 0),
        "trips": {id: periods for id, periods in trips.items() if periods},
        "shed_mwh": float(
            tables[f"{worst}/loads.shed_mw"].values.sum() * job.case.settings.period_hours
        ),
    }
