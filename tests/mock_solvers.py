"""Solvers that lie or break, and programs to give them."""

import numpy as np
from scipy import sparse

from iegs_framework import Registry
from iegs_framework.program import Cones, Program
from iegs_framework.solving import Context
from iegs_plugins.solvers.clarabel import Clarabel


def mock(change, base=Clarabel):
    """`base`, with each answer passed through `change(program, solution)`."""

    class Mock(base):
        name = "mock"

        def solve(self, program, request):
            return change(program, base().solve(program, request))

        def open(self, program):
            return self.solve

    return Mock()


def context_with(solver=None):
    if isinstance(solver, str):
        solver = Registry().entries("solver")[solver].plugin()
    return Context(Registry(), preferred=solver)


def program_of(cost, lower, upper, matrix, row_lower, row_upper, **more):
    cost, lower, upper, row_lower, row_upper = (
        np.array(values, float) for values in (cost, lower, upper, row_lower, row_upper)
    )
    size = len(cost)
    matrix = sparse.csr_array(np.array(matrix, float).reshape(-1, size))
    flat, whole = sparse.csr_array((size, size)), np.zeros(size, bool)
    return Program(lower, upper, whole, cost, flat, 0.0, matrix, row_lower, row_upper).replace(
        **more
    )


def planted(seed, kind, orders=0):
    """A program with free and one-sided columns, built round its optimality conditions.

    Returns it with its optimum. Its columns' units spread over this many orders of magnitude.
    """
    random, size, rows = np.random.default_rng(seed), 12, 9
    x, y = random.normal(size=size), random.normal(size=rows) * np.tile([1, 1, 0], 3)
    matrix = random.normal(size=(rows, size)) * (random.random((rows, size)) < 0.6)
    equal, activity = np.tile([True, False, False], 3), matrix @ x
    row_lower = np.where(equal | (y > 0), activity, np.where(y == 0, activity - 1, -np.inf))
    row_upper = np.where(equal | (y < 0), activity, np.inf)
    reduced = random.random(size) * np.tile([0, 1, -1, 0], 3)
    lower = np.where(reduced > 0, x, np.tile([-np.inf, 0, -np.inf, -1e12], 3))
    upper = np.where(reduced < 0, x, np.inf)
    hessian = np.diag(random.random(size) * (np.arange(size) < 5) * (kind == "QP"))
    cost, units = matrix.T @ y + reduced - hessian @ x, 10 ** random.uniform(0, orders, size)
    cones = None
    if kind == "SOCP":
        entries, tail = random.normal(size=(3, size)), random.normal(size=2)
        value = np.append(np.linalg.norm(tail), tail)
        cost += entries.T @ (value * [1, -1, -1])
        cones = Cones(sparse.csr_array(entries / units), value - entries @ x, np.array([3]))
    program = program_of(
        cost / units, lower * units, upper * units, matrix / units, row_lower, row_upper
    ).replace(hessian=sparse.csr_array(hessian / np.outer(units, units)), cones=cones)
    return program, cost @ x + x @ hessian @ x / 2
