"""A commitment that the plan chooses day ahead, and that real time must keep."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .unit_commitment import choose_commitment

if TYPE_CHECKING:
    from iegs_framework.arrays import Period
    from iegs_framework.modelling import Stage
    from iegs_framework.solving import Job


def commit_day_ahead(plan: Stage, real: Stage, job: Job) -> None:
    """Both stages see the plan's own variables. Call it before the networks are built."""
    choose_commitment(plan, job)
    ids = plan.case.table("generators").ids
    for name in ("generators.on", "generators.starts", "generators.stops"):
        real.quantity(name, ids, report=False).update(plan[name].items())


def add_switching_limits(stage: Stage) -> None:
    """p ≤ max(ramp·Δt, p_min) in the period of a start, and in the one before a stop.

    The ramps imply this, but they tie two periods together. Said within one period, it also holds
    where bounds are found period by period, and it makes a unit that is partly on far dearer.
    """
    output, on = stage["generators.p_mw"], stage["generators.on"]
    starts, stops = stage["generators.starts"], stage["generators.stops"]
    rows = {(unit.id, t): unit for unit, t in stage.each(stage.case.table("generators"))}

    def limit(name: str, key: tuple[str, Period], ramp_mw_h: float, switch: Any) -> None:
        unit = rows[key]
        withheld = unit.p_max_mw - max(ramp_mw_h * stage.hours, unit.p_min_mw)
        if withheld > 0 and switch.ub:
            stage.constrain(name, *key, output[key] <= unit.p_max_mw * on[key] - withheld * switch)

    for (id, t), unit in rows.items():
        limit("generators.at_start", (id, t), unit.ramp_up_mw_h, starts[id, t])
        if (before := stage.previous(t)) is not None:
            limit("generators.before_stop", (id, before), unit.ramp_down_mw_h, stops[id, t])
