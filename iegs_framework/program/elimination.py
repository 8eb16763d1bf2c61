"""Columns that a program's equalities determine, as functions of its other columns.

For a DC grid these are the flows and angles, and the functions are its distribution factors.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Flags, Floats, Ints, Sparse
from .parts import nonlinear_columns, tagged
from .program import DETERMINED, Program

SMALLEST = 8  # columns of a system that is worth eliminating
# A system whose solution comes out worse than this is left to the solver.
ACCURATE = 1e-9
NEGLIGIBLE = 1e-13


@dataclass(frozen=True)
class _Systems:
    """Square systems with one and the same matrix, such as a grid's in each period."""

    factors: Any
    rows: Ints  # systems by equations
    columns: Ints


class Elimination:
    def __init__(self, program: Program) -> None:
        self._program, self._groups = program, list(_square_systems(program))
        self.columns, self.rows = np.zeros(program.size, bool), np.zeros(program.rows, bool)
        for group in self._groups:
            self.columns[group.columns] = self.rows[group.rows] = True
        self._others = sparse.csr_array(program.matrix @ sparse.diags_array(1.0 * ~self.columns))

    def completed(self, x: Floats) -> Floats:
        """The point with the values that its other columns give to the eliminated ones."""
        x, sides = x.copy(), self._program.row_lower - self._others @ x
        for group in self._groups:
            x[group.columns] = group.factors.solve(sides[group.rows].T).T
        return x

    def multipliers(self, slopes: Floats) -> Floats:
        """Those of the eliminated rows that cancel these slopes on the eliminated columns."""
        found = np.zeros(self._program.rows)
        for group in self._groups:
            found[group.rows] = group.factors.solve(slopes[group.columns].T, "T").T
        return found

    def substituted(self, forms: Sparse) -> tuple[Sparse, Floats]:
        """Linear forms over the other columns alone, and the constants that they gain."""
        program, by_column = self._program, sparse.csc_array(forms)
        result = forms @ sparse.diags_array(1.0 * ~self.columns)
        constants, entries = np.zeros(forms.shape[0]), []
        for group in self._groups:
            for rows, columns in zip(group.rows, group.columns, strict=True):
                part = by_column[:, columns]
                if not len(touched := np.unique(part.indices)):
                    continue
                weights = group.factors.solve(part[touched].toarray().T, "T")
                constants[touched] += program.row_lower[rows] @ weights
                inputs = self._others[rows]
                used = np.unique(inputs.indices)
                factors = -(inputs[:, used].T @ weights)
                column, row = np.nonzero(np.abs(factors) > NEGLIGIBLE)
                entries.append((factors[column, row], touched[row], used[column]))
        if entries:
            values, *places = map(np.concatenate, zip(*entries, strict=True))
            result = result + sparse.csr_array((values, tuple(places)), forms.shape)
        return sparse.csr_array(result), constants


def candidates(program: Program) -> Flags:
    """The columns that are marked as determined, and that appear in nothing but rows."""
    plain = (program.lower < program.upper) & ~program.integer & (program.cost == 0)
    plain &= np.diff(program.hessian.indptr) == 0
    flags: Flags = tagged(program, DETERMINED) & plain & ~nonlinear_columns(program)
    return flags


def _square_systems(program: Program) -> Iterator[_Systems]:
    from scipy.sparse.csgraph import connected_components

    columns = np.flatnonzero(wanted := candidates(program))
    pattern = sparse.csr_array(program.matrix != 0).astype(float)
    inputs = pattern @ (~wanted & (program.lower < program.upper))
    rows = np.flatnonzero((program.row_lower == program.row_upper) & (pattern @ wanted > 0))
    matrix = program.matrix[rows][:, columns]
    graph = sparse.block_array(
        [[sparse.csr_array((len(rows),) * 2), matrix], [sparse.csr_array(matrix.shape[::-1]), None]]
    )
    count, labels = connected_components(graph, directed=False)
    alike: dict[bytes, tuple[Sparse, list[Ints], list[Ints]]] = {}
    for own_rows, own in zip(
        _members(labels[: len(rows)], count), _members(labels[len(rows) :], count), strict=True
    ):
        spare, fed = len(own_rows) - len(own), inputs[rows[own_rows]]
        if len(own) < SMALLEST or not 0 <= spare <= 1 + len(own) // 20 or fed.sum() > 2 * len(own):
            continue
        # An island has one balance to spare, which then becomes that of the island as a whole.
        kept = np.delete(own_rows, np.argsort(-fed, kind="stable")[:spare])
        square = matrix[kept][:, own]
        key = square.indptr.tobytes() + square.indices.tobytes() + square.data.tobytes()
        _, their_rows, their_columns = alike.setdefault(key, (square, [], []))
        their_rows.append(rows[kept])
        their_columns.append(columns[own])
    for square, their_rows, their_columns in alike.values():
        if factors := _factored(square):
            yield _Systems(factors, np.array(their_rows), np.array(their_columns))


def _members(labels: Ints, count: int) -> list[Ints]:
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.searchsorted(labels[order], np.arange(1, count)))


def _factored(square: Sparse) -> Any:
    """None if the system is singular, or nearly so."""
    from scipy.sparse.linalg import splu

    try:
        factors = splu(sparse.csc_array(square))
    except RuntimeError:
        return None
    known = np.random.default_rng(0).uniform(1, 2, square.shape[0])
    return factors if np.abs(factors.solve(square @ known) - known).max() <= ACCURATE else None
