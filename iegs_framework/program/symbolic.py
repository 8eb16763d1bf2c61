"""A program as CasADi expressions, for solvers and methods that need derivatives."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Floats, Sparse
from .program import Cones, Program


def to_casadi(matrix: Sparse) -> Any:
    import casadi

    matrix = sparse.csc_array(matrix)
    matrix.sum_duplicates()
    pattern = casadi.Sparsity(*matrix.shape, matrix.indptr.tolist(), matrix.indices.tolist())
    return casadi.DM(pattern, matrix.data)


@dataclass(frozen=True)
class Symbolic:
    """A program as CasADi expressions: minimise objective over lower ≤ constraints ≤ upper."""

    x: Any  # the symbol of the columns, whose bounds stay with the program
    objective: Any  # the cost as an expression in `x`
    constraints: Any  # a vector: the program's rows first, then all that is nonlinear
    lower: Floats  # the least value of each constraint
    upper: Floats  # the largest value of each constraint

    @classmethod
    def of(cls, program: Program) -> Symbolic:
        """With all the program's rows, laws, smooth constraints and cones, in that order."""
        import casadi

        x = casadi.MX.sym("x", program.size)
        objective = casadi.dot(casadi.DM(program.cost), x) + program.offset
        if program.hessian.nnz:
            objective += casadi.bilin(to_casadi(program.hessian), x, x) / 2
        parts = [
            (casadi.mtimes(to_casadi(program.matrix), x), program.row_lower, program.row_upper)
        ]
        parts += [
            (law.residual(x), *np.zeros((2, law.equations * len(law)))) for law in program.laws
        ]
        parts += [(s.function(x[s.columns]), s.lower, s.upper) for s in program.smooth]
        if program.cones:
            parts.append(_cones(program.cones, x))
        constraints, lower, upper = zip(*parts, strict=True)
        return cls(
            x, objective, casadi.vertcat(*constraints), np.concatenate(lower), np.concatenate(upper)
        )

    @classmethod
    def nonlinear_part(cls, program: Program) -> Symbolic:
        """With the laws and the smooth constraints alone."""
        return cls.of(program.with_rows(np.zeros(0, np.intp)).replace(cones=None))

    def linearisation(self) -> Callable[[Floats], tuple[Floats, Sparse]]:
        """A function that gives the constraints' values at a point, and their sparse Jacobian."""
        import casadi

        outputs = [self.constraints, casadi.jacobian(self.constraints, self.x)]
        function = casadi.Function("linearisation", [self.x], outputs)

        def linearise(x: Floats) -> tuple[Floats, Sparse]:
            values, jacobian = function(x)
            return values.full().ravel(), sparse.csr_array(jacobian.sparse())

        return linearise


def _cones(cones: Cones, x: Any) -> tuple[Any, Floats, Floats]:
    """t ≥ ‖u‖ as t ≥ 0 and t² − ‖u‖² ≥ 0, which is smooth."""
    import casadi

    values = casadi.mtimes(to_casadi(cones.matrix), x) + cones.offset
    count, length = len(cones.sizes), len(cones.offset)
    signs = np.full(length, -1.0)
    signs[cones.heads] = 1
    sums = sparse.csr_array((signs, (np.repeat(np.arange(count), cones.sizes), np.arange(length))))
    both = casadi.vertcat(values[cones.heads], casadi.mtimes(to_casadi(sums), values**2))
    return both, np.zeros(2 * count), np.full(2 * count, np.inf)
