"""Solving the recourse of a given plan, for one realisation after another."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Flags, Floats
from ..program import FEASIBLE, Program, Solution, columns_used, compacted
from ..program.exclusive import in_both_ways, pairs_of, with_pairs, with_switches
from .plan import Scenario
from .two_stage import TwoStage

if TYPE_CHECKING:
    from ..solving import Context
    from ..solving.algorithm import Method

SAME_COST = 1e-7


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
        # Which of the problem's columns it has, in its own order.
        self.columns = np.flatnonzero(columns_used(part) | (own & (whole.cost != 0)))
        # The places among those that it does not decide, but takes from a point.
        self.given = np.flatnonzero(~own[self.columns])
        columns = self.columns
        # The recourse over `columns`; `at` fixes the given ones.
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
        pairs = pairs_of(whole)
        pairs = pairs[(own[pairs] & np.isin(pairs, columns)).all(axis=1)]
        self._pairs = np.searchsorted(columns, pairs)
        self.program = with_pairs(self.program, self._pairs)

    def at(self, point: Floats) -> Program:
        """The program to solve for the plan and the realisation that a point holds."""
        return self.program.fix(self.given, point[self.columns[self.given]])

    def scenario(self, point: Floats, solution: Solution) -> Scenario:
        """The point with a solution of `at` filled in, and its cost: infinite if there is none."""
        if solution.x is None:
            return Scenario(point, np.inf)
        point = point.copy()
        point[self.columns] = np.where(self.program.integer, np.round(solution.x), solution.x)
        cost = float(self.program.cost @ point[self.columns])
        return Scenario(point, cost, exact=self.admits(point))

    def admits(self, point: Floats) -> bool:
        """Whether the point's recourse meets every constraint, as closely as verification asks."""
        x = point[self.columns]
        return (
            self.at(point).violation(x) <= 5 * FEASIBLE and not in_both_ways(self._pairs, x).any()
        )

    def solve(self, point: Floats, context: Context, *, thorough: bool = False) -> Scenario:
        """The best recourse that the method finds: its first exact one, unless `thorough`."""

        def solve(program: Program) -> Solution:
            if program.is_convex:
                return context.solve(program, gap=1e-7)
            nested = replace(context.nested(gap=1e-6, thorough=thorough), wants_duals=False)
            return self._method.solve(program, nested)

        program = self.at(point).simplified()
        loose = solve(program)
        found = self.one_way(program, loose, solve)
        # With a single pair, both of its ways have been tried.
        if (
            _dearer(found, loose)
            and len(self._pairs) > 1
            and (program.is_convex or found.x is None)
        ):
            switched = solve(with_switches(program, self._pairs))
            if switched.x is not None and switched.objective < found.objective:
                x = switched.x[: program.size]
                idle = self._pairs[np.arange(len(self._pairs)), x[self._pairs].argmin(axis=1)]
                found = solve(program.fix(idle, np.zeros(len(idle))))
        return self.scenario(point, found)

    def one_way(
        self, program: Program, found: Solution, solve: Callable[[Program], Solution]
    ) -> Solution:
        """From a solution of `program`, one that obeys `Exclusive`, though perhaps not the best."""
        for _ in self._pairs:
            if found.x is None or not (broken := in_both_ways(self._pairs, found.x)).any():
                break
            pairs = self._pairs[broken]
            lesser, greater = np.take_along_axis(pairs, found.x[pairs].argsort(axis=1), axis=1).T
            held = program.fix(lesser, np.zeros(len(pairs)))
            best = solve(held)
            if _dearer(best, found) and (len(pairs) == 1 or best.x is None):
                other = program.fix(greater[:1], np.zeros(1))
                if (second := solve(other)).objective < best.objective:
                    held, best = other, second
            program, found = held, best
        return found

    def convex_around(self, state: Floats) -> Recourse | None:
        """A convex restriction, with switches and exclusive pairs as in a state of its columns."""
        if not self.program.is_convex:
            return None
        if self.is_smooth and not len(self._pairs):
            return self
        integers, held = np.flatnonzero(self.program.integer), copy.copy(self)
        idle = self._pairs[np.arange(len(self._pairs)), state[self._pairs].argmin(axis=1)]
        held.program = self.program.fix(integers, np.round(state[integers]))
        held.program = held.program.fix(idle, np.zeros(len(idle)))
        return held

    @property
    def is_smooth(self) -> bool:
        """Whether it has no integers, so that an estimate is as good as a solve."""
        return not self.program.integer.any()


def _dearer(one: Solution, other: Solution) -> bool:
    return one.objective > other.objective + SAME_COST * max(abs(other.objective), 1)
