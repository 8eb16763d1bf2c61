"""Solving the recourse of a given plan, for one realisation after another."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Flags, Floats
from ..program import FEASIBLE, Program, Solution, columns_used, compacted
from .plan import Scenario
from .two_stage import TwoStage

if TYPE_CHECKING:
    from ..solving import Context
    from ..solving.algorithm import Method


class Recourse:
    """`part`, by default the whole recourse, as a program of its own that decides `own`."""

    def __init__(
        self,
        problem: TwoStage,
        method: Method,
        part: Program | None = None,
        own: Flags | None = None,
    ) -> None:
        whole, self._method = problem.program, method
        part = problem.recourse_part if part is None else part
        own = problem.second if own is None else own
        self.columns = np.flatnonzero(columns_used(part) | (own & (whole.cost != 0)))
        self.given = np.flatnonzero(~own[self.columns])
        columns = self.columns
        self.program = compacted(
            part.replace(lower=whole.lower, upper=whole.upper), columns
        ).replace(
            cost=np.where(problem.first, 0, whole.cost)[columns],
            integer=(whole.integer & own)[columns],
            tags={
                name: np.searchsorted(columns, tagged[np.isin(tagged, columns)])
                for name, tagged in whole.tags.items()
            },
        )

    def at(self, point: Floats) -> Program:
        return self.program.fix(self.given, point[self.columns[self.given]])

    def scenario(self, point: Floats, solution: Solution) -> Scenario:
        if solution.x is None:
            return Scenario(point, np.inf)
        point = point.copy()
        point[self.columns] = np.where(self.program.integer, np.round(solution.x), solution.x)
        cost = float(self.program.cost @ point[self.columns])
        return Scenario(point, cost, exact=self.admits(point))

    def admits(self, point: Floats) -> bool:
        """Whether the point's recourse meets every constraint, as closely as verification asks."""
        return self.at(point).violation(point[self.columns]) <= 5 * FEASIBLE

    def solve(self, point: Floats, context: Context, *, thorough: bool = False) -> Scenario:
        """The best recourse that the method finds: its first exact one, unless `thorough`."""
        program = self.at(point).simplified()
        if program.is_convex:
            return self.scenario(point, context.solve(program, gap=1e-7))
        nested = replace(context.nested(gap=1e-6, thorough=thorough), wants_duals=False)
        return self.scenario(point, self._method.solve(program, nested))

    @property
    def is_smooth(self) -> bool:
        """Whether it has no integers, so that an estimate is as good as a solve."""
        return not self.program.integer.any()
