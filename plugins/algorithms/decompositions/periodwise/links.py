"""The rows that tie a recourse's periods together, and two ways to be rid of them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from iegs_framework import InputError
from iegs_framework.program import Extension, Program, columns_used, select

if TYPE_CHECKING:
    from iegs_framework.arrays import Flags, Floats, Ints, Sparse
    from iegs_framework.stages import TwoStage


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


@dataclass(frozen=True)
class Handovers:
    """Columns of the plan that say how much of a linking row is used up when a period ends."""

    columns: Ints
    giver: Ints  # that period
    taker: Ints  # the next one that has a part in the row
    pieces: Sparse  # each period's part in each row, over the problem's own columns
    row: Ints  # of each piece
    limit: Floats  # of each row

    def around(self, point: Floats) -> Floats:
        """The point with handovers that suit its recourse, and share the spare room evenly."""
        used, count = self.pieces @ point, np.bincount(self.row)
        spare = (self.limit - np.bincount(self.row, used)) / count
        so_far = np.cumsum(used + spare[self.row])
        so_far -= (np.cumsum(self.limit) - self.limit)[self.row]
        return np.append(point, np.delete(so_far, np.cumsum(count) - 1))


def shared_out(problem: TwoStage) -> tuple[TwoStage, Handovers]:
    """The restriction in which the plan says what each period hands over to the next.

    For a ramp that is the edge of an output band, and for a store its level.
    """
    program, links = problem.program, linking_rows(problem)
    equal = program.row_lower == program.row_upper
    capped = np.flatnonzero(links & np.isfinite(program.row_upper))
    floored = np.flatnonzero(links & np.isfinite(program.row_lower) & ~equal)
    entries = sparse.vstack([program.matrix[capped], -program.matrix[floored]]).tocoo()
    limit = np.append(program.row_upper[capped], -program.row_lower[floored])

    # A row becomes a chain of pieces, one for each of its periods. The last has the plan's terms.
    latest, later = np.zeros(len(limit), np.intp), ~problem.first[entries.col]
    np.maximum.at(latest, entries.row[later], problem.period[entries.col[later]])
    when = np.where(later, problem.period[entries.col], latest[entries.row])
    pieces, piece_of = np.unique(np.column_stack([entries.row, when]), axis=0, return_inverse=True)
    (row, period), piece_of = pieces.T, piece_of.ravel()  # NumPy 2.0.0 gives it as a column.
    giving = np.flatnonzero(period < latest[row])
    extension = Extension(unlinked(problem).program)
    columns, ones = extension.add_columns(len(giving)), np.ones(len(giving))
    places = (
        np.concatenate([piece_of, giving, giving + 1]),
        np.concatenate([entries.col, columns, columns]),
    )
    upper = np.where(period == latest[row], limit[row], 0)
    extension.add_matrix(
        sparse.coo_array(
            (np.concatenate([entries.data, -ones, ones]), places),
            (len(pieces), len(extension.lower)),
        ),
        np.where(equal[np.append(capped, floored)][row], upper, -np.inf),
        upper,
    )
    view = problem.with_program(extension.build())
    own = sparse.csr_array((entries.data, (piece_of, entries.col)), (len(pieces), program.size))
    return view, Handovers(columns, period[giving], period[giving + 1], own, row, limit)


def period_parts(problem: TwoStage) -> list[tuple[Program, Flags]]:
    """Each period's constraints and own columns, for a problem without linking rows."""
    parts = []
    for period in range(problem.period.max() + 1):
        now = ~problem.first & (problem.period == period)
        part = select(problem.recourse_part, touching=now)
        if (columns_used(part) & ~problem.first & ~now).any():
            raise InputError("nonlinear constraints tie the periods of real time together")
        parts.append((part, now & problem.second))
    return parts
