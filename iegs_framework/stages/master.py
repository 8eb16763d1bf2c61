"""A plan with copies of its recourse."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..program import Extension, Program, columns_used
from ..program.exclusive import pairs_of, with_pairs
from .two_stage import TwoStage


@dataclass(frozen=True)
class Copy:
    """`at` is where each column of the problem is in the master, or −1."""

    at: Ints
    rows: Ints
    cost: Ints  # one column, which holds the copy's cost in the master's `unit`


class Master(Extension):
    """It starts as the plan's own constraints and cost, in the problem's own columns."""

    def __init__(self, problem: TwoStage) -> None:
        self.problem = problem  # what it is a master of
        # The money that 1 in a copy's cost column stands for.
        self.unit = problem.program.cost_scale
        later = np.flatnonzero(~problem.first)
        plan = problem.plan_part.fix(later, np.zeros(len(later)))
        tags = {name: columns[problem.first[columns]] for name, columns in plan.tags.items()}
        super().__init__(plan.replace(tags=tags))
        self.copies: list[Copy] = []  # what `add_copy` has returned so far, in order

    def add_copy(
        self, point: Floats, part: Program | None = None, own: Flags | None = None
    ) -> Copy:
        """Add `part`, by default the recourse, with fresh columns for `own`.

        Its other columns are the plan's, or are held at their values in `point`.
        """
        problem, program = self.problem, self.problem.program
        part = problem.recourse_part if part is None else part
        own = problem.second if own is None else own
        fresh = np.flatnonzero((columns_used(part) | (own & (program.cost != 0))) & ~problem.first)
        at = np.where(problem.first, np.arange(program.size), -1)
        lower, upper = (np.where(own, end, point)[fresh] for end in (program.lower, program.upper))
        at[fresh] = self.add_columns(len(fresh), lower, upper)
        self.integer[at[fresh]] = (program.integer & own)[fresh]
        rows, cost = self.include(part, at), self.add_columns(1)
        priced = fresh[program.cost[fresh] != 0]
        weights = np.append(program.cost[priced] / self.unit, -1)
        self._rows.put(self._open_rows((1,), 0, 0), [(np.append(at[priced], cost), weights)])
        self.copies.append(Copy(at, rows, cost))
        return self.copies[-1]

    def add_worst_of(self, costs: list[Ints]) -> Ints:
        """Pay for the largest of several sums of cost columns. Returns a row for each sum."""
        worst = self.add_columns(1, cost=self.unit)
        return self.add_rows([(worst, 1), *((column, -1) for column in np.array(costs).T)], lower=0)

    def build(self, *, exclusive: bool = False) -> Program:
        """The copies are free of the law `Exclusive`, which relaxes them, unless `exclusive`."""
        program, problem = super().build(), self.problem
        tags = {
            name: np.concatenate([own, *(c.at[problem.program.tags[name]] for c in self.copies)])
            for name, own in program.tags.items()
        }
        program = program.replace(
            tags={name: np.flatnonzero(np.bincount(c[c >= 0])) for name, c in tags.items()}
        )
        pairs = pairs_of(problem.program)
        planned = problem.first[pairs[:, 0]]
        copied = [copy.at[pairs[~planned]] for copy in self.copies if exclusive]
        pairs = np.vstack([pairs[planned], *copied])
        return with_pairs(program, pairs[(pairs >= 0).all(axis=1)]).simplified()

    def point(self, x: Floats, copy: Copy | None = None, around: Floats | None = None) -> Floats:
        """The plan in a solution `x`, with one copy's values if given, as a point."""
        point = self.problem.blank_point() if around is None else around.copy()
        at = copy.at if copy else np.where(self.problem.first, np.arange(len(point)), -1)
        point[at >= 0] = x[at[at >= 0]]
        return np.where(self.problem.program.integer, np.round(point), point)
