"""How Ipopt is set up, watched and stopped."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.program import Outcome, Program, Solution

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints
    from iegs_framework.solving import Request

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
}
PATIENCE = 30


class Watch:
    """Keeps the best feasible iterate, and says when to stop."""

    def __init__(self, program: Program, request: Request) -> None:
        self._program, self._request = program, request
        self._best: Floats | None = None
        self._cost = np.inf
        self._patience = PATIENCE

    def should_stop(self, x: Floats) -> bool:
        self._consider(x)
        # The cost is flat in the pressures, so the last digits can take Ipopt very long.
        self._patience -= self._cost <= self._request.good_enough
        return self._patience <= 0 or self._request.clock.expired

    def conclude(self, x: Floats, duals: Floats | None, message: str) -> Solution:
        """`duals` are given only if Ipopt converged."""
        program = self._program
        x = np.clip(x, program.lower, program.upper)
        if duals is not None and program.admits(x):
            return Solution(
                Outcome.STATIONARY, x, program.objective(x), duals=duals, message=message
            )
        self._consider(x)
        outcome = Outcome.NOTHING if self._best is None else Outcome.FEASIBLE
        return Solution(outcome, self._best, self._cost, message=message)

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
