"""An optimisation problem as sparse arrays."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from ..arrays import Flags, Floats, Ints, Sparse
from .classes import ProgramClass

if TYPE_CHECKING:
    from .law import Law

# The largest scaled violation of a feasible point. It leaves a wide margin to verification.
FEASIBLE = 1e-7
# Tags that only hint at how to solve quickly: columns that the equalities determine once the
# others have values, and columns that seldom leave their lower bounds.
DETERMINED, SELDOM = "determined", "seldom"


@dataclass(frozen=True, eq=False)
class Cones:
    """Second-order cones. `matrix·x + offset` is cut into runs (t, u…) of `sizes`: t ≥ ‖u‖."""

    matrix: Sparse  # a row for each entry of each cone, by the program's columns
    offset: Floats  # the constant of each entry
    sizes: Ints  # how many entries each cone has, its t included

    @property
    def heads(self) -> Ints:
        """The row of each cone's t."""
        return np.cumsum(self.sizes) - self.sizes

    def violations(self, x: Floats) -> Floats:
        """‖u‖ − t for each cone, which is positive where `x` lies outside."""
        values = self.matrix @ x + self.offset
        squares = values**2
        squares[self.heads] = 0
        excess: Floats = np.sqrt(np.add.reduceat(squares, self.heads)) - values[self.heads]
        return excess

    @property
    def pattern(self) -> Sparse:
        """Cones by columns: not 0 where one depends on the other."""
        return self._by_cone(np.ones(len(self.offset))) @ abs(self.matrix)

    def _by_cone(self, weights: Floats) -> Sparse:
        cone_of_row = np.repeat(np.arange(len(self.sizes)), self.sizes)
        return sparse.csr_array((weights, (cone_of_row, np.arange(len(weights)))))

    def where(self, keep: Flags) -> Cones | None:
        """Only the cones that `keep` marks, or None if it marks none."""
        rows = np.repeat(keep, self.sizes)
        return Cones(self.matrix[rows], self.offset[rows], self.sizes[keep]) if keep.any() else None

    def tangents(self, x: Floats) -> tuple[Sparse, Floats]:
        """(slopes, margins): to first order, a step d keeps the cones if slopes·d ≤ margins."""
        values, excess = self.matrix @ x + self.offset, self.violations(x)
        weights = values / np.repeat(excess + values[self.heads], self.sizes).clip(1e-12)
        weights[self.heads] = -1
        return self._by_cone(weights) @ self.matrix, -excess


@dataclass(frozen=True, eq=False)
class Smooth:
    """lower ≤ function(x[columns]) ≤ upper, for a CasADi function."""

    function: Any  # from the values of `columns` to a vector with an entry for each constraint
    columns: Ints  # the columns of the program that it reads, in order
    lower: Floats  # the least value of each constraint
    upper: Floats  # the largest value of each constraint

    def violations(self, x: Floats) -> Floats:
        """How far each constraint is beyond its sides at `x`; not above 0 where it holds."""
        values = self.function(x[self.columns]).full().ravel()
        excess: Floats = np.maximum(self.lower - values, values - self.upper)
        return excess

    @property
    def pattern(self) -> Sparse:
        """Constraints by `columns`: 1 where one depends on the other."""
        rows, columns = self.function.jac_sparsity(0, 0).get_triplet()
        shape = len(self.lower), len(self.columns)
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)

    def where(self, keep: Flags) -> Smooth:
        """Only the constraints that `keep` marks, over the columns that they use."""
        import casadi

        rows = np.flatnonzero(keep)
        used = np.unique(self.pattern[rows].indices)
        x, whole = casadi.SX.sym("x", len(used)), casadi.SX.ones(len(self.columns))
        whole[used] = x
        function = casadi.Function("smooth", [x], [self.function(whole)[rows]])
        return Smooth(function, self.columns[used], self.lower[rows], self.upper[rows])


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise ½·xᵀ·hessian·x + cost·x + offset, with a positive semidefinite hessian, over
    lower ≤ x ≤ upper, row_lower ≤ matrix·x ≤ row_upper, cones, laws and smooth constraints.

    Columns and rows are scaled to about 1; the objective is in money. Nothing here is ever
    changed in place: make changed copies with `replace` or an `Extension`.
    """

    lower: Floats  # the least value of each column, or −inf
    upper: Floats  # the largest value of each column, or inf
    integer: Flags  # which columns must be whole numbers
    cost: Floats  # the linear cost of one unit of each column
    hessian: Sparse  # the second derivatives of the cost: symmetric, as columns by columns
    offset: float  # the part of the cost that no column changes
    matrix: Sparse  # the linear constraints, as rows by columns
    row_lower: Floats  # the least value of each row, or −inf
    row_upper: Floats  # the largest value of each row, or inf; equal to the least in an equation
    cones: Cones | None = None  # its second-order cones, if it has any
    laws: tuple[Law, ...] = ()  # the nonconvex equations that models declared, gathered by type
    smooth: tuple[Smooth, ...] = ()  # all other nonlinear constraints, which relaxations drop
    # The columns of each block ("gas", "power") and of each variable, by name.
    tags: Mapping[str, Ints] = field(default_factory=dict)

    @classmethod
    def empty(cls) -> Program:
        """A program with no columns and no rows."""
        none, nothing = np.zeros(0), sparse.csr_array((0, 0))
        return cls(none, none, np.zeros(0, bool), none, nothing, 0.0, nothing, none, none)

    @property
    def size(self) -> int:
        """The number of columns."""
        return len(self.lower)

    @property
    def rows(self) -> int:
        """The number of linear constraints."""
        return len(self.row_lower)

    @property
    def is_convex(self) -> bool:
        """Whether it is convex but for its integer columns."""
        return not self.laws and not self.smooth

    @property
    def kind(self) -> ProgramClass:
        """Its class, such as LP or MINLP, which decides the solvers that can take it."""
        if not self.is_convex:
            name = "NLP"
        else:
            name = "SOCP" if self.cones else "QP" if self.hessian.count_nonzero() else "LP"
        return ProgramClass(f"MI{name}" if self.integer.any() else name)

    @property
    def cost_scale(self) -> float:
        """The typical cost of one unit of a column, by which solvers divide the objective."""
        sizes = np.abs(self.cost) + self.hessian.diagonal()
        sizes = sizes[(sizes > 0) & (self.lower < self.upper)]
        return float(np.exp(np.log(sizes).mean())) if len(sizes) else 1.0

    def replace(self, **changes: Any) -> Program:
        """A copy with other values in some fields. It shares the other arrays."""
        return replace(self, **changes)

    def fix(self, columns: Ints, values: Floats) -> Program:
        """A copy in which these columns hold these values."""
        lower, upper, integer = self.lower.copy(), self.upper.copy(), self.integer.copy()
        lower[columns] = upper[columns] = values
        integer[columns] = False
        return replace(self, lower=lower, upper=upper, integer=integer)

    def fix_integers(self, x: Floats) -> Program:
        """A `simplified` copy with each integer column held at its value in `x`, rounded."""
        columns = np.flatnonzero(self.integer)
        return self.fix(columns, np.round(x[columns])).simplified() if len(columns) else self

    def simplified(self) -> Program:
        """The same program, with each inequality on one free column turned into its bound.

        Interior-point solvers need this where a switch has closed the room between two rows.
        Such rows keep their places, but no longer bind, and have no duals.
        """
        from .presolve import rows_into_bounds

        return rows_into_bounds(self)

    def substituted(self) -> Program:
        """A convex program over its free columns alone, with the same rows."""
        from .presolve import without_fixed_columns

        return without_fixed_columns(self)

    def relaxed(self) -> Program:
        """The cheapest relaxation: of each law, only the convex part that needs no bounds."""
        from .extension import Extension

        extension = Extension(self.without_laws())
        for law in self.laws:
            law.relax(extension)
        return extension.build()

    def with_linear_cost(self, cost: Floats) -> Program:
        """The same constraints with cost·x as the whole objective."""
        return replace(self, cost=cost, hessian=sparse.csr_array(self.hessian.shape), offset=0.0)

    def with_rows(self, rows: Flags | Ints) -> Program:
        """The relaxation with only these rows."""
        lower, upper = self.row_lower[rows], self.row_upper[rows]
        return replace(self, matrix=self.matrix[rows], row_lower=lower, row_upper=upper)

    @property
    def binding_rows(self) -> Flags:
        """Which rows have a finite side, and so can bind at all."""
        return ~(np.isinf(self.row_lower) & np.isinf(self.row_upper))

    def continuous(self) -> Program:
        """The relaxation in which integer columns may take fractions."""
        return replace(self, integer=np.zeros(self.size, bool))

    def without_laws(self) -> Program:
        """The relaxation that drops everything nonconvex."""
        return replace(self, laws=(), smooth=())

    def objective(self, x: Floats) -> float:
        """The cost at `x`, in money."""
        return float(x @ (self.hessian @ x) / 2 + self.cost @ x + self.offset)

    def violation(self, x: Floats) -> float:
        """The most by which `x` breaks any constraint."""
        activity = self.matrix @ x
        parts = [self.lower - x, x - self.upper]
        parts += [self.row_lower - activity, activity - self.row_upper]
        parts += [np.abs(x - np.round(x))[self.integer]]
        parts += [law.violations(x) for law in self.laws]
        parts += [part.violations(x) for part in (self.cones, *self.smooth) if part]
        return float(np.nan_to_num(np.concatenate(parts), nan=np.inf).max(initial=0.0))

    def admits(self, x: Floats) -> bool:
        """Whether `x` meets every constraint to within `FEASIBLE`."""
        return self.violation(x) <= FEASIBLE
