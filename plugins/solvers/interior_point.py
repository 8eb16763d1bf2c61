"""How Ipopt is set up, watched and stopped."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.program import Outcome, Program, Solution

from .projection import projected

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints
    from iegs_framework.solving import Clock, Request

IPOPT_OPTIONS: dict[str, int | float | str] = {
    "print_level": 0,
    "sb": "yes",
    # The default lets shedding go negative, and the cost fall below a true bound.
    "bound_relax_factor": 0.0,
    "tol": 1e-8,
    "constr_viol_tol": 1e-8,
    "acceptable_constr_viol_tol": 1e-8,
    "max_iter": 1000,
    "mu_strategy": "adaptive",
    # Programs come scaled, and MUMPS's own scaling and matching only add fill and time.
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivtol": 1e-8,
}
PATIENCE = 25  # iterations, once a feasible point is good enough
NEARLY_FEASIBLE = 2e-3
BETWEEN_PROJECTIONS = 6  # iterations
PROJECTION_TAKES = 30  # iterations' time, at a generous guess


class Watch:
    """Keeps the best feasible point, and says when to stop.

    The cost is flat in the pressures, so the last digits can take Ipopt very long, and on the
    way it stays slightly infeasible. An iterate that is cheap enough is therefore projected.
    """

    def __init__(self, program: Program, request: Request) -> None:
        self._program, self._request = program, request
        self._best: Floats | None = None
        self._cost = np.inf
        self._iteration, self._next_projection = 0, PATIENCE
        self._patience: tuple[int, Clock] | None = None
        self._started = request.clock.elapsed

    def should_stop(self, x: Floats) -> bool:
        program, request = self._program, self._request
        self._iteration += 1
        self._consider(x)
        promising = program.objective(x) <= request.good_enough < self._cost
        if (
            (promising or self._is_last_chance())
            and self._iteration >= self._next_projection
            and program.violation(x) < NEARLY_FEASIBLE
        ):
            self._next_projection = self._iteration + BETWEEN_PROJECTIONS
            self._consider(projected(program, x))
        if self._patience is None and self._cost <= request.good_enough:
            self._patience = self._iteration + PATIENCE, request.clock.within(request.patience_s)
        tired = (
            self._patience and self._iteration >= self._patience[0] and self._patience[1].expired
        )
        return bool(tired) or request.clock.expired

    def conclude(self, x: Floats, duals: Floats | None, message: str) -> Solution:
        """`duals` are given only if Ipopt converged."""
        program = self._program
        x = np.clip(x, program.lower, program.upper)
        if duals is not None and program.admits(x):
            return Solution(
                Outcome.STATIONARY, x, program.objective(x), duals=duals, message=message
            )
        self._consider(x)
        if self._best is None and program.violation(x) < NEARLY_FEASIBLE:
            self._consider(projected(program, x))
        outcome = Outcome.NOTHING if self._best is None else Outcome.FEASIBLE
        return Solution(outcome, self._best, self._cost, message=message)

    def _is_last_chance(self) -> bool:
        """Whether there is no point to keep yet, and only just the time to project one."""
        clock = self._request.clock
        each = (clock.elapsed - self._started) / self._iteration
        return self._best is None and clock.seconds_left < PROJECTION_TAKES * each

    def _consider(self, x: Floats) -> None:
        if (cost := self._program.objective(x)) < self._cost and self._program.admits(x):
            self._best, self._cost = x, cost


def middle(program: Program) -> Floats:
    """A start: the middle of each finite range, and otherwise a point near 0."""
    finite = np.isfinite(program.lower) & np.isfinite(program.upper)
    centre = np.zeros(program.size)
    centre[finite] = (program.lower[finite] + program.upper[finite]) / 2
    for law in program.laws:
        # At zero flow the laws are flat, and a loop's equations are singular.
        centre[law.columns] = np.where(centre[law.columns] == 0, 0.3, centre[law.columns])
    return np.clip(centre, program.lower, program.upper)


def trimmed(program: Program) -> tuple[Program, Ints]:
    """The program without rows over fixed columns alone, which make Ipopt's matrices singular."""
    free = (program.lower < program.upper).astype(float)
    kept = np.flatnonzero(program.binding_rows * (abs(program.matrix) @ free))
    return program.with_rows(kept), kept
