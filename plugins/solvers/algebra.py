"""A program's constraints in the expression types of another library."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from iegs_framework import InputError
from iegs_framework.program import Program, Symbolic

if TYPE_CHECKING:
    from iegs_framework.arrays import Sparse

_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "ADD": operator.add,
    "SUB": operator.sub,
    "MUL": operator.mul,
    "DIV": operator.truediv,
    "NEG": operator.neg,
    "POW": operator.pow,
    "CONSTPOW": operator.pow,
    "SQ": lambda a: a * a,
    "TWICE": lambda a: 2 * a,
    "INV": lambda a: 1 / a,
}


def linear_forms(
    matrix: Sparse, variables: Sequence[Any], total: Callable[..., Any]
) -> Iterator[Any]:
    matrix = matrix.tocsr()
    starts, columns, weights = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    for row in range(matrix.shape[0]):
        yield total(weights[k] * variables[columns[k]] for k in range(starts[row], starts[row + 1]))


def nonlinear_rows(
    program: Program, variables: Sequence[Any], functions: Mapping[str, Callable[..., Any]]
) -> Iterator[tuple[float, Any, float]]:
    """(lower, expression, upper) for the laws and smooth constraints, by replaying their graph.

    `functions` gives the library's own SQRT, FABS, SIN and so on.
    """
    if program.is_convex:
        return
    import casadi

    nlp = Symbolic.nonlinear_part(program)
    graph = casadi.Function("rows", [nlp.x], [casadi.densify(nlp.constraints)]).expand()
    names = {getattr(casadi, name): name[3:] for name in dir(casadi) if name.startswith("OP_")}
    operations = {**_ARITHMETIC, **functions}
    work: dict[int, Any] = {}
    for k in range(graph.n_instructions()):
        name = names[graph.instruction_id(k)]
        inputs, outputs = graph.instruction_input(k), graph.instruction_output(k)
        if name == "OUTPUT":
            yield nlp.lower[outputs[1]], work[inputs[0]], nlp.upper[outputs[1]]
        elif name == "INPUT":
            work[outputs[0]] = variables[inputs[1]]
        elif name == "CONST":
            work[outputs[0]] = graph.instruction_constant(k)
        elif name in operations:
            work[outputs[0]] = operations[name](*(work[place] for place in inputs))
        else:
            raise InputError(f"this solver has no function {name.lower()}; use ipopt")


def cone_entries(program: Program, forms: Sequence[Any]) -> Iterator[list[Any]]:
    """The entries of each cone, from the linear forms of all their rows."""
    if program.cones:
        entries = [
            form + shift for form, shift in zip(forms, program.cones.offset.tolist(), strict=True)
        ]
        for head, size in zip(program.cones.heads, program.cones.sizes, strict=True):
            yield entries[head : head + size]


def finite(bound: float) -> float | None:
    return float(bound) if np.isfinite(bound) else None
