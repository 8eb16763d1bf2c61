"""Adding columns, rows and cones to a program, many at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..arrays import Floats, Ints, Sparse
from .law import Law, merged
from .program import DETERMINED, SELDOM, Cones, Program

# (columns, coefficients): one term for each of many rows. A scalar serves every row.
Term = tuple[Any, Any]


class _Rows:
    """Sparse rows under construction."""

    def __init__(self) -> None:
        self.count = 0
        self._entries: list[tuple[Any, Any, Any]] = []

    def put(self, rows: Ints, terms: Sequence[Term]) -> None:
        for columns, coefficients in terms:
            row, column, value = np.broadcast_arrays(rows, columns, coefficients)
            self._entries.append((row.ravel(), column.ravel(), value.ravel()))

    def matrix(self, width: int) -> Sparse:
        if not self._entries:
            return sparse.csr_array((self.count, width))
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csr_array((values.astype(float), (rows, columns)), (self.count, width))
        matrix.eliminate_zeros()
        return matrix


def _shape(terms: Sequence[Term], *others: ArrayLike) -> tuple[int, ...]:
    parts = [part for term in terms for part in term]
    return np.broadcast_shapes((1,), *map(np.shape, [*parts, *others]))


def widened(matrix: Sparse, width: int) -> Sparse:
    matrix = sparse.csr_array(matrix)
    return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], width))


class Extension:
    """A program that grows from `base`, whose own columns and rows keep their places."""

    def __init__(self, base: Program | None = None) -> None:
        # The program that it started from, which is never changed.
        self.base = base or Program.empty()
        # The least value of each column so far; it may be changed in place.
        self.lower = self.base.lower.copy()
        self.upper = self.base.upper.copy()  # the largest value of each, likewise
        self.cost = self.base.cost.copy()  # the linear cost of each, likewise
        self.integer = self.base.integer.copy()  # which must be whole numbers, likewise
        # Lets several laws use the same added columns, by a name that they agree on.
        self.shared: dict[str, Any] = {}
        self._rows, self._cone_rows = _Rows(), _Rows()
        self._row_lower, self._row_upper = [self.base.row_lower], [self.base.row_upper]
        self._cone_offsets: list[Floats] = []
        self._cone_sizes: list[Ints] = []
        self._laws, self._smooth = list(self.base.laws), list(self.base.smooth)
        self._tags = dict(self.base.tags)

    def add_columns(
        self,
        shape: int | tuple[int, ...],
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        cost: ArrayLike = 0.0,
        *,
        integer: bool = False,
    ) -> Ints:
        """Add columns with these bounds and costs. Returns their places, in this shape."""
        first = len(self.lower)
        self.lower = np.append(self.lower, np.broadcast_to(lower, shape))
        self.upper = np.append(self.upper, np.broadcast_to(upper, shape))
        self.cost = np.append(self.cost, np.broadcast_to(cost, shape))
        self.integer = np.append(self.integer, np.full(shape, integer))
        return np.arange(first, len(self.lower)).reshape(shape)

    def add_rows(
        self, terms: Sequence[Term], lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> Ints:
        """lower ≤ Σ coefficients·x[columns] ≤ upper, elementwise. Returns the rows' places."""
        rows = self._open_rows(_shape(terms, lower, upper), lower, upper)
        self._rows.put(rows, terms)
        return rows + self.base.rows

    def add_matrix(
        self, matrix: Sparse, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> Ints:
        """lower ≤ matrix·x ≤ upper. The matrix may stop short of the newest columns."""
        entries = sparse.coo_array(matrix)
        rows = self._open_rows(entries.shape[:1], lower, upper)
        self._rows.put(rows[entries.row], [(entries.col, entries.data)])
        return rows + self.base.rows

    def add_cones(self, *entries: tuple[Sequence[Term], ArrayLike]) -> None:
        """t ≥ ‖u‖, elementwise. The entries t, u₁, u₂… are each (terms, constant)."""
        shape = np.broadcast_shapes(*(_shape(terms, constant) for terms, constant in entries))
        count = int(np.prod(shape))
        heads = self._cone_rows.count + len(entries) * np.arange(count).reshape(shape)
        for place, (terms, _) in enumerate(entries):
            self._cone_rows.put(heads + place, terms)
        self._cone_rows.count += count * len(entries)
        constants = [np.broadcast_to(constant, shape) for _, constant in entries]
        self._cone_offsets.append(np.stack(constants, axis=-1).ravel().astype(float))
        self._cone_sizes.append(np.full(count, len(entries)))

    def include(self, part: Program, at: Ints) -> Ints:
        """Add the constraints of `part`, whose column c is at[c] here. Returns its rows' places."""
        entries = part.matrix.tocoo()
        rows = self._open_rows((part.rows,), part.row_lower, part.row_upper)
        self._rows.put(rows[entries.row], [(at[entries.col], entries.data)])
        if part.cones:
            entries = part.cones.matrix.tocoo()
            self._cone_rows.put(
                self._cone_rows.count + entries.row, [(at[entries.col], entries.data)]
            )
            self._cone_rows.count += len(part.cones.offset)
            self._cone_offsets.append(part.cones.offset)
            self._cone_sizes.append(part.cones.sizes)
        self._laws += [law.moved(at) for law in part.laws]
        self._smooth += [replace(smooth, columns=at[smooth.columns]) for smooth in part.smooth]
        for hint in part.tags.keys() & {DETERMINED, SELDOM}:
            moved = at[part.tags[hint][part.tags[hint] < len(at)]]
            self._tags[hint] = np.union1d(self._tags.get(hint, moved[:0]), moved[moved >= 0])
        return rows + self.base.rows

    def add_law(self, law: Law) -> None:
        """Add a law's equations, whose variables are columns of this extension."""
        self._laws.append(law)

    def add_cost(self, terms: Sequence[Term]) -> None:
        """Add terms (columns, weights) to the linear cost."""
        for columns, weights in terms:
            np.add.at(self.cost, np.asarray(columns), weights)

    def build(self) -> Program:
        """The base with all that was added so far, as a new program."""
        base, size = self.base, len(self.lower)
        hessian = base.hessian.copy()
        hessian.resize((size, size))
        return base.replace(
            lower=self.lower.copy(),
            upper=self.upper.copy(),
            integer=self.integer.copy(),
            cost=self.cost.copy(),
            hessian=hessian,
            matrix=sparse.vstack([widened(base.matrix, size), self._rows.matrix(size)], "csr"),
            row_lower=np.concatenate(self._row_lower),
            row_upper=np.concatenate(self._row_upper),
            cones=self._all_cones(size),
            laws=merged(self._laws),
            smooth=tuple(self._smooth),
            tags=dict(self._tags),
        )

    def _open_rows(self, shape: tuple[int, ...], lower: ArrayLike, upper: ArrayLike) -> Ints:
        first = self._rows.count
        self._rows.count += int(np.prod(shape))
        self._row_lower.append(np.broadcast_to(lower, shape).ravel().astype(float))
        self._row_upper.append(np.broadcast_to(upper, shape).ravel().astype(float))
        return np.arange(first, self._rows.count).reshape(shape)

    def _all_cones(self, size: int) -> Cones | None:
        parts = [self.base.cones] if self.base.cones else []
        if self._cone_rows.count:
            offset, sizes = np.concatenate(self._cone_offsets), np.concatenate(self._cone_sizes)
            parts.append(Cones(self._cone_rows.matrix(size), offset, sizes))
        if not parts:
            return None
        return Cones(
            sparse.vstack([widened(part.matrix, size) for part in parts], "csr"),
            np.concatenate([part.offset for part in parts]),
            np.concatenate([part.sizes for part in parts]),
        )
