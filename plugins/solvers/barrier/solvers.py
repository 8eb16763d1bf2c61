"""The barrier method as two solvers: one proves, on convex programs, and one is local."""

from __future__ import annotations

from collections import deque
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from iegs_framework.plugin import ProgramClass, Solver
from iegs_framework.program import Multipliers, Outcome, Program, Solution

from ..interior_point import Watch, middle
from .form import Form
from .path import Path, Waypoint

if TYPE_CHECKING:
    from iegs_framework.solving import Request

LARGE = 2000  # free columns, from which it is quicker than Clarabel and Ipopt
# Beside the grid's, from which it is quicker than the simplex method.
MANY_EQUATIONS, MANY_ROWS = 3000, 60_000
GLANCES = (3e-5, 1e-6, 3e-8)  # barriers at which it asks whether to go on
WILL_DO = "stopped as asked"
NEARLY = 3  # iterations for which it tries to improve on a point that has nearly converged
STALLED = 25  # iterations that gain next to nothing


class _Barrier(Solver):
    library = "qdldl"

    iterations: int = Field(200, ge=1, description="The most iterations of one solve")

    def _follow(self, program: Program, request: Request) -> tuple[Path, str]:
        """The path at its end, and why it ended unless it converged."""
        cold = request.start is None or program.is_convex
        form, waypoint = Form(program), request.waypoint
        if isinstance(waypoint, Waypoint) and form.follows(waypoint.variables, waypoint.equations):
            path = Path(form, middle(program), waypoint)
            if (fault := self._advance(path, request)) in ("", WILL_DO) or request.clock.expired:
                return path, fault
        path = Path(form, middle(program) if cold else np.asarray(request.start))
        return path, self._advance(path, request)

    def _advance(self, path: Path, request: Request) -> str:
        errors, glances, nearly = deque[float](maxlen=STALLED), [*GLANCES], 0
        for _ in range(self.iterations):
            nearly += _is_within(path, 30)
            if _is_within(path, 1) or (nearly > NEARLY and _is_within(path, 30)):
                return ""
            errors.append(path.infeasibility + path.barrier + min(path.descent, 1))
            if request.clock.expired:
                return "out of time"
            if not max(errors[-1], path.descent) < 1e15:
                return "diverged"
            if len(errors) == STALLED and min(errors) > 0.9 * errors[0] and path.barrier < 0.1:
                return "stalled"
            with np.errstate(all="ignore"):
                path.advance()
            if (
                request.will_do
                and glances
                and max(path.barrier, path.infeasibility / 100) < glances[0]
            ):
                glances = [level for level in glances if level < path.barrier]
                if request.will_do(path.form.point(path.v)):
                    return WILL_DO
        return "too many iterations"


class Barrier(_Barrier):
    name = "barrier"
    description = "Local interior-point solver for large, sparse smooth programs"
    proves = False
    takes = {ProgramClass.NLP: 5}

    @classmethod
    def rank_for(cls, program: Program) -> int:
        suits = not (program.cones or program.smooth) and _free_columns(program) >= LARGE
        return 90 if suits else 0

    def solve(self, program: Program, request: Request) -> Solution:
        if not _free_columns(program):
            return Watch(program, request).conclude(
                program.lower, np.zeros(program.rows), self.name
            )
        path, fault = self._follow(program, request)
        if fault == WILL_DO:
            return _unfinished(program, path)
        x, duals = path.form.point(np.nan_to_num(path.v)), path.form.duals(path.y)
        message = f"{self.name}: {fault or 'converged'}"
        solution = Watch(program, request).conclude(x, None if fault else duals, message)
        return solution.replace(failed=solution.x is None, waypoint=path.waypoint)


class ConvexBarrier(_Barrier):
    name = "barrier_qp"
    description = "Interior-point solver for large, sparse linear and quadratic programs"
    proves = True
    takes = {ProgramClass.LP: 5, ProgramClass.QP: 5}

    @classmethod
    def rank_for(cls, program: Program) -> int:
        if program.kind is ProgramClass.QP:
            return 85 if _free_columns(program) >= LARGE else 0
        on_grid = np.isin(np.arange(program.size), program.tags.get("determined", ()))
        rest = program.binding_rows & (abs(program.matrix) @ on_grid == 0)
        equations = np.sum(rest & (program.row_lower == program.row_upper))
        return 85 if equations >= MANY_EQUATIONS or rest.sum() >= MANY_ROWS else 0

    def solve(self, program: Program, request: Request) -> Solution:
        x, duals, fault, waypoint = program.lower, np.zeros(program.rows), "", None
        if _free_columns(program):
            path, fault = self._follow(program, request)
            if fault == WILL_DO:
                return _unfinished(program, path)
            x, duals, waypoint = path.form.point(path.v), path.form.duals(path.y), path.waypoint
        message, proof = f"{self.name}: {fault or 'converged'}", Multipliers(duals, at=x)
        if not fault and program.admits(x):
            cost = program.objective(x)  # The core works the bound out from the multipliers.
            return Solution(Outcome.OPTIMAL, x, cost, cost, duals, message, waypoint=waypoint)
        if request.clock.expired:
            return Solution(Outcome.NOTHING, message=message, multipliers=proof)
        if np.abs(x).max(initial=0) < 1e8 and not program.violation(x) < 1e-4:
            # Where no point exists, the multipliers grow along a ray, which the core checks too.
            return Solution(Outcome.INFEASIBLE, message=message, multipliers=proof)
        return Solution(Outcome.NOTHING, message=message, failed=True)


def _unfinished(program: Program, path: Path) -> Solution:
    x = path.form.point(path.v)
    return Solution(Outcome.APPROXIMATE, x, program.objective(x), waypoint=path.waypoint)


def _is_within(path: Path, leeway: float) -> bool:
    centred = path.barrier < 10 * leeway * path.least_barrier
    return centred and path.descent < 1e-6 * leeway and path.infeasibility < 1e-8


def _free_columns(program: Program) -> int:
    return int(np.sum(program.lower < program.upper))
