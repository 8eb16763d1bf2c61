"""The limits that a replay breaks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats
from .grid import Grid
from .schedule import EQUIPMENT, Schedule
from .settings import IDLE, OUTLET
from .simulation import Stretch

NOTICEABLE = 1e-4  # of the highest pressure, the largest flow, or else the limit itself
COLUMNS = ("limit", "id", "by", "unit", "value", "allowed", "period", "hour", "from_hour", "hours")


class Limit(NamedTuple):
    """`values` are steps by `ids`, and NaN where it does not apply. An id may repeat."""

    name: str
    unit: str
    ids: Sequence[str]
    values: Floats
    allowed: Floats
    is_upper: bool


class Breaks:
    """For each limit and element: the worst moment, the first, and for how long in all."""

    def __init__(self, schedule: Schedule, grid: Grid, steps: int) -> None:
        self._schedule, self._grid = schedule, grid
        self._steps, self._hours = steps, schedule.case.settings.period_hours / steps
        self._worst: dict[tuple[str, str], dict[str, Any]] = {}
        self._broken: dict[tuple[str, str], set[int]] = {}

    def add(self, stretch: Stretch) -> None:
        schedule, before = self._schedule, stretch.period * self._steps + 1
        sizes = {"bar": schedule.typical_pressure, "kg/s": schedule.typical_flow}
        for limit in _limits(schedule, self._grid, stretch) if stretch.states else ():
            allowed = np.broadcast_to(limit.allowed, limit.values.shape)
            excess = (limit.values - allowed) * (1 if limit.is_upper else -1)
            excess[np.isnan(excess)] = -np.inf
            broken = excess > NOTICEABLE * sizes.get(limit.unit, np.abs(allowed))
            for k in np.flatnonzero(broken.any(axis=0)).tolist():
                key, step = (limit.name, limit.ids[k]), int(excess[:, k].argmax())
                self._broken.setdefault(key, set()).update(before + np.flatnonzero(broken[:, k]))
                if excess[step, k] > self._worst.get(key, {"by": 0})["by"]:
                    self._worst[key] = {
                        "by": excess[step, k],
                        "unit": limit.unit,
                        "value": limit.values[step, k],
                        "allowed": allowed[step, k],
                        "period": schedule.case.periods[stretch.period],
                        "hour": (before + step) * self._hours,
                    }

    def table(self) -> pd.DataFrame:
        """Pressures first, and the largest first."""
        rows = [
            {"limit": name, "id": id, **self._worst[name, id]}
            | {"from_hour": min(steps) * self._hours, "hours": len(steps) * self._hours}
            for (name, id), steps in self._broken.items()
        ]
        rows.sort(key=lambda row: (row["unit"] != "bar", row["unit"], -row["by"]))
        return pd.DataFrame(rows, columns=list(COLUMNS))


def _limits(schedule: Schedule, grid: Grid, stretch: Stretch) -> Iterator[Limit]:
    pressure, flow, passed = (
        np.array([getattr(state, name) for state in stretch.states])
        for name in ("pressure", "flow", "passed")
    )
    yield from _pressures(schedule, grid, stretch, pressure)
    yield from _wells(schedule, stretch, passed)
    pipes, t = len(schedule.branches["pipes"].ids), stretch.period
    for table, own, first in (
        ("pipes", grid.owner < pipes, 0),
        ("resistors", grid.owner >= pipes, pipes),
    ):
        own = own & grid.works[t]
        yield from _flows(_Rows(schedule, table, t, grid.owner[own] - first), flow[:, own])
    for table in EQUIPMENT:
        yield from _equipment(schedule, table, stretch, pressure, passed)


class _Rows:
    """Some rows of a table, in one period."""

    def __init__(self, schedule: Schedule, table: str, t: int, rows: Any) -> None:
        self._schedule, self.table, self._place = schedule, table, (t, rows)
        self.ids = np.array(schedule.case.table(table).ids, object)[rows]

    def __getitem__(self, column: str) -> Any:
        return self._schedule.column(self.table, column)[self._place]

    def limit(self, column: str, unit: str, values: Floats, allowed: Any = None) -> Limit:
        allowed = self[column] if allowed is None else allowed
        return Limit(f"{self.table}.{column}", unit, self.ids, values, allowed, "max" in column)


def _pressures(schedule: Schedule, grid: Grid, stretch: Stretch, at: Floats) -> Iterator[Limit]:
    t, count = stretch.period, len(schedule.nodes)
    free = np.flatnonzero(~schedule.held[t])
    nodes, pipes = _Rows(schedule, "gas_nodes", t, free), schedule.branches["pipes"]
    inside = np.flatnonzero(pipes.works[t, grid.inside])
    owners = grid.inside[inside]
    within = _Rows(schedule, "pipes", t, owners)
    # Inside a pipe, the pressure keeps to the widest limits of its two ends.
    for column, widest in (("p_min_bar", np.min), ("p_max_bar", np.max)):
        yield nodes.limit(column, "bar", at[:, free])
        ends = schedule.column("gas_nodes", column)[:, [pipes.start[owners], pipes.end[owners]]]
        yield within.limit(column, "bar", at[:, count + inside], widest(ends, axis=(0, 1)))


def _wells(schedule: Schedule, stretch: Stretch, passed: Floats) -> Iterator[Limit]:
    """Those at one node count together."""
    t, own, wells = stretch.period, stretch.settings.table == "wells", schedule.case.table("wells")
    nodes, places = stretch.settings.end[own], schedule.nodes.positions(wells["node"])
    ids = [" + ".join(wells.where((places == node) & schedule.wells_work[t]).ids) for node in nodes]
    supply = schedule.at_wells(schedule.evidence.values("wells.flow_kg_s"))[t, nodes]
    for column in ("min_kg_s", "max_kg_s"):
        allowed = schedule.at_wells(schedule.case.over_time(wells, column))[t, nodes]
        yield Limit(
            f"wells.{column}", "kg/s", ids, supply + passed[:, own], allowed, "max" in column
        )


def _flows(rows: _Rows, flow: Floats, least: Any = -np.inf, most: Any = np.inf) -> Iterator[Limit]:
    lowest = np.where(np.isnan(rows["min_kg_s"]), -rows["max_kg_s"], rows["min_kg_s"])
    yield rows.limit("min_kg_s", "kg/s", flow, np.maximum(lowest, least))
    yield rows.limit("max_kg_s", "kg/s", flow, np.minimum(rows["max_kg_s"], most))


def _equipment(
    schedule: Schedule, table: str, stretch: Stretch, pressure: Floats, passed: Floats
) -> Iterator[Limit]:
    settings, t = stretch.settings, stretch.period
    own = settings.table == table
    rows, way = _Rows(schedule, table, t, settings.row[own]), np.sign(settings.flow[own])
    if table == "valves":
        yield from _flows(rows, passed[:, own])
        valves = schedule.branches[table]
        shut = np.setdiff1d(np.flatnonzero(valves.works[t]), settings.row[own])
        apart = np.abs(pressure[:, valves.start[shut]] - pressure[:, valves.end[shut]])
        yield _Rows(schedule, table, t, shut).limit("drop_max_bar", "bar", apart)
        return
    start, end = settings.start[own], settings.end[own]
    works = ~settings.opens[own] | (table == "resistors")
    # What works on the gas, and does not just let it by, must keep to the schedule's direction.
    intake = passed[:, own] * (1 + np.abs(settings.burnt[own]) / 2)
    least, most = np.where(works & (way > 0), 0, -np.inf), np.where(works & (way < 0), 0, np.inf)
    yield from _flows(rows, intake, least, most)
    if table == "resistors":
        return
    ends = np.where(way > 0, [start, end], [end, start])
    inlet, outlet = (np.where(works, pressure[:, at], np.nan) for at in ends)
    yield rows.limit("inlet_min_bar", "bar", inlet)
    yield rows.limit("outlet_max_bar", "bar", outlet)
    if table == "compressors":
        exponent, work = rows["work_exponent"], rows["work_kj_per_kg"]
        work = np.where(np.isnan(work), schedule.case.sound_speed_m_s**2 / exponent / 1e3, work)
        lift = (outlet / inlet) ** exponent - rows["work_offset"]
        yield rows.limit("power_max_mw", "MW", work / 1e3 * way * intake * lift)
        return
    # One that starts up passes through other ratios on the way, so those count at the end alone.
    free = (settings.holds[own] == OUTLET) & _passed_before(schedule, t, settings.row[own])
    outlet[:-1, ~free] = np.nan
    outlet[passed[:, own] <= 0] = np.nan  # It has shut.
    for side in ("min", "max"):
        yield rows.limit(f"ratio_{side}", "", outlet / inlet)
        yield rows.limit(f"drop_{side}_bar", "bar", inlet - outlet)


def _passed_before(schedule: Schedule, t: int, rows: Any) -> Any:
    return schedule.branches["regulators"].flow[t - 1, rows] > IDLE * schedule.typical_flow
