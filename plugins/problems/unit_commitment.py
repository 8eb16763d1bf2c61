"""Unit commitment."""

from __future__ import annotations

from math import ceil
from typing import TYPE_CHECKING, Any

from .opgf import add_networks
from .security import SecureProblem

if TYPE_CHECKING:
    from iegs_framework.modelling import Stage
    from iegs_framework.solving import Answer, Job


class UnitCommitment(SecureProblem):
    name = "unit_commitment"
    description = "Which units to run and the least-cost schedule, with start-up and shut-down gas"

    def solve(self, job: Job) -> Answer:
        stage = job.stage()
        choose_commitment(stage, job)
        add_networks(stage, job)
        return self._solve(job, stage)


def choose_commitment(stage: Stage, job: Job) -> None:
    """Let the stage decide which units are on. Call it before the networks are built."""
    if (job.case["commitment"] == 0).any(axis=None):
        job.context.note(
            "the table commitment is not used, as this study chooses it; "
            "to keep a unit off, give generators.in_service by period"
        )
    add_switching(stage)
    add_minimum_times(stage)


def add_switching(stage: Stage) -> None:
    """on_t − on_(t−1) = starts_t − stops_t. Without an initial output, the first state is free.

    A unit that goes out of service is off without a stop.
    """
    units = stage.case.table("generators")
    working = stage.case.by_period(units, "in_service")
    on = stage.variable("generators.on", units.ids, 0, working, integer=True)
    starts, stops = (
        stage.variable(name, units.ids, 0, 1, integer=True, report=False)
        for name in ("generators.starts", "generators.stops")
    )
    for unit, t in stage.each(units):
        key = unit.id, t
        before = stage.previous(t)
        if not unit.in_service or (before is None and unit.p_initial_mw is None):
            starts[key].bounds = stops[key].bounds = 0, 0
            continue
        was_on = float(unit.p_initial_mw != 0) if before is None else on[unit.id, before]
        stage.constrain("generators.switching", *key, on[key] - was_on == starts[key] - stops[key])


def add_minimum_times(stage: Stage) -> None:
    """A unit that started within its minimum up time is on, and likewise after a stop.

    An outage ends the minimum up time.
    """
    on, starts, stops = (stage[f"generators.{name}"] for name in ("on", "starts", "stops"))
    for unit in stage.case.table("generators"):
        back = 0  # the place of the first period since its last outage
        for place, (now, t) in enumerate(stage.each([unit])):
            if not now.in_service:
                back = place + 1
                continue
            state, ran = on[unit.id, t], bool(unit.p_initial_mw) and not back
            for name, hours, switches, held, initially, first in (
                ("generators.min_up", unit.min_up_h, starts, state, ran, back),
                (
                    "generators.min_down",
                    unit.min_down_h,
                    stops,
                    1 - state,
                    unit.p_initial_mw == 0,
                    0,
                ),
            ):
                window = stage.periods[max(place + 1 - _periods(hours, stage), first) : place + 1]
                recent: Any = sum(switches[unit.id, earlier] for earlier in window)
                if initially and unit.initial_hours + place * stage.hours < hours - 1e-9:
                    recent += 1
                stage.constrain(name, unit.id, t, recent <= held)


def _periods(hours: float, stage: Stage) -> int:
    return max(ceil(hours / stage.hours - 1e-9), 1)
