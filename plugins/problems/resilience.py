"""The power operator's plan against attacks."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pydantic import Field

from .robust_dispatch import RobustDispatch
from .trips import add_trips

if TYPE_CHECKING:
    from iegs_framework.modelling import Stage
    from iegs_framework.solving import Answer, Job


class Resilience(RobustDispatch):
    name = "resilience"
    description = (
        "The defence, schedule and gas reserves with the least cost under the worst attack"
    )

    trips: bool = Field(
        True,
        description="Whether any unit may drop to nothing after the attack, whatever its ramp "
        "and minimum output. If false, only one that is itself attacked does",
    )

    def solve(self, job: Job) -> Answer:
        answer = super().solve(job)
        return (
            replace(answer, details={**answer.details, **_headlines(answer, job)})
            if answer.quantities
            else answer
        )

    def prepare(self, real: Stage) -> None:
        if self.trips:
            add_trips(real, voluntary=True)
        else:
            super().prepare(real)

    def example_keys(self) -> dict[str, Any]:
        return {"uncertainty": {"name": "line_outages", "attack": 1}}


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
