"""What the equipment is told to hold during one period."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import Flags, Floats, Ints
from .grid import Grid
from .schedule import EQUIPMENT, Schedule

IDLE = 1e-4  # of the largest flow: equipment that passes less is shut
LEVEL = 1e-6  # as a share: a regulator that lowers the pressure by less is wide open
RATIO, OUTLET, DROP = range(3)
OUTSIDE = -1  # where the gas of a well comes from


@dataclass(frozen=True)
class Settings:
    """Links whose flow is free, as each holds a ratio, its outlet's pressure or a drop.

    A link's `table` is "wells" where these hold a node's pressure, and "" for a point that no pipe
    reaches, whose pressure is the schedule's. Its flow is then what is put in beyond the schedule.
    """

    table: np.ndarray
    row: Ints
    start: Ints
    end: Ints
    holds: Ints
    opens: Flags  # whether it has its setting from the start, like a valve or a bypass
    flow: Floats  # the schedule's mean of inflow and outflow
    burnt: Floats  # the fuel, as a share of that
    first: Floats  # the pressures that give the settings as the period begins
    last: Floats  # and as it ends
    injection: Floats  # at each point

    def equations(self, elapsed: float) -> tuple[Floats, Floats]:
        """a and b in p_to = a·p_from + b, once this share of the period has gone by.

        They come from one set of pressures, so that the ratios around a loop always agree.
        """
        now = self.first + elapsed * (self.last - self.first)
        factor = np.choose(self.holds, [now[self.end] / now[self.start], 0, 1])
        drop = self.last[self.end] - self.last[self.start]
        return factor, np.choose(self.holds, [0, now[self.end], drop])


def settings_of(schedule: Schedule, grid: Grid, t: int, pressure: Floats) -> Settings:
    """`pressure` is that with which the period begins."""
    size, nodes = len(grid.points), len(schedule.nodes)
    injection, last = np.zeros(size), pressure.copy()
    injection[:nodes] = schedule.injection[t]
    last[:nodes] = np.where(schedule.pressure[t] > 0, schedule.pressure[t], pressure[:nodes])
    parts = []
    for name in EQUIPMENT:
        one = schedule.branches[name]
        passing, apart = _passing(schedule, name, t)
        # What a shut one still passes in the schedule is a solver's rounding, and stays as it is.
        np.add.at(injection, one.start[apart], -one.inflow[t, apart])
        np.add.at(injection, one.end[apart], one.outflow[t, apart])
        rows, flow = np.flatnonzero(passing), one.flow[t, passing]
        fuel = (one.inflow - one.outflow)[t, passing]
        burnt = np.divide(fuel, flow, out=np.zeros(len(rows)), where=fuel != 0)
        ends = one.start[rows], one.end[rows]
        parts.append(
            ([name] * len(rows), rows, *ends, flow, burnt, _opens(schedule, name, t)[rows])
        )
    table, row, start, end, flow, burnt, opens = map(np.concatenate, zip(*parts, strict=True))
    works, wells = grid.works[t], np.flatnonzero(schedule.held[t])
    stores = works & (grid.kg_per_bar > 0)
    piped = np.isin(np.arange(size), [grid.start[stores], grid.end[stores]])
    island = _groups(size, np.append(start, grid.start[works]), np.append(end, grid.end[works]))
    without_pipes = ~np.isin(island, island[piped])
    adrift = np.flatnonzero(without_pipes & ~np.isin(island, island[wells]))
    anchors = adrift[np.unique(island[adrift], return_index=True)[1]]
    pinned = np.append(wells, anchors)

    lowers = (table == "regulators") & (last[end] < (1 - LEVEL) * last[start])
    drags = grid.start[works & ~stores], grid.end[works & ~stores]
    backed = piped | np.isin(np.arange(size), pinned)
    holds = np.where(_can_regulate(start, end, lowers, drags, backed), OUTLET, RATIO)
    for link in np.flatnonzero(table == "resistors").tolist():
        if not _is_on_a_loop(link, start, end, holds, pinned, size):
            holds[link] = DROP

    first = last.copy()
    first[:nodes] *= _still_to_go(
        pressure[:nodes] / last[:nodes],
        np.append(np.where(holds == OUTLET, OUTSIDE, start), np.full(len(wells), OUTSIDE)),
        np.append(end, wells),
        np.append(opens, np.zeros(len(wells), bool)),
    )
    none = np.zeros(len(pinned))
    return Settings(
        np.array([*table, *["wells"] * len(wells), *[""] * len(anchors)], object),
        np.append(row, pinned),
        np.append(start, np.full(len(pinned), OUTSIDE)),
        np.append(end, pinned),
        np.append(holds, np.full(len(pinned), OUTLET)),
        np.append(opens, none).astype(bool),
        np.append(flow, none),
        np.append(burnt, none),
        np.where(without_pipes, last, first),
        last,
        injection,
    )


def _passing(schedule: Schedule, name: str, t: int) -> tuple[Flags, Flags]:
    """Which rows are links, and which are shut. A resistor with drag is neither."""
    one, table = schedule.branches[name], schedule.case.table(name)
    passing = np.abs(one.flow[t]) > IDLE * schedule.typical_flow
    if name == "valves":
        passing = np.where(table["switchable"], passing, table["open"]).astype(bool)
    drags = np.isfinite(table["drag"]) if name == "resistors" else np.zeros(len(table), bool)
    passing &= one.works[t] & ~drags
    return passing, ~passing & ~drags


def _opens(schedule: Schedule, name: str, t: int) -> Flags:
    """Which rows have their setting from the start of the period, as a valve or a bypass has."""
    one, table = schedule.branches[name], schedule.case.table(name)
    if name in ("valves", "resistors"):
        return np.ones(len(table), bool)
    level = np.isclose(schedule.pressure[t, one.start], schedule.pressure[t, one.end], rtol=LEVEL)
    return np.asarray(table["bypass"].astype(bool) & level)


def _graph(size: int, start: Ints, end: Ints) -> sparse.csr_matrix:
    return sparse.csr_matrix((np.ones(len(start)), (start, end)), (size, size))


def _groups(size: int, start: Ints, end: Ints) -> Ints:
    """A number for each point, which it shares with all that these branches join it to."""
    return np.asarray(connected_components(_graph(size, start, end), directed=False)[1])


def _can_regulate(
    start: Ints, end: Ints, wanted: Flags, drags: tuple[Ints, Ints], backed: Flags
) -> Flags:
    """An outlet can be held if gas can be drawn from behind it, and not from the outlet itself."""
    size = len(backed)
    while wanted.any():
        rigid = np.append(start[~wanted], drags[0]), np.append(end[~wanted], drags[1])
        group = _groups(size, *rigid)
        feeds = _graph(size, group[start[wanted]], group[end[wanted]])
        circuit = connected_components(feeds, connection="strong")[1][group]
        supplied = np.isin(group[start], np.append(group[backed], group[end[wanted]]))
        able = wanted & supplied & (circuit[start] != circuit[end])
        if (able == wanted).all():
            break
        wanted = able
    return wanted


def _is_on_a_loop(link: int, start: Ints, end: Ints, holds: Ints, pinned: Ints, size: int) -> bool:
    """Whether other settings tie its ends, which a fixed drop would fight as pressures move."""
    others = np.arange(len(start)) != link
    tails = np.append(np.where(holds == OUTLET, size, start)[others], np.full(len(pinned), size))
    group = _groups(size + 1, tails, np.append(end[others], pinned))
    return bool(group[start[link]] == group[end[link]])


def _still_to_go(actual: Floats, start: Ints, end: Ints, opens: Flags) -> Floats:
    """Pressures over those at the period's end, such that each link begins with the right setting.

    That is its last one if it `opens`, and otherwise what it has now, unless a loop forbids this.
    """
    now = np.append(np.log(actual), 0.0)  # The last stands for all that is outside.
    logs, group = now.copy(), np.arange(len(now))
    for link in np.argsort(~opens, kind="stable"):
        one, other = start[link], end[link]
        if group[one] != group[other]:
            wanted, moved = 0 if opens[link] else now[other] - now[one], group == group[other]
            logs[moved] += logs[one] + wanted - logs[other]
            group[moved] = group[one]
    shift = np.bincount(group, now - logs)[group] / np.bincount(group)[group]
    shift[group == group[OUTSIDE]] = -logs[OUTSIDE]
    return np.asarray(np.exp(logs + shift)[:-1])
