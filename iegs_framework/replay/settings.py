"""What the equipment is told to hold during one period."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from .grid import Grid
from .schedule import EQUIPMENT, Schedule
from .topology import OUTSIDE, agreeing, can_regulate, groups, is_on_a_loop

IDLE = 1e-4  # of the largest flow: equipment that passes less is shut
LEVEL = 1e-6  # as a share: a regulator that lowers the pressure by less is wide open
RATIO, OUTLET, DROP = range(3)


@dataclass(frozen=True)
class Settings:
    """Links whose flow is free, as each holds a ratio, its outlet's pressure or a drop.

    A link's `table` is "wells" where these hold a node's pressure, and "" for a point that no pipe
    reaches, whose pressure is the schedule's. Its flow is then what is put in beyond the schedule.
    """

    table: Any
    row: Ints
    start: Ints
    end: Ints
    holds: Ints
    opens: Flags  # whether it has its setting from the start, like a valve or a bypass
    flow: Floats  # the schedule's mean of inflow and outflow
    burnt: Floats  # the fuel, as a share of that
    ratio_max: Floats  # of a regulator
    drop_min: Floats
    first: Floats  # the pressures that give the settings as the period begins
    last: Floats  # and as it ends
    injection: Floats  # at each point

    @property
    def regulates(self) -> Flags:
        """The regulators that hold their outlets, as far as they can."""
        return np.asarray((self.holds == OUTLET) & (self.start != OUTSIDE))

    def equations(self, elapsed: float, pressure: Floats) -> tuple[Floats, Floats]:
        """a and b in p_to = a·p_from + b, once this share of the period has gone by.

        They come from one set of pressures, so that the ratios around a loop always agree. A
        regulator whose inlet `pressure` is too low for its setting is as wide open as it can be.
        """
        now = self.first + elapsed * (self.last - self.first)
        factor = np.choose(self.holds, [now[self.end] / now[self.start], 0, 1])
        drop = self.last[self.end] - self.last[self.start]
        offset, inlet = np.choose(self.holds, [0, now[self.end], drop]), pressure[self.start]
        for a, b in ((self.ratio_max, 0.0), (1.0, -self.drop_min)):
            starved = self.regulates & (a * inlet + b < factor * inlet + offset)
            factor, offset = np.where(starved, a, factor), np.where(starved, b, offset)
        return factor, offset


class _Links(NamedTuple):
    table: Any
    row: Ints
    start: Ints
    end: Ints
    opens: Flags
    flow: Floats
    burnt: Floats

    @classmethod
    def joined(cls, parts: Iterable[_Links]) -> _Links:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @classmethod
    def from_outside(cls, table: str, points: Ints) -> _Links:
        names, none = np.full(len(points), table), np.zeros(len(points))
        return cls(names, points, np.full(len(points), OUTSIDE), points, none > 0, none, none)


def settings_of(
    schedule: Schedule, grid: Grid, t: int, pressure: Floats, before: Settings | None
) -> Settings:
    """The period begins with `pressure`, and with the settings of the one `before`."""
    size, nodes, last = len(grid.points), len(schedule.nodes), pressure.copy()
    last[:nodes] = np.where(schedule.pressure[t] > 0, schedule.pressure[t], pressure[:nodes])
    equipment = _Links.joined(_equipment(schedule, name, t) for name in EQUIPMENT)
    works, wells = grid.works[t], np.flatnonzero(schedule.held[t])
    stores = works & (grid.kg_per_bar > 0)
    piped = np.isin(np.arange(size), [grid.start[stores], grid.end[stores]])
    island = groups(
        size,
        np.append(equipment.start, grid.start[works]),
        np.append(equipment.end, grid.end[works]),
    )
    without_pipes = ~np.isin(island, island[piped])
    adrift = np.flatnonzero(without_pipes & ~np.isin(island, island[wells]))
    anchors = adrift[np.unique(island[adrift], return_index=True)[1]]
    pins = _Links.from_outside("wells", wells), _Links.from_outside("", anchors)
    links = _Links.joined([equipment, *pins])
    holds = _holds(links, last, piped, (grid.start[works & ~stores], grid.end[works & ~stores]))
    first = _beginning(links, holds, pressure, _set_to(schedule, t, pressure, last, before), last)
    ratio_max, drop_min = np.zeros((2, len(holds)))
    regulators = links.table == "regulators"
    for limit, column in ((ratio_max, "ratio_max"), (drop_min, "drop_min_bar")):
        limit[regulators] = schedule.column("regulators", column)[t, links.row[regulators]]
    return Settings(
        **links._asdict(),
        holds=holds,
        ratio_max=ratio_max,
        drop_min=drop_min,
        first=np.where(without_pipes, last, first),
        last=last,
        injection=_injection(schedule, t, size),
    )


def _equipment(schedule: Schedule, name: str, t: int) -> _Links:
    one, rows = schedule.branches[name], np.flatnonzero(_passing(schedule, name, t)[0])
    flow, fuel = one.flow[t, rows], (one.inflow - one.outflow)[t, rows]
    burnt = np.divide(fuel, flow, out=np.zeros(len(rows)), where=fuel != 0)
    names, opens = np.full(len(rows), name), _opens(schedule, name, t)[rows]
    return _Links(names, rows, one.start[rows], one.end[rows], opens, flow, burnt)


def _injection(schedule: Schedule, t: int, size: int) -> Floats:
    """What shut equipment still passes in the schedule is rounding, and stays as it is."""
    injection = np.pad(schedule.injection[t], (0, size - len(schedule.nodes)))
    for name in EQUIPMENT:
        one, shut = schedule.branches[name], _passing(schedule, name, t)[1]
        np.add.at(injection, one.start[shut], -one.inflow[t, shut])
        np.add.at(injection, one.end[shut], one.outflow[t, shut])
    return injection


def _holds(links: _Links, last: Floats, piped: Flags, drags: tuple[Ints, Ints]) -> Ints:
    own, holds = links.start != OUTSIDE, np.full(len(links.end), OUTLET)
    lowers = (links.table == "regulators") & (last[links.end] < (1 - LEVEL) * last[links.start])
    backed = piped | np.isin(np.arange(len(piped)), links.end[~own])
    able = can_regulate(links.start[own], links.end[own], lowers[own], drags, backed)
    holds[own] = np.where(able, OUTLET, RATIO)
    tails = np.where(holds == OUTLET, OUTSIDE, links.start)
    for link in np.flatnonzero(links.table == "resistors").tolist():
        # On a loop, a fixed drop would fight the others' ratios as the pressures move.
        holds[link] = RATIO if is_on_a_loop(link, tails, links.end, len(piped)) else DROP
    return holds


def _set_to(
    schedule: Schedule, t: int, pressure: Floats, last: Floats, before: Settings | None
) -> Floats:
    """The pressures that regulators and wells are to hold as the period begins."""
    set_to, (now, earlier) = (
        pressure.copy(),
        (_passing(schedule, "regulators", k)[0] for k in (t, t - 1)),
    )
    starting = schedule.branches["regulators"].end[now & ~earlier]
    set_to[starting] = np.minimum(pressure, last)[starting]
    if before is not None:  # One that could not hold its outlet has kept its setting.
        outlets = before.end[before.regulates]
        set_to[outlets] = before.last[outlets]
    wells = np.flatnonzero(schedule.held[t])
    set_to[wells] = pressure[wells]
    return set_to


def _beginning(links: _Links, holds: Ints, actual: Floats, set_to: Floats, last: Floats) -> Floats:
    """Pressures that give each link the setting that it has now, or its last if it opens."""
    own, away = links.table != "", np.log(actual / last)
    tails, heads = np.where(holds == OUTLET, OUTSIDE, links.start)[own], links.end[own]
    rises = np.where(tails == OUTSIDE, np.log(set_to / last)[heads], away[heads] - away[tails])
    opens = links.opens[own]
    return last * np.exp(agreeing(away, tails, heads, rises * ~opens, opens))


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
