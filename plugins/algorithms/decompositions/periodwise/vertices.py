"""An uncertainty set that falls apart into periods."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, pairwise
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from iegs_framework import InputError
from iegs_framework.program import Extension, Program, columns_used, compacted
from iegs_framework.stages import Polytope, TwoStage

if TYPE_CHECKING:
    from iegs_framework.arrays import Flags, Floats, Ints, Sparse
    from iegs_framework.solving import Context

# A period's vertices are listed up to so many: fewer if convexity can bound them instead.
LISTED, LISTED_IF_CONVEX = 3000, 300


@dataclass(frozen=True, eq=False)
class Crowd:
    """A period with too many vertices to list: the points of `rules`, over some of the choices."""

    choices: Ints
    rules: Program
    sizes: Floats  # of each choice's move

    @cached_property
    def most(self) -> int:
        """No vertex makes more moves."""
        return int(self._total(np.ones(len(self.sizes))) + 1e-6)

    @cached_property
    def reach(self) -> float:
        """No vertex's moves are larger together."""
        return self._total(self.sizes)

    def _total(self, amounts: Floats) -> float:
        """A bound, from the rules that allow only so many of some moves."""
        matrix, limits = self.rules.matrix, self.rules.row_upper
        groups = [
            (matrix.indices[start:end], int(limit / matrix.data[start:end].min() + 1e-9))
            for (start, end), limit in zip(pairwise(matrix.indptr), limits, strict=True)
            if np.isfinite(limit) and matrix.data[start:end].min() > 0
        ]
        # Groups that share no move are met by the largest of each. So is one more, over them all.
        left, grouped = amounts * self.rules.upper, np.zeros(len(amounts), bool)
        for moves, most in sorted(groups, key=lambda group: len(group[0])):
            if not grouped[moves].any():
                grouped[moves] = True
                left[moves[np.argsort(-left[moves])[most:]]] = 0
        overall = [most for moves, most in groups if len(moves) == len(amounts)]
        return float(np.sort(left)[::-1][: min(overall, default=None)].sum())


@dataclass(frozen=True, eq=False)
class Vertices:
    """The known members of every period. A trajectory picks one for each period."""

    polytope: Polytope
    period: Ints
    choices: Sparse  # vertices by choices
    charges: Sparse  # budgets by choices: the rows of the set that span periods
    usage: Floats  # budgets by vertices
    budget: Floats
    crowds: dict[int, Crowd]  # the periods whose vertices are not all known

    @classmethod
    def of(cls, problem: TwoStage, polytope: Polytope) -> Vertices:
        program, period_of = polytope.choices, _periods_of_choices(problem, polytope)
        smooth = problem.recourse_part.is_convex and not problem.has_integer_recourse
        blocks, crowds, local = [], {}, np.zeros(program.rows, bool)
        # Rows that span periods still limit one period, if no choice can give room back.
        usable = (program.matrix.min(axis=1).toarray().ravel() >= 0) & np.isinf(program.row_lower)
        for period in range(problem.period.max() + 1):
            now = period_of == period
            own, columns = abs(program.matrix) @ ~now == 0, np.flatnonzero(now)
            local |= own
            alone = program.replace(matrix=sparse.csr_array(program.matrix * now))
            alone.matrix.eliminate_zeros()
            touched = np.diff(alone.matrix.indptr) > 0
            rules = compacted(alone.with_rows((usable | own) & touched), columns)
            rules = rules.replace(integer=program.integer[columns])
            binary = (rules.upper <= 1).all()
            members = Polytope(polytope.nominal, polytope.effect[:, columns], rules).members(
                LISTED_IF_CONVEX if smooth and binary else LISTED
            )
            if members is None and not binary:
                raise InputError(
                    f"a period has over {LISTED} outcomes, which are not yes-or-no events"
                )
            if members is None:
                sizes = abs(polytope.effect[:, columns]).sum(axis=0)
                crowds[period] = Crowd(columns, rules, sizes.clip(min=1e-6 * sizes.max() or 1))
                members = np.zeros((0, len(columns)))
            spread = sparse.eye_array(program.size, format="csr")[columns]
            blocks.append(sparse.csr_array(members.astype(float)) @ spread)
        choices = sparse.vstack(blocks, "csr")
        budget = np.append(program.row_upper[~local], -program.row_lower[~local])
        charges = sparse.vstack([program.matrix[~local], -program.matrix[~local]], "csr")
        charges, budget = charges[np.isfinite(budget)], budget[np.isfinite(budget)]
        periods = np.repeat(np.arange(len(blocks)), [block.shape[0] for block in blocks])
        usage = (charges @ choices.T).toarray()
        return cls(polytope, periods, choices, charges, usage, budget, crowds)

    def __len__(self) -> int:
        return len(self.period)

    def with_more(self, period: int, members: Flags) -> Vertices:
        """With these points of a crowd at the end, but for those that are known."""
        columns = self.crowds[period].choices
        known = {row.tobytes() for row in self.members_of(period)}
        new = [row for row in members if row.tobytes() not in known]
        if not new:
            return self
        spread = sparse.eye_array(self.choices.shape[1], format="csr")[columns]
        choices = sparse.csr_array(np.array(new, float)) @ spread
        return replace(
            self,
            period=np.append(self.period, np.full(len(new), period)),
            choices=sparse.vstack([self.choices, choices], "csr"),
            usage=np.hstack([self.usage, (self.charges @ choices.T).toarray()]),
        )

    def with_trajectory(self, values: Floats | None, context: Context) -> Vertices:
        """With the vertices of a member that has these values, or else of the calmest."""
        if not self.crowds:
            return self
        polytope, vertices = self.polytope, self
        extension = Extension(polytope.choices.with_linear_cost(np.ones(polytope.choices.size)))
        if values is not None:
            wanted = values - polytope.nominal
            extension.add_matrix(polytope.effect, wanted - 1e-7, wanted + 1e-7)
        if (choice := context.solve(extension.build()).x) is None:
            return self
        for period, crowd in self.crowds.items():
            vertices = vertices.with_more(period, choice[None, crowd.choices] > 0.5)
        return vertices

    def only(self, kept: Ints) -> Vertices:
        usage = self.usage[:, kept]
        return replace(self, period=self.period[kept], choices=self.choices[kept], usage=usage)

    def members_of(self, period: int) -> Flags:
        """A crowd's known vertices, as flags on its own choices."""
        own = self.choices[self.period == period][:, self.crowds[period].choices]
        return np.ascontiguousarray(own.toarray() > 0.5)

    @cached_property
    def moves(self) -> Sparse:
        """Vertices by parameters: how far each is from its nominal value."""
        return sparse.csr_array(self.choices @ self.polytope.effect.T)

    def values(self, vertices: Ints | int) -> Floats:
        """The parameters under one vertex, or under a trajectory."""
        return self.polytope.values(self.choices[np.atleast_1d(vertices)].sum(axis=0))

    def trajectory_of(self, values: Floats) -> Ints:
        """The known vertices that come nearest to these values of the parameters."""
        # Least ‖move − wanted‖², in which only the period's own parameters differ.
        apart = self.moves.power(2).sum(axis=1) - 2 * self.moves @ (values - self.polytope.nominal)
        return np.array(
            [np.where(self.period == t, apart, np.inf).argmin() for t in np.unique(self.period)]
        )

    def best_trajectory(self, scores: Floats, among: Ints, context: Context) -> Ints | None:
        """The trajectory with the largest sum of scores: a multiple-choice knapsack."""
        solution = context.solve(self._knapsack(scores, among), proof=True, gap=1e-8)
        if solution.outcome != "optimal" or solution.x is None:
            return None
        return self._in_order(among[solution.x > 0.5])

    def visiting(self, weights: Floats, among: Ints, context: Context) -> Iterator[Ints]:
        """Trajectories that, one after the other, visit each vertex about as often as weighed."""
        knapsack, visits = self._knapsack(weights, among), np.zeros(len(among))
        solve = context.open(knapsack.continuous())
        for number in count(1):
            posed = knapsack.replace(cost=visits - number * weights[among])
            x = solve(posed.continuous()).x
            # Any trajectory will do, so branching is left only the periods that are undecided.
            if x is not None and not posed.admits(x):
                decided = np.flatnonzero(x > 1 - 1e-9)
                x = context.solve(posed.fix(decided, np.ones(len(decided))), gap=0.01).x
                x = context.solve(posed, gap=0.01).x if x is None else x
            if x is None or not posed.admits(x):
                return
            visits += x
            yield self._in_order(among[x > 0.5])

    def extremes(self, problem: TwoStage) -> Ints:
        """Each period's greatest shortage and greatest surplus."""
        net = self.supplies(problem).sum(axis=1)
        periods = [np.flatnonzero(self.period == t) for t in np.unique(self.period)]
        return np.concatenate([now[[net[now].argmin(), net[now].argmax()]] for now in periods])

    def supplies(self, problem: TwoStage) -> Sparse:
        """The moves, signed as they enter the balances, so that less wind is like more load."""
        part = problem.recourse_part
        signs = np.sign((part.row_lower == part.row_upper) @ part.matrix[:, problem.parameters])
        return sparse.csr_array(self.moves * np.where(signs == 0, 1, signs))

    def _in_order(self, chosen: Ints) -> Ints:
        return chosen[np.argsort(self.period[chosen])]

    def best_mix(self, scores: Floats, context: Context) -> tuple[Floats, Floats] | None:
        """The vertices' weights and the budgets' prices, if budgets need only hold on average."""
        solution = context.solve(self._knapsack(scores, np.arange(len(self))).continuous())
        if solution.x is None or solution.duals is None:
            return None
        return solution.x, (-solution.duals[: len(self.budget)]).clip(min=0)

    def _knapsack(self, scores: Floats, among: Ints) -> Program:
        extension = Extension()
        extension.add_columns(len(among), 0, 1, -scores[among], integer=True)
        extension.add_matrix(sparse.csr_array(self.usage[:, among]), upper=self.budget)
        one_each = sparse.csr_array(
            (np.ones(len(among)), (self.period[among], np.arange(len(among))))
        )
        extension.add_matrix(one_each, 1, 1)
        return extension.build()


def _periods_of_choices(problem: TwoStage, polytope: Polytope) -> Ints:
    program, effect = polytope.choices, polytope.effect.tocoo()
    if (problem.period[~problem.first & columns_used(problem.recourse_part)] < 0).any():
        raise InputError("some real-time variables belong to no period")
    if problem.period.max(initial=-1) < 0:
        raise InputError("real time has nothing to decide")
    period_of = np.zeros(program.size, np.intp)
    period_of[effect.col] = periods = problem.period[problem.parameters[effect.row]]
    whole = program.integer[program.lower < program.upper].all()
    if (period_of[effect.col] != periods).any() or not whole:
        raise InputError("it needs a set of separate yes-or-no events that each affect one period")
    if program.lower.any() or program.cones or not program.is_convex:
        raise InputError("the set's choices do not start at 0, or its rules are not linear")
    return period_of
