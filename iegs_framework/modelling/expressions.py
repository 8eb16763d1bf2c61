"""Pyomo expressions as sparse arrays and CasADi functions over scaled columns."""

from __future__ import annotations

from .pyomo_core import pyo  # isort: skip

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core import expr as pyomo_expr
from pyomo.core.base.var import VarData
from pyomo.repn import generate_standard_repn
from scipy import sparse

from ..arrays import Flags, Floats, Ints, Sparse
from ..errors import InputError
from ..program.symbolic import to_casadi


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

    @classmethod
    def linear(cls, matrix: Sparse) -> Vector:
        none = np.zeros(0, np.intp)
        return cls(matrix, np.zeros(matrix.shape[0]), none, None, none)

    @property
    def is_linear(self) -> Flags:
        return np.isin(np.arange(len(self.offset)), self.curved, invert=True)

    def plus(self, matrix: Sparse) -> Vector:
        """With matrix·x added, also to the entries that are curved."""
        straight = sparse.diags_array(self.is_linear * 1.0)
        summed = replace(self, matrix=sparse.csr_array(self.matrix + straight @ matrix))
        if not (extra := matrix[self.curved]).nnz:
            return summed
        import casadi

        columns = np.union1d(self.columns, extra.indices)
        x = casadi.SX.sym("x", len(columns))
        own = self.function(x[np.searchsorted(columns, self.columns)])
        outputs = own + casadi.mtimes(to_casadi(extra[:, columns]), x)
        return replace(summed, function=casadi.Function("smooth", [x], [outputs]), columns=columns)

    def uses(self, columns: Flags) -> bool:
        return bool(columns[self.matrix.indices].any() or columns[self.columns].any())


@dataclass(frozen=True)
class Quadratic:
    """½·xᵀ·hessian·x + linear·x + constant."""

    linear: Floats
    hessian: Sparse
    constant: float

    def __call__(self, x: Floats) -> Floats:
        return np.array([x @ (self.hessian @ x) / 2 + self.linear @ x + self.constant])

    def __add__(self, other: Quadratic) -> Quadratic:
        return Quadratic(
            self.linear + other.linear, self.hessian + other.hessian, self.constant + other.constant
        )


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
        """A list in place of an expression stands for the sum of its terms."""
        starts, offsets, curved = [0], [], {}
        variables: list[Any] = []
        weights: list[float] = []
        for row, expression in enumerate(expressions):
            try:
                offsets.append(_collect(expression, 1.0, variables, weights))
            except _NotLinearError:
                del variables[starts[-1] :], weights[starts[-1] :]
                offsets.append(0.0)
                curved[row] = pyo.quicksum(expression) if type(expression) is list else expression
            starts.append(len(variables))
        columns = [self.column(variable) for variable in variables]
        places = np.array(columns, dtype=np.intp)
        scaled = np.array(weights, dtype=float) * self.scale[places]
        matrix = sparse.csr_array((scaled, places, starts), (len(offsets), len(self.scale)))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        function, used = self._function(curved.values()) if curved else (None, places[:0])
        rows = np.array(list(curved), dtype=np.intp)
        return Vector(matrix, np.array(offsets, dtype=float), rows, function, used)

    def quadratic(self, expression: Any) -> Quadratic | None:
        """The expression as a convex quadratic, if it is one."""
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
        return Quadratic(linear * self.scale, hessian, float(form.constant))

    def _function(self, expressions: Iterable[Any]) -> tuple[Any, Ints]:
        import casadi

        symbols: dict[int, Any] = {}

        def convert(node: Any) -> Any:
            if type(node) in native_numeric_types or not node.is_potentially_variable():
                return pyo.value(node)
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


class _NotLinearError(Exception):
    pass


def _collect(node: Any, factor: float, variables: list[Any], weights: list[float]) -> float:
    """Append the linear terms of factor·node, and return its constant.

    The forms that models write are taken directly, several times faster than Pyomo's general
    routine, which takes the rest.
    """
    kind = type(node)
    if kind in native_numeric_types:
        return float(factor * node)
    if kind is list:
        return sum([_collect(term, factor, variables, weights) for term in node])
    if kind is VarData:
        variables.append(node)
        weights.append(factor)
        return 0.0
    if not node.is_potentially_variable():
        return float(factor * pyo.value(node))
    if kind in _SUMS:
        return sum([_collect(term, factor, variables, weights) for term in node.args])
    if kind in _PRODUCTS and type(node.args[0]) in native_numeric_types:
        return _collect(node.args[1], factor * node.args[0], variables, weights)
    if kind is pyomo_expr.DivisionExpression and type(node.args[1]) in native_numeric_types:
        return _collect(node.args[0], factor / node.args[1], variables, weights)
    if kind is pyomo_expr.NegationExpression:
        return _collect(node.args[0], -factor, variables, weights)
    form = generate_standard_repn(node, quadratic=False)
    if not form.is_linear():
        raise _NotLinearError
    variables += form.linear_vars
    weights += [factor * weight for weight in form.linear_coefs]
    return float(factor * form.constant)


_SUMS = {pyomo_expr.SumExpression, pyomo_expr.LinearExpression}
_PRODUCTS = {pyomo_expr.MonomialTermExpression, pyomo_expr.ProductExpression}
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
