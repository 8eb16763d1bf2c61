"""Following the central path, by Mehrotra's predictor and Gondzio's correctors.

The Hessian is made convex, and each step is damped where it would bend the equations. That keeps
it short in the many directions in which the cost is flat, such as most pressures.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .newton import NewtonSystem

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints

    from .form import Form

INSIDE = 0.25  # the share of each range by which the start keeps off its bounds
TO_THE_BOUNDARY = 0.99
CORRECTORS = 2
# The regularisation starts here, and rises while a solve's error is above USABLE.
LEAST_SHIFT, MOST_SHIFT, USABLE = 1e-8, 1e-3, 1e-4
LEAST_DAMPING = 1e-7
HALVINGS = 6
FIRST_BARRIER = 10.0
# Equations may give way by this share of the barrier, or their first multipliers would be huge.
GIVE = 2e-4
WELL_INSIDE = 1e-5


class Direction(NamedTuple):
    v: Floats
    y: Floats
    room: Floats
    z: Floats
    primal: float  # the length of the step along it
    dual: float


class Waypoint(NamedTuple):
    """An iterate that is still well inside, by the names of its variables and equations."""

    variables: Ints
    equations: Ints
    v: Floats
    y: Floats
    barrier: float


class Path:
    """`room` is the distance to each finite bound, `z` its multiplier, and `y` the equations'."""

    def __init__(self, form: Form, start: Floats, waypoint: Waypoint | None = None) -> None:
        self.form, self._system = form, NewtonSystem(form)
        floors, ceilings = (np.flatnonzero(np.isfinite(end)) for end in (form.lower, form.upper))
        self._bounded = np.append(floors, ceilings)
        self._sign = np.append(np.ones(len(floors)), -np.ones(len(ceilings)))
        self.v, self.y, barrier = (
            form.inside(start, INSIDE),
            np.zeros(form.equations),
            FIRST_BARRIER,
        )
        if waypoint:
            known = np.isin(form.variable_names, waypoint.variables)
            self.v[known], barrier = waypoint.v, waypoint.barrier
            self.v[~known] = form.inside(form.point(self.v), barrier**0.5, move=False)[~known]
            self.y[np.isin(form.equation_names, waypoint.equations)] = waypoint.y
        limits = np.append(form.lower[floors], form.upper[ceilings])
        self._room = self._sign * (self.v[self._bounded] - limits)
        self._z, self.waypoint = barrier / self._room, waypoint
        self._bending, self._damping, self._shift = form.bending(self.v), 1.0, LEAST_SHIFT
        self._residuals, self.length = form.residuals(self.v), 1.0
        self._measure()

    def advance(self) -> None:
        predictor = self._factored()
        target = self._target(predictor)
        products = target - predictor.primal * predictor.dual * predictor.room * predictor.z
        step, products = self._centred(products, target)
        residuals = self.form.residuals(self.v + step.primal * step.v)
        if self.form.is_curved:
            step, residuals = self._shortened(*self._bent(step, products, residuals))
        self.v, self._room = self.v + step.primal * step.v, self._room + step.primal * step.room
        self.y, self._z = self.y + step.dual * step.y, self._z + step.dual * step.z
        self._residuals, self.length = residuals, step.primal
        self._measure()
        if self.barrier >= WELL_INSIDE:
            names = self.form.variable_names, self.form.equation_names
            self.waypoint = Waypoint(*names, self.v, self.y, self.barrier)

    def _measure(self) -> None:
        self._gradient, self._slopes, self._squares = self.form.derivatives(self.v, self.y)
        count = max(len(self._z), 1)
        self.barrier = float(self._room @ self._z) / count
        # So small a barrier moves the cost by a billionth.
        self.least_barrier = float(
            np.clip(1e-9 * abs(self.form.cost(self.v)) / count, 1e-13, 1e-10)
        )
        self.infeasibility = float(np.abs(self._residuals).max(initial=0))
        self.descent = float(np.abs(self._gradient - self._spread(self._sign * self._z)).max())

    def _spread(self, at_bounds: Floats) -> Floats:
        return np.bincount(self._bounded, at_bounds, self.form.size).astype(float)

    def _factored(self) -> Direction:
        """Factor the system, and return the direction that aims straight at the optimum."""
        diagonal = self._spread(self._z / self._room) + self.form.convexity(self._squares)
        diagonal += self._bending * self._damping * max(self.barrier, LEAST_DAMPING)
        give = GIVE * min(self.barrier, FIRST_BARRIER)
        while True:
            self._system.factor(
                diagonal + self._shift, max(self._shift, give), self._slopes, self._squares
            )
            predictor = self._direction(np.zeros(len(self._z)), self._residuals)
            if self._system.error < USABLE or self._shift > MOST_SHIFT:
                return predictor
            self._shift *= 10

    def _direction(self, products: Floats, residuals: Floats) -> Direction:
        """Towards room·z = products, and c = 0 from these residuals."""
        pull = self._spread(self._sign * products / self._room)
        v, y = np.split(
            self._system.solve(np.append(pull - self._gradient, -residuals)), [len(pull)]
        )
        room = self._sign * v[self._bounded]
        z = (products - self._z * room) / self._room - self._z
        return Direction(v, -y, room, z, _length(self._room, room), _length(self._z, z))

    def _products(self, step: Direction, primal: float, dual: float) -> Floats:
        products: Floats = (self._room + primal * step.room) * (self._z + dual * step.z)
        return products

    def _target(self, predictor: Direction) -> float:
        """The next barrier: far lower if the predictor went far."""
        if not len(self._z):
            return 0.0
        reached = self._products(predictor, predictor.primal, predictor.dual).mean()
        target = self.barrier * min((reached / self.barrier) ** 2, 1)
        if self.form.is_curved:  # It must not reach the bounds long before it meets the laws.
            behind = min(np.abs(self._residuals).mean() / 100, self.barrier)
            target = max(target, self.barrier / 20, behind)
        return float(max(target, self.least_barrier))

    def _centred(self, products: Floats, target: float) -> tuple[Direction, Floats]:
        """Correct for the few products that cut the step short."""
        step = self._direction(products, self._residuals)
        for _ in range(CORRECTORS):
            if min(step.primal, step.dual) > 0.9:
                break
            hoped = self._products(
                step, *(min(1.3 * a + 0.15, 1) for a in (step.primal, step.dual))
            )
            change = np.maximum(np.clip(hoped, target / 10, 10 * target) - hoped, -10 * target)
            other = self._direction(products + change, self._residuals)
            if other.primal + other.dual < 1.01 * (step.primal + step.dual):
                break
            step, products = other, products + change
        return step, products

    def _bent(self, step: Direction, products: Floats, reached: Floats) -> tuple[Direction, Floats]:
        """Second-order corrections: aim off by as much as the equations bend along the step."""
        aim = now = self._residuals
        for _ in range(CORRECTORS):
            expected = (1 - step.primal) * now
            if _size(reached) <= max(1.5 * _size(expected), 1e-9):
                break
            aim = aim + (reached - expected) / step.primal
            other = self._direction(products, aim)
            after = self.form.residuals(self.v + other.primal * other.v)
            if other.primal < 0.7 * step.primal or not _size(after) <= _size(reached):
                break
            step, reached = other, after
        return step, reached

    def _shortened(self, step: Direction, reached: Floats) -> tuple[Direction, Floats]:
        """The residuals may grow only within a funnel that narrows with the barrier."""
        allowed = max(_size(self._residuals), 10 * self.barrier * len(self._z) ** 0.5, 1e-7)
        halvings = 0
        while not _size(reached) <= allowed and halvings < HALVINGS:
            step, halvings = step._replace(primal=step.primal / 2), halvings + 1
            reached = self.form.residuals(self.v + step.primal * step.v)
        damping = self._damping * (4 ** min(halvings, 2) if halvings else 0.5)
        self._damping = min(max(damping, 1), 1e8)
        return step, reached


def _length(values: Floats, change: Floats) -> float:
    return TO_THE_BOUNDARY / float((-change / values).max(initial=TO_THE_BOUNDARY))


def _size(residuals: Floats) -> float:
    return float(np.abs(residuals).sum())
