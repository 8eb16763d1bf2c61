"""The balances of gas, the pipes' laws and the settings, solved step after step by Newton's method.

As in a schedule, all of them hold at the end of each step.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..arrays import Floats, Ints
from .grid import Grid
from .schedule import Schedule
from .settings import Settings, settings_of
from .topology import OUTSIDE

TOLERANCE = 1e-9  # of the highest pressure
ITERATIONS, HALVINGS = 60, 6
# Links side by side share a change of flow equally, as each loses this much of the highest
# pressure for a change as large as the largest flow. A regulator resists a backward flow as much
# more, which shuts it.
GIVE = 1e-7
NUDGE = 1e-6  # as a share, for the slopes of laws, which may be anyone's


@dataclass(frozen=True)
class State:
    pressure: Floats  # at each point
    flow: Floats  # in each segment
    passed: Floats  # by each link
    mass: Floats  # in each segment, from its two ends


@dataclass
class Stretch:
    """The steps of one period. With a `failure`, they stop short of its end."""

    period: int
    settings: Settings
    states: list[State] = field(default_factory=list)
    halved: int = 0
    failure: StepError | None = None


class StepError(Exception):
    """No state was found once this share of the period had gone by."""

    def __init__(self, point: int, elapsed: float, collapsed: bool) -> None:
        self.point, self.elapsed, self.collapsed = point, elapsed, collapsed


def simulate(schedule: Schedule, grid: Grid, steps: int) -> Iterator[Stretch]:
    pressure, mass, settings = grid.opening_bar, grid.opening_kg, None
    for t in range(len(schedule.pressure)):
        stretch = Stretch(t, settings := settings_of(schedule, grid, t, pressure, settings))
        equations = _Equations(schedule, grid, settings, t)
        state = State(pressure, grid.flow[t], settings.flow, mass)
        try:
            for step in range(steps):
                state = _advance(equations, state, step / steps, (step + 1) / steps, stretch)
                stretch.states.append(state)
        except StepError as error:
            stretch.failure = error
        yield stretch
        if stretch.failure:
            return
        pressure, mass = state.pressure, state.mass


def _advance(
    equations: _Equations,
    state: State,
    since: float,
    until: float,
    stretch: Stretch,
    depth: int = 0,
) -> State:
    """A step that fails is taken in halves, which either gets through or finds when it fails."""
    try:
        return equations.solve(state, since, until)
    except StepError:
        if depth == HALVINGS:
            raise
    middle = (since + until) / 2
    state = _advance(equations, state, since, middle, stretch, depth + 1)
    state = _advance(equations, state, middle, until, stretch, depth + 1)
    stretch.halved += not depth
    return state


class _Equations:
    """The unknowns are the pressures, the working segments' flows and the links' flows.

    The equations are, in the same order, the points' balances, the laws and the settings.
    """

    def __init__(self, schedule: Schedule, grid: Grid, settings: Settings, t: int) -> None:
        self._grid, self._settings, self._seconds = grid, settings, schedule.seconds
        self._bar, self._kg_s = schedule.typical_pressure, schedule.typical_flow
        self._working = np.flatnonzero(grid.works[t])
        self._start, self._end = grid.start[self._working], grid.end[self._working]
        self._points = len(grid.points)
        self._flows = self._points + np.arange(len(self._working))
        self._links = self._points + len(self._working) + np.arange(len(settings.flow))
        self._size = self._points + len(self._flows) + len(self._links)

    def solve(self, before: State, since: float, until: float) -> State:
        balances, supply = self._balances(before.mass, self._seconds * (until - since))
        x = np.concatenate([before.pressure, before.flow[self._working], before.passed])
        whole_step, sinking = False, None
        for _ in range(ITERATIONS):
            misses, slopes = self._laws(x)
            off, gains = self._links_at(x, until)
            if (
                whole_step
                and np.abs(np.append(misses, off)).max(initial=0) <= TOLERANCE * self._bar
            ):
                return self._state(x, before)
            residual = balances @ x + supply
            residual[self._flows], residual[self._links] = misses, off
            try:
                move = -splu(balances + slopes + gains).solve(residual)
            except RuntimeError:
                break
            if not np.isfinite(move).all():
                break
            # No pressure may halve in one move, nor a flow leap from a slope of nearly 0.
            falls = -2 * move[: self._points] / x[: self._points]
            leaps = np.abs(move[self._flows]) / (10 * (np.abs(x[self._flows]) + self._kg_s))
            if falls.max() > 1:
                sinking = int(falls.argmax())
            damping = max(falls.max(), leaps.max(initial=0), 1)
            x, whole_step = x + move / damping, damping == 1
            if x[: self._points].min() < NUDGE * self._bar:
                break
        if sinking is not None:
            raise StepError(sinking, until, collapsed=True)
        worst = self._end[np.abs(np.nan_to_num(misses, nan=np.inf)).argmax()] if len(misses) else 0
        raise StepError(int(worst), until, collapsed=False)

    def _state(self, x: Floats, before: State) -> State:
        """A pipe that is out keeps its gas."""
        pressure, flow, mass = x[: self._points], np.zeros(len(before.flow)), before.mass.copy()
        flow[self._working] = x[self._flows]
        mass[:, self._working] = self._grid.mass(pressure)[:, self._working]
        return State(pressure, flow, x[self._links], mass)

    def _balances(self, mass: Floats, seconds: float) -> tuple[sparse.csc_matrix, Floats]:
        """At each point, matrix·x + supply is what arrives less what the segments gain."""
        settings, links, ends = self._settings, self._links, (self._start, self._end)
        filling, own = self._grid.kg_per_bar[self._working] / seconds, settings.start != OUTSIDE
        shares = np.ndenumerate(self._grid.sharing)
        matrix = self._matrix(
            *((ends[a], ends[b], -share * filling) for (a, b), share in shares),
            (self._start, self._flows, -1.0),
            (self._end, self._flows, 1.0),
            (settings.start[own], links[own], -1 - settings.burnt[own] / 2),
            (settings.end, links, 1 - settings.burnt / 2),
        )
        supply = np.zeros(self._size)
        supply[: self._points] = settings.injection
        for end, held in zip(ends, mass, strict=True):
            np.add.at(supply, end, held[self._working] / seconds)
        return matrix, supply

    def _links_at(self, x: Floats, elapsed: float) -> tuple[Floats, sparse.csc_matrix]:
        """By how many bar each link misses its setting, and the slopes of that."""
        settings, links, pressure = self._settings, self._links, x[: self._points]
        factor, offset = settings.equations(elapsed, pressure)
        own, unit = settings.start != OUTSIDE, self._bar / self._kg_s
        shut = settings.regulates & (x[links] < 0)
        give = unit * np.where(shut, 1 / GIVE, GIVE)
        wanted = factor * pressure[settings.start] + offset + unit * GIVE * settings.flow
        slopes = self._matrix(
            (links, settings.end, 1.0),
            (links[own], settings.start[own], -factor[own]),
            (links, links, give),
        )
        return pressure[settings.end] + give * x[links] - wanted, slopes

    def _laws(self, x: Floats) -> tuple[Floats, sparse.csc_matrix]:
        """By how many bar each working segment misses its law, and the slopes of that."""
        values = np.ones((len(self._grid.start), 3))
        values[self._working] = np.column_stack([x[self._flows], x[self._start], x[self._end]])
        nudges = NUDGE * np.diag([self._kg_s, self._bar, self._bar])
        by_flow, by_inlet, by_outlet = (
            (self._residuals(values + nudge) - self._residuals(values - nudge)) / (2 * nudge.sum())
            for nudge in nudges
        )
        per_bar = (by_inlet - by_outlet) / 2
        # Without flow the slope is 0, and the gas that circles in a mesh would be undetermined.
        by_flow = np.minimum(by_flow / per_bar, -TOLERANCE * self._bar / self._kg_s)
        slopes = self._matrix(
            (self._flows, self._flows, by_flow),
            (self._flows, self._start, by_inlet / per_bar),
            (self._flows, self._end, by_outlet / per_bar),
        )
        return self._residuals(values) / per_bar, slopes

    def _residuals(self, values: Floats) -> Floats:
        residuals = np.zeros(len(values))
        for law in self._grid.laws:
            residuals[getattr(law, law.variables[0]) // 3] = law.residual(values.ravel())
        return residuals[self._working]

    def _matrix(self, *parts: tuple[Ints, Ints, Floats | float]) -> sparse.csc_matrix:
        rows, columns = (np.concatenate([part[k] for part in parts]) for k in (0, 1))
        entries = np.concatenate([np.broadcast_to(value, len(at)) for at, _, value in parts])
        return sparse.csc_matrix((entries, (rows, columns)), (self._size, self._size))
