"""Clarabel: an interior-point solver for convex programs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field
from scipy import sparse

from iegs_framework import InputError
from iegs_framework.plugin import ProgramClass, Solver
from iegs_framework.program import Outcome, Program, Solution

from .lagrangian import lagrangian_bound

if TYPE_CHECKING:
    from iegs_framework.solving import Request


class Clarabel(Solver):
    name = "clarabel"
    description = "Interior-point solver for linear, quadratic and cone programs"
    library = "clarabel"
    proves = True
    takes = {ProgramClass.LP: 50, ProgramClass.QP: 80, ProgramClass.SOCP: 80}

    options: dict[str, bool | int | float | str] = Field({}, description="Clarabel's own settings")

    def solve(self, program: Program, request: Request) -> Solution:
        free = np.flatnonzero(program.lower < program.upper)
        if not 0 < len(free) < program.size:
            return self._solve(program, request)
        # Clarabel would carry each fixed column as a variable and an equation.
        solution = self._solve(program.substituted(), request)
        if solution.x is None:
            return solution
        x = program.lower.copy()
        x[free] = solution.x
        return solution.replace(x=x)

    def _solve(self, program: Program, request: Request) -> Solution:
        import clarabel

        # Clarabel takes A·x + s = b with s in cones, so column bounds become rows too.
        matrix = sparse.vstack([program.matrix, sparse.eye_array(program.size)], "csr")
        lower = np.append(program.row_lower, program.lower)
        upper = np.append(program.row_upper, program.upper)
        equal = lower == upper
        capped, floored = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
        blocks = [matrix[equal], matrix[capped], -matrix[floored]]
        sides = [upper[equal], upper[capped], -lower[floored]]
        cones = [
            clarabel.ZeroConeT(equal.sum()),
            clarabel.NonnegativeConeT(capped.sum() + floored.sum()),
        ]
        if program.cones:
            blocks.append(-program.cones.matrix)
            sides.append(program.cones.offset)
            cones += map(clarabel.SecondOrderConeT, program.cones.sizes.tolist())

        scale = program.cost_scale
        solver = clarabel.DefaultSolver(
            sparse.triu(program.hessian / scale, format="csc"),
            program.cost / scale,
            sparse.vstack(blocks, "csc"),
            np.concatenate(sides),
            cones,
            self._settings(clarabel),
        )
        solver.set_termination_callback(lambda _: request.clock.expired)
        found = solver.solve()

        status = str(found.status)
        message = f"clarabel: {status}"
        if status == "PrimalInfeasible":
            return Solution(Outcome.INFEASIBLE, message=message)
        if status == "DualInfeasible":
            return Solution(Outcome.UNBOUNDED, message=message)
        x = np.clip(found.x, program.lower, program.upper)
        multipliers = np.split(scale * np.array(found.z), np.cumsum([len(b) for b in sides]))
        duals = np.zeros(len(lower))
        duals[equal] -= multipliers[0]
        duals[capped] -= multipliers[1]
        duals[floored] += multipliers[2]
        duals = duals[: program.rows]
        if status == "Solved":
            bound = scale * min(found.obj_val, found.obj_val_dual) + program.offset
            return Solution(Outcome.OPTIMAL, x, program.objective(x), bound, duals, message)
        # Short of convergence Clarabel's own dual objective proves nothing.
        bound = lagrangian_bound(program, x, duals, multipliers[3] if program.cones else None)
        if program.admits(x):
            return Solution(Outcome.FEASIBLE, x, program.objective(x), bound, message=message)
        if status == "AlmostSolved":
            return Solution(Outcome.APPROXIMATE, x, program.objective(x), bound, message=message)
        return Solution(Outcome.NOTHING, bound=bound, message=message)

    def _settings(self, clarabel: Any) -> Any:
        settings = clarabel.DefaultSettings()
        ours = {
            "verbose": False,
            "direct_solve_method": "qdldl",
            "tol_feas": 1e-9,
            "tol_gap_abs": 1e-9,
            "tol_gap_rel": 1e-9,
        }
        for key, value in (ours | self.options).items():
            try:
                setattr(settings, key, value)
            except (AttributeError, TypeError, OverflowError):
                raise InputError(f"clarabel does not take the option {key} = {value!r}") from None
        return settings
