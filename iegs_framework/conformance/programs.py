"""Small programs with known optima, for the checks of solvers and methods."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy import sparse

from ..program import Extension, Outcome, Program, Solution, Weymouth
from ..program.classes import ProgramClass
from .subject import expect, require


@dataclass(frozen=True)
class Known:
    program: Program
    optimum: float

    def solve_with(self, solve: Callable[[Program], Solution]) -> Solution:
        """Solve, and require whatever is claimed to be true and the program to be untouched."""
        program = copy.deepcopy(self.program)
        solution = solve(program)
        for name in ("lower", "upper", "cost", "row_lower", "row_upper", "integer"):
            same = np.array_equal(getattr(program, name), getattr(self.program, name))
            require(same, f"it changed the program's {name}")
        slack = 1e-6 * max(abs(self.optimum), 1)
        require(solution.bound <= self.optimum + slack, f"the bound {solution.bound} is not valid")
        require(
            solution.outcome is not Outcome.INFEASIBLE, "it calls a feasible program infeasible"
        )
        if solution.x is not None:
            expect("the objective of its point", solution.objective, program.objective(solution.x))
        if solution.outcome in (Outcome.OPTIMAL, Outcome.STATIONARY, Outcome.FEASIBLE):
            feasible = solution.x is not None and program.violation(solution.x) <= 1e-6
            require(feasible, f"its point is called {solution.outcome}, but is not feasible")
        if solution.outcome is Outcome.OPTIMAL:
            expect("the bound of an optimal point", solution.bound, self.optimum, 2e-3)
        return solution


def linear(*, integer: bool = False) -> Program:
    """Least 7 − 3·x − 2·y − z with x + y ≤ 3.5, x − y = 0.5 + z and y + z ≥ 1.2."""
    extension = Extension()
    x = extension.add_columns(1, 0, 10, -3, integer=integer)
    y, z = extension.add_columns(2, [0, -np.inf], [np.inf, 0.25], [-2, -1])
    extension.add_rows([(x, 1), (y, 1)], upper=3.5)
    extension.add_rows([(x, 1), (y, -1), (z, -1)], 0.5, 0.5)
    extension.add_rows([(y, 1), (z, 1)], lower=1.2)
    return extension.build().replace(offset=7.0)


def quadratic(*, integer: bool = False) -> Program:
    """Least x² + x·y + y² with x + y ≥ 2.6."""
    extension = Extension()
    x = extension.add_columns(1, -5, 5, integer=integer)
    extension.add_rows([(x, 1), (extension.add_columns(1, -5, 5), 1)], lower=2.6)
    return extension.build().replace(hessian=sparse.csr_array([[2.0, 1.0], [1.0, 2.0]]))


def cone(*, integer: bool = False) -> Program:
    """Least −x − y with ‖(x − 1, y)‖ ≤ 2."""
    extension = Extension()
    x = extension.add_columns(1, -5, 5, -1, integer=integer)
    y = extension.add_columns(1, -5, 5, -1)
    extension.add_cones(([], 2), ([(x, 1)], -1), ([(y, 1)], 0))
    return extension.build()


def pipe(*, integer: bool = False, demand: float = 1.0, backup: float = 2.0) -> Program:
    """Meet a demand through a backward pipe that carries up to 0.8, or at ten times the cost."""
    extension = Extension()
    flow = extension.add_columns(1, cost=-1)
    p_load, p_well = extension.add_columns((2, 1), 0.6, 1.0)
    other = extension.add_columns(1, 0, backup, 10, integer=integer)
    extension.add_rows([(flow, -1), (other, 1)], demand, demand)
    law = Weymouth(flow, p_load, p_well, np.ones(1), np.ones(1), np.ones(1))
    return extension.build().replace(laws=(law,))


def parallel_pipes() -> Program:
    """Two pipes of resistance 1 and 4 must share 0.9 as 2 to 1, though the first costs more."""
    extension = Extension()
    flows = extension.add_columns(2, cost=[5, 1])
    p_well, p_load = extension.add_columns(2, 0.6, 1.0)
    extension.add_rows([(flows[0], 1), (flows[1], 1)], 0.9, 0.9)
    ones = np.ones(2)
    law = Weymouth(flows, np.full(2, p_well), np.full(2, p_load), np.array([1.0, 4.0]), ones, ones)
    return extension.build().replace(laws=(law,))


KNOWN = {
    ProgramClass.LP: Known(linear(), -2.375),
    ProgramClass.MILP: Known(linear(integer=True), -2.0),
    ProgramClass.QP: Known(quadratic(), 3 * 1.3**2),
    ProgramClass.MIQP: Known(quadratic(integer=True), 1 + 1.6 + 1.6**2),
    ProgramClass.SOCP: Known(cone(), -1 - 2 * sqrt(2)),
    ProgramClass.MISOCP: Known(cone(integer=True), -2 - sqrt(3)),
    ProgramClass.NLP: Known(pipe(), 0.8 + 10 * 0.2),
    ProgramClass.MINLP: Known(pipe(integer=True, demand=1.5), 0.5 + 10),
}
