"""A recourse and a set that fall apart into periods."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from iegs_framework import InputError
from iegs_framework.program import Extension, Program, columns_used, select
from iegs_framework.stages import Polytope, TwoStage

if TYPE_CHECKING:
    from iegs_framework.arrays import Flags, Floats, Ints
    from iegs_framework.solving import Context

MOST_VERTICES = 3000


def linking_rows(problem: TwoStage) -> Flags:
    """The rows whose recourse columns lie in more than one period."""
    later = np.flatnonzero(~problem.first)
    by_period = sparse.csr_array(
        (np.ones(len(later)), (later, problem.period[later] + 1)),
        (len(problem.role), problem.period.max() + 2),
    )
    return np.asarray(np.diff((abs(problem.program.matrix) @ by_period).indptr) > 1)


def unlinked(problem: TwoStage) -> TwoStage:
    """The relaxation without the rows that link periods."""
    return problem.with_program(problem.program.with_rows(~linking_rows(problem)))


def shared_out(problem: TwoStage) -> TwoStage:
    """The restriction in which the plan shares out each linking row's room among its periods.

    For ramps, the shares are output bands between which any move is allowed.
    """
    program, links = problem.program, linking_rows(problem)
    extension = Extension(unlinked(problem).program)
    equal = program.row_lower == program.row_upper
    for sign, limit, rows in (
        (1, program.row_upper, links & np.isfinite(program.row_upper)),
        (-1, -program.row_lower, links & np.isfinite(program.row_lower) & ~equal),
    ):
        if not rows.any():
            continue
        entries = sparse.coo_array(sign * program.matrix[rows])
        later = ~problem.first[entries.col]
        pairs = np.column_stack([entries.row[later], problem.period[entries.col[later]]])
        parts, part_of = np.unique(pairs, axis=0, return_inverse=True)
        shares, count = extension.add_columns(len(parts)), np.arange(len(parts))
        within = (np.append(part_of, count), np.append(entries.col[later], shares))
        weights = np.append(entries.data[later], -np.ones(len(parts)))
        extension.add_matrix(
            sparse.coo_array((weights, within)), np.where(equal[rows][parts[:, 0]], 0, -np.inf), 0
        )
        total = (
            np.append(entries.row[~later], parts[:, 0]),
            np.append(entries.col[~later], shares),
        )
        weights = np.append(entries.data[~later], np.ones(len(parts)))
        extension.add_matrix(sparse.coo_array((weights, total)), limit[rows], limit[rows])
    return problem.with_program(extension.build())


def period_parts(problem: TwoStage) -> list[tuple[Program, Flags]]:
    """Each period's constraints and own columns, for a problem without linking rows."""
    parts = []
    for period in range(problem.period.max() + 1):
        now = ~problem.first & (problem.period == period)
        part = select(problem.recourse_part, touching=now)
        if (columns_used(part) & ~problem.first & ~now).any():
            raise InputError("nonlinear constraints of the recourse link its periods")
        parts.append((part, now & problem.second))
    return parts


@dataclass(frozen=True)
class Vertices:
    """Every period's members, one after the other. A trajectory picks one for each period."""

    polytope: Polytope
    period: Ints
    choices: sparse.csr_array  # vertices by choices
    usage: Floats  # budgets by vertices: the rows of the set that span periods
    budget: Floats

    @classmethod
    def of(cls, problem: TwoStage, polytope: Polytope) -> Vertices:
        program, effect = polytope.choices, polytope.effect.tocoo()
        if (problem.period[~problem.first & columns_used(problem.recourse_part)] < 0).any():
            raise InputError("some variables of the recourse belong to no period")
        if problem.period.max(initial=-1) < 0:
            raise InputError("the recourse has nothing to decide")
        period_of = np.zeros(program.size, np.intp)
        period_of[effect.col] = periods = problem.period[problem.parameters[effect.row]]
        if (period_of[effect.col] != periods).any() or not program.integer[
            program.lower < program.upper
        ].all():
            raise InputError("the set is not made of whole choices that each affect one period")
        if program.lower.any() or program.cones or not program.is_convex:
            raise InputError("the set's choices do not start at 0, or its rules are not linear")
        blocks, local = [], np.zeros(program.rows, bool)
        # Rows that span periods still limit one period, if no choice can give room back.
        usable = (program.matrix.min(axis=1).toarray() >= 0) & np.isinf(program.row_lower)
        for period in range(problem.period.max() + 1):
            others = np.flatnonzero(period_of != period)
            own = abs(program.matrix) @ (period_of != period) == 0
            local |= own
            alone = program.with_rows(usable | own).fix(others, np.zeros(len(others)))
            members = Polytope(polytope.nominal, polytope.effect, alone).members(MOST_VERTICES)
            if members is None:
                raise InputError(f"one period alone has more than {MOST_VERTICES} realisations")
            blocks.append(sparse.csr_array(members.astype(float)))
        choices = sparse.vstack(blocks, "csr")
        usage = (program.matrix[~local] @ choices.T).toarray()
        usage, budget = (
            np.vstack([usage, -usage]),
            np.append(program.row_upper[~local], -program.row_lower[~local]),
        )
        periods = np.repeat(np.arange(len(blocks)), [block.shape[0] for block in blocks])
        return cls(
            polytope, periods, choices, usage[np.isfinite(budget)], budget[np.isfinite(budget)]
        )

    def values(self, vertices: Ints | int) -> Floats:
        """The parameters under one vertex, or under a trajectory."""
        return self.polytope.values(self.choices[np.atleast_1d(vertices)].sum(axis=0))

    def trajectory_of(self, values: Floats) -> Ints:
        """The vertices that give these values of the parameters."""
        moves = self.choices @ self.polytope.effect.T
        # Least ‖move − wanted‖², in which only the period's own parameters differ.
        apart = moves.power(2).sum(axis=1) - 2 * moves @ (values - self.polytope.nominal)
        return np.array(
            [np.where(self.period == t, apart, np.inf).argmin() for t in np.unique(self.period)]
        )

    def best_trajectory(self, scores: Floats, among: Ints, context: Context) -> Ints | None:
        """The trajectory with the largest sum of scores: a multiple-choice knapsack."""
        extension = Extension()
        extension.add_columns(len(among), 0, 1, -scores[among], integer=True)
        one_each = sparse.csr_array(
            (np.ones(len(among)), (self.period[among], np.arange(len(among))))
        )
        extension.add_matrix(one_each, 1, 1)
        extension.add_matrix(sparse.csr_array(self.usage[:, among]), upper=self.budget)
        solution = context.solve(extension.build(), proof=True, gap=1e-8)
        return (
            among[solution.x > 0.5]
            if solution.outcome == "optimal" and solution.x is not None
            else None
        )
