"""From a result to its replay."""

from __future__ import annotations

from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import InputError, suggestion
from ..modelling.models import GasModel
from ..verification import Evidence
from .breaks import Breaks
from .grid import Grid, grid_of
from .outcome import Replay
from .schedule import Schedule
from .simulation import Stretch, simulate

if TYPE_CHECKING:
    from ..registry import Registry
    from ..result import Result

PRESSURES = "gas_nodes.pressure_bar"
SAME = 1e-4  # of the highest pressure: how closely the schedule's own grid must give it back


def replay(
    result: Result, registry: Registry, scenario: str | None, steps: int, segment_km: float | None
) -> Replay:
    if not isinstance(steps, Integral) or steps < 1:
        raise InputError(f"steps must be a whole number from 1, not {steps!r}")
    if segment_km is not None and not segment_km > 0:
        raise InputError(f"segment_km must be above 0, not {segment_km!r}")
    evidence = _evidence(result, registry, scenario)
    model = registry.create(GasModel, evidence.summary["study"]["gas"])
    if not model.linepack:
        raise InputError(
            f"gas model '{model.name}' has no line pack, so shorter steps and segments change "
            'nothing; solve with gas = "dynamic" for a schedule to replay'
        )
    schedule = Schedule(evidence)
    plain = _run(schedule, grid_of(schedule, model, None), 1)
    found = _run(schedule, grid_of(schedule, model, segment_km), steps)
    apart = np.inf if plain.failure else plain.moves["move_bar"].abs().max()
    if apart > SAME * schedule.typical_pressure:
        how = "fails" if plain.failure else f"moves pressures by up to {apart:.3g} bar"
        if result.physics.ok and not registry.entries("gas")[model.name].is_built_in:
            raise InputError(
                f"gas model '{model.name}' has equations that a replay does not know: with the "
                f"schedule's own steps and segments, it {how}"
            )
        why = "" if result.physics.ok else "the schedule fails verification, and "
        found.notes.append(f"{why}even with the schedule's own steps and segments the replay {how}")
    return found


def _evidence(result: Result, registry: Registry, scenario: str | None) -> Evidence:
    if result.objective is None:
        raise InputError(f"there is no schedule to replay, as the status is {result.status}")
    case = result.case._as_built(result._summary)
    if len(result._summary["study"]["problem"].get("day_weights", ())) > 1:
        raise InputError(
            "the days of an expansion study do not follow each other; run one of them on "
            "result.expanded_case(), and replay that"
        )
    if not case.table("pipes"):
        raise InputError("the case has no pipes, so there is nothing to replay")
    evidence = Evidence(case, result.summary, result._quantities, registry)
    if scenario is None:
        return evidence
    stored = [name.partition("/")[0] for name in result if name.endswith(f"/{PRESSURES}")]
    losses = result._summary.get("gas_security", {}).get("scenarios", {})
    of_losses = {name for names in losses.values() for name in names}
    if scenario in of_losses:
        raise InputError(
            f"'{scenario}' cannot be replayed: each of its rows belongs to a loss that begins in "
            "another period, so they do not follow each other"
        )
    stored = [
        name
        for name in stored
        if name not in of_losses and evidence.scenario(name).has("pipes.inflow_kg_s")
    ]
    if scenario not in stored:
        hint = suggestion(scenario, stored) if stored else ", nor any other"
        raise InputError(f"the result has no scenario '{scenario}'{hint}")
    return evidence.scenario(scenario)


def _run(schedule: Schedule, grid: Grid, steps: int) -> Replay:
    case, nodes, pipes = schedule.case, schedule.nodes.ids, schedule.branches["pipes"]
    breaks, pressures, gained = Breaks(schedule, grid, steps), list[Floats](), list[Floats]()
    failure, halved = None, 0
    for stretch in simulate(schedule, grid, steps):
        breaks.add(stretch)
        pressures += [state.pressure[: len(nodes)].copy() for state in stretch.states]
        halved += stretch.halved
        if stretch.failure:
            failure = _in_words(stretch, schedule, grid)
        else:
            change = (stretch.states[-1].mass - grid.opening_kg).sum(axis=0)
            gained.append(np.bincount(grid.owner, change)[: len(pipes.ids)].astype(float))
    done = pd.Index(case.periods[: len(gained)], name="period")
    scheduled = schedule.seconds * np.cumsum(pipes.inflow - pipes.outflow, axis=0)[: len(done)]
    hours = case.settings.period_hours * np.arange(1, len(pressures) + 1) / steps
    at_nodes = np.reshape(pressures, (-1, len(nodes)))
    drift = np.reshape(gained, scheduled.shape) - scheduled
    return Replay(
        moves=_moves(at_nodes[steps - 1 :: steps], schedule),
        breaks=breaks.table(),
        pressure_bar=pd.DataFrame(at_nodes, pd.Index(hours, name="hour"), list(nodes)),
        linepack_drift_kg=pd.DataFrame(drift, done, list(pipes.ids)),
        failure=failure,
        notes=[f"{halved} step(s) could be solved only in shorter parts"] if halved else [],
    )


def _moves(replayed: Floats, schedule: Schedule) -> pd.DataFrame:
    """The schedule's pressures are those at the ends of its periods."""
    scheduled, rows = schedule.pressure[: len(replayed)], {}
    moved = np.nan_to_num(replayed - scheduled)
    for k, node in enumerate(schedule.nodes.ids if len(replayed) else ()):
        t = int(np.abs(moved[:, k]).argmax())
        share = moved[t, k] / scheduled[t, k] if scheduled[t, k] else np.nan
        period = schedule.case.periods[t]
        rows[node] = moved[t, k], 100 * share, period, scheduled[t, k], replayed[t, k]
    columns = ["move_bar", "move_percent", "period", "scheduled_bar", "replayed_bar"]
    order = sorted(rows, key=lambda node: -abs(rows[node][0]))
    return pd.DataFrame([rows[node] for node in order], pd.Index(order, name="node"), columns)


def _in_words(stretch: Stretch, schedule: Schedule, grid: Grid) -> str:
    error, case = stretch.failure, schedule.case
    assert error is not None
    hour = (stretch.period + error.elapsed) * case.settings.period_hours
    what = "the pressure collapses" if error.collapsed else "the equations could not be solved"
    where = "at node" if error.point < len(schedule.nodes) else "in pipe"
    when = f"at hour {hour:.4g}, in period {case.periods[stretch.period]}"
    return f"{what} {where} {grid.points[error.point]}, {when}"
