"""A program in the form that the barrier method works on."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import sparse

from iegs_framework.program import Program, Symbolic

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints


class Pattern(NamedTuple):
    rows: Ints
    columns: Ints


class Form:
    """Minimise f(v) subject to c(v) = 0 and lower ≤ v ≤ upper.

    v holds the free columns, and then the value of each inequality. f is in typical costs.
    """

    def __init__(self, program: Program) -> None:
        self._program, self.unit = program, program.cost_scale
        self._free = free = np.flatnonzero(program.lower < program.upper)
        self._fixed = fixed = np.where(program.lower < program.upper, 0, program.lower)
        matrix = program.matrix[:, free]
        self._rows = rows = np.flatnonzero(program.binding_rows & (np.diff(matrix.indptr) > 0))
        self._matrix, shift = matrix[rows], (program.matrix @ fixed)[rows]
        self._hessian = program.hessian[free][:, free] / self.unit
        self._cost = (program.cost + program.hessian @ fixed)[free] / self.unit
        self._curved = curved = None if program.is_convex else _Curved(program, free)
        low, high = program.row_lower[rows] - shift, program.row_upper[rows] - shift
        if curved:
            low, high = np.append(low, curved.lower), np.append(high, curved.upper)
        self._ranged, self._sides = np.flatnonzero(low < high), np.where(low < high, 0, low)
        self.lower = np.append(program.lower[free], low[self._ranged])
        self.upper = np.append(program.upper[free], high[self._ranged])
        self.size, self.equations, self.is_curved = len(self.lower), len(low), bool(curved)
        # Names that stay the same when the program gains rows.
        self.equation_names = np.append(rows, -1 - np.arange(len(low) - len(rows)))
        self.variable_names = np.append(2 * free, 2 * self.equation_names[self._ranged] + 1)

        linear, square = self._matrix.tocoo(), sparse.triu(self._hessian).tocoo()
        self._slopes, self._squares = (
            np.append(linear.data, -np.ones(len(self._ranged))),
            square.data,
        )
        slopes = [(linear.row, linear.col), (self._ranged, np.arange(len(free), self.size))]
        squares = [(square.row, square.col)]
        if curved:
            slopes.append((curved.jacobian.rows + len(rows), curved.jacobian.columns))
            squares.append(curved.hessian)
        self.jacobian, self.hessian = (
            Pattern(*map(np.concatenate, zip(*parts, strict=True))) for parts in (slopes, squares)
        )

    def point(self, v: Floats) -> Floats:
        """In the program's own columns."""
        x = self._fixed.copy()
        x[self._free] = v[: len(self._free)]
        return np.clip(x, self._program.lower, self._program.upper)

    def follows(self, variables: Ints, equations: Ints) -> bool:
        """Whether it has these names, and beside them only more rows."""
        own = self.variable_names[: len(self._free)]
        same = np.array_equal(own, variables[variables % 2 == 0])
        return same and bool(np.isin(equations, self.equation_names).all())

    def duals(self, y: Floats) -> Floats:
        duals = np.zeros(self._program.rows)
        duals[self._rows] = self.unit * y[: len(self._rows)]
        return duals

    def inside(self, x: Floats, share: float, *, move: bool = True) -> Floats:
        """The nearest v that is this share of each range, or of 4, away from its bounds."""
        margin = min(share, 0.25) * np.minimum(self.upper - self.lower, 4)
        low, high, own = self.lower + margin, self.upper - margin, len(self._free)
        v = np.zeros(self.size)
        v[:own] = np.clip(x[self._free], low[:own], high[:own]) if move else x[self._free]
        v[own:] = np.clip(self.residuals(v)[self._ranged], low[own:], high[own:])
        return v

    def cost(self, v: Floats) -> float:
        return self._program.objective(self.point(v)) / self.unit

    def residuals(self, v: Floats) -> Floats:
        own = len(self._free)
        values: Floats = self._matrix @ v[:own]
        if self._curved:
            values = np.append(values, self._curved.values(self.point(v)))
        values -= self._sides
        values[self._ranged] -= v[own:]
        return values

    def derivatives(self, v: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        """Of f − y·c its gradient, then the entries of c's Jacobian and of its upper Hessian."""
        slopes, squares, own = self._slopes, self._squares, len(self._free)
        if self._curved:
            first, second = self._curved.derivatives(self.point(v), -y[len(self._rows) :])
            slopes, squares = np.append(slopes, first), np.append(squares, second)
        pull = np.bincount(self.jacobian.columns, slopes * y[self.jacobian.rows], self.size)
        gradient = -pull.astype(float)
        gradient[:own] += self._cost + self._hessian @ v[:own]
        return gradient, slopes, squares

    def convexity(self, squares: Floats) -> Floats:
        """What the diagonal needs for the Hessian to be convex, by Gershgorin's circles."""
        rows, columns = (side[len(self._squares) :] for side in self.hessian)
        values = squares[len(self._squares) :]
        beside = np.abs(values) * (rows != columns)
        lack = np.bincount(rows, beside - values * (rows == columns), self.size)
        needed: Floats = np.maximum(lack + np.bincount(columns, beside, self.size), 0)
        return needed

    def bending(self, v: Floats) -> Floats:
        """How much a step in each variable bends the equations, whatever their multipliers."""
        found, random = np.zeros(self.size), np.random.default_rng(0)
        for _ in range(3 * self.is_curved):
            near, y = v + 1e-3 * random.random(self.size), random.uniform(-1, 1, self.equations)
            sizes = np.abs(self.derivatives(near, y)[2][len(self._squares) :])
            for side in self.hessian:
                np.maximum.at(found, side[len(self._squares) :], np.nan_to_num(sizes) / 2)
        return found


class _Curved:
    """The laws, cones and smooth constraints, with their derivatives by the free columns."""

    def __init__(self, program: Program, free: Ints) -> None:
        import casadi

        own = Symbolic.of(program.with_rows(np.zeros(0, np.intp)))
        self.lower, self.upper = own.lower, own.upper
        weights = casadi.MX.sym("weights", len(own.lower))
        first = casadi.jacobian(own.constraints, own.x)
        second = casadi.triu(casadi.hessian(casadi.dot(weights, own.constraints), own.x)[0])
        self._values = casadi.Function("values", [own.x], [casadi.densify(own.constraints)])
        self._derivatives = casadi.Function("derivatives", [own.x, weights], [first, second])
        place = np.full(program.size, -1)
        place[free] = np.arange(len(free))
        rows, columns = np.array(first.sparsity().get_triplet(), np.intp)
        one, other = place[np.array(second.sparsity().get_triplet(), np.intp)]
        self._kept = kept, both = place[columns] >= 0, (one >= 0) & (other >= 0)
        self.jacobian = Pattern(rows[kept], place[columns][kept])
        self.hessian = Pattern(one[both], other[both])

    def values(self, x: Floats) -> Floats:
        return _evaluated(self._values, x)[0]

    def derivatives(self, x: Floats, weights: Floats) -> tuple[Floats, Floats]:
        first, second = _evaluated(self._derivatives, x, weights)
        return first[self._kept[0]], second[self._kept[1]]


def _evaluated(function: Any, *arguments: Floats) -> list[Floats]:
    """The nonzeros of its results. Through buffers, as converting them takes longer than this."""
    buffer, evaluate = function.buffer()
    results = [np.zeros(function.nnz_out(place)) for place in range(function.n_out())]
    for place, argument in enumerate(arguments):
        buffer.set_arg(place, argument.data)
    for place, result in enumerate(results):
        buffer.set_res(place, result.data)
    evaluate()
    return results
