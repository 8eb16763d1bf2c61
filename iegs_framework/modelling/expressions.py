"""Pyomo expressions as sparse arrays and CasADi functions over scaled columns."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core import expr as pyomo_expr
from pyomo.core import value
from pyomo.repn import generate_standard_repn
from scipy import sparse

from ..arrays import Floats, Ints, Sparse
from ..errors import InputError


@dataclass(frozen=True)
class Vector:
    """matrix·x + offset, but for the entries `curved`, which are function(x[columns])."""

    matrix: Sparse
    offset: Floats
    curved: Ints
    function: Any
    columns: Ints

    def __call__(self, x: Floats) -> Floats:
        values: Floats = self.matrix @ x + self.offset
        if len(self.curved):
            values[self.curved] = self.function(x[self.columns]).full().ravel()
        return values


class Translator:
    def __init__(self, variables: Sequence[Any], scale: Floats) -> None:
        self._place = {id(variable): column for column, variable in enumerate(variables)}
        self.scale = scale

    def column(self, variable: Any) -> int:
        try:
            return self._place[id(variable)]
        except KeyError:
            raise InputError(f"{variable} is not a variable of this stage") from None

    def vector(self, expressions: Iterable[Any]) -> Vector:
        starts, columns, weights, offsets = [0], [], [], []
        curved = {}
        for row, expression in enumerate(expressions):
            offset = 0.0
            if type(expression) in native_numeric_types:
                offset = expression
            elif expression.is_variable_type():
                columns.append(self.column(expression))
                weights.append(1.0)
            elif (form := generate_standard_repn(expression, quadratic=False)).is_linear():
                columns += map(self.column, form.linear_vars)
                weights += form.linear_coefs
                offset = form.constant
            else:
                curved[row] = expression
            starts.append(len(columns))
            offsets.append(offset)
        places = np.array(columns, dtype=np.intp)
        scaled = np.array(weights, dtype=float) * self.scale[places]
        matrix = sparse.csr_array((scaled, places, starts), (len(offsets), len(self.scale)))
        matrix.eliminate_zeros()
        matrix.sort_indices()
        function, used = self._function(curved.values()) if curved else (None, places[:0])
        rows = np.array(list(curved), dtype=np.intp)
        return Vector(matrix, np.array(offsets, dtype=float), rows, function, used)

    def quadratic(self, expression: Any) -> tuple[Floats, Sparse, float] | None:
        """(gradient at 0, hessian, constant), if the expression is a convex quadratic."""
        form = generate_standard_repn(expression, quadratic=True)
        if form.nonlinear_expr is not None:
            return None
        size = len(self.scale)
        linear = np.zeros(size)
        linear[[self.column(variable) for variable in form.linear_vars]] = form.linear_coefs
        pairs = [[self.column(variable) for variable in pair] for pair in form.quadratic_vars]
        one, other = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
        weights = np.array(form.quadratic_coefs, float) * self.scale[one] * self.scale[other]
        half = sparse.csr_array((weights, (one, other)), (size, size))
        hessian = sparse.csr_array(half + half.T)
        if not _is_convex(hessian):
            return None
        return linear * self.scale, hessian, float(form.constant)

    def _function(self, expressions: Iterable[Any]) -> tuple[Any, Ints]:
        import casadi

        symbols: dict[int, Any] = {}

        def convert(node: Any) -> Any:
            if type(node) in native_numeric_types or not node.is_potentially_variable():
                return value(node)
            if node.is_variable_type():
                column = self.column(node)
                return symbols.setdefault(column, casadi.SX.sym("x")) * self.scale[column]
            arguments = [convert(argument) for argument in node.args]
            if isinstance(node, pyomo_expr.UnaryFunctionExpression):
                name = {"abs": "fabs"}.get(node.getname(), node.getname())
                if name not in ("ceil", "floor"):
                    return getattr(casadi, name)(*arguments)
            elif node.is_named_expression_type():
                return arguments[0]
            elif isinstance(node, _ARITHMETIC):
                return node._apply_operation(arguments)
            raise InputError(f"'{node}' is not smooth; state it with more variables instead")

        outputs = casadi.vertcat(*map(convert, expressions))
        function = casadi.Function("smooth", [casadi.vertcat(*symbols.values())], [outputs])
        return function, np.array(list(symbols), dtype=np.intp)


_ARITHMETIC = (
    pyomo_expr.SumExpression,
    pyomo_expr.ProductExpression,
    pyomo_expr.DivisionExpression,
    pyomo_expr.PowExpression,
    pyomo_expr.NegationExpression,
)


def _is_convex(hessian: Sparse) -> bool:
    if (hessian.diagonal() < 0).any():
        return False
    if hessian.count_nonzero() == np.count_nonzero(hessian.diagonal()):
        return True
    from scipy.sparse.csgraph import connected_components

    _, labels = connected_components(hessian, directed=False)
    for label in np.flatnonzero(np.bincount(labels) > 1):
        members = np.flatnonzero(labels == label)
        eigenvalues = np.linalg.eigvalsh(hessian[members][:, members].toarray())
        if eigenvalues[0] < -1e-12 * eigenvalues[-1]:
            return False
    return True
