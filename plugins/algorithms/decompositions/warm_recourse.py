"""Warm solves of one recourse."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints
    from iegs_framework.program import Program, Solution
    from iegs_framework.solving import Context
    from iegs_framework.stages import Recourse, Scenario


class Estimator:
    """Quick solves for one point after another, which may fail where `Recourse.solve` would not.

    It is quicker if it is told that the points differ only in the columns `varying`.
    """

    def __init__(self, recourse: Recourse, context: Context, varying: Ints | None = None) -> None:
        self._recourse, self._context = recourse, context
        self._varying: Ints | None = None
        if varying is not None and recourse.is_smooth and recourse.program.is_convex:
            self._varying = np.flatnonzero(np.isin(recourse.columns, varying))
        self._integers = np.flatnonzero(recourse.program.integer)
        self._rows = np.zeros(recourse.program.rows, bool)
        self._open: tuple[Program, Callable[..., Solution]] | None = None
        self._last: Floats | None = None

    def relaxed(self, point: Floats) -> float:
        """The cost with the integers relaxed."""
        return self._solve(self._at(point), -np.inf).objective

    def best(self, point: Floats) -> Scenario:
        """As `Recourse.solve`, which is asked only if a quick solve does not do."""
        quick = self.feasible(point) if self._recourse.is_smooth else None
        if quick and quick.cost < np.inf and quick.exact:
            return quick
        return self._recourse.solve(point, self._context)

    def feasible(
        self, point: Floats, floor: float = -np.inf, held: Ints | None = None, share: float = 1.0
    ) -> Scenario:
        """Some recourse, with `held` within a share of their bounds. `floor` is cheap enough."""
        recourse, integers = self._recourse, self._integers
        if len(integers) and not recourse.program.is_convex:
            # A local solver takes far too long to give up on switches that were guessed wrong.
            return recourse.solve(point, self._context)
        program = self._at(point)
        if held is not None:
            places = np.searchsorted(recourse.columns, held)
            program.lower[places] *= share
            program.upper[places] *= share
        # First with every switch left alone, and then with those that a relaxation moves.
        lowest = np.ceil(program.lower[integers] - 1e-6)
        solution = self._one_way(program.fix(integers, lowest), floor)
        if solution.objective > floor and len(integers):
            nudged = program.cost + 1e-4 * program.cost_scale * recourse.program.integer
            x = self._solve(program.replace(cost=nudged), floor).x
            if x is not None and (x[integers] > lowest + 1e-6).any():
                highest = np.floor(program.upper[integers] + 1e-6)
                switched = program.fix(integers, np.minimum(np.ceil(x[integers] - 1e-6), highest))
                solution = min(solution, self._one_way(switched, floor), key=lambda s: s.objective)
        return recourse.scenario(point, solution)

    def _at(self, point: Floats) -> Program:
        """Rows that only switch a column off become bounds, which the simplex moves cheaply."""
        if (varying := self._varying) is not None:
            if self._open is None:
                lean = self._recourse.at(point)
                lean.lower[varying], lean.upper[varying] = -np.inf, np.inf
                lean = lean.simplified()
                lean = lean.with_rows(lean.binding_rows)
                self._open = lean, self._context.open(lean)
            return self._open[0].fix(varying, point[self._recourse.columns[varying]])
        program = self._recourse.at(point).simplified().continuous()
        if self._open is None or (program.binding_rows & ~self._rows).any():
            self._rows |= program.binding_rows
            lean = self._recourse.at(point).continuous().with_rows(self._rows)
            self._open = lean, self._context.open(lean, local=not lean.is_convex)
        return self._open[0].replace(lower=program.lower, upper=program.upper)

    def _one_way(self, program: Program, floor: float) -> Solution:
        def solve(variant: Program) -> Solution:
            return self._solve(variant, floor)

        return self._recourse.one_way(program, solve(program), solve)

    def _solve(self, program: Program, floor: float) -> Solution:
        assert self._open is not None
        solution = self._open[1](program, start=self._last, good_enough=floor)
        self._last = self._last if solution.x is None else solution.x
        return solution
