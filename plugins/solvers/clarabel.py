"""Clarabel: an interior-point solver for convex programs."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field
from scipy import sparse

from iegs_framework import InputError
from iegs_framework.plugin import ProgramClass, Solver
from iegs_framework.program import Multipliers, Outcome, Program, Solution

from .attendance import attended
from .far_limits import near_limits_first

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.solving import Request

AT_A_LIMIT = ("MaxIterations", "MaxTime", "CallbackTerminated")


class Clarabel(Solver):
    name = "clarabel"
    description = "Interior-point solver for linear, quadratic and cone programs"
    library = "clarabel"
    proves = True
    takes = {ProgramClass.LP: 50, ProgramClass.QP: 80, ProgramClass.SOCP: 80}

    options: dict[str, bool | int | float | str] = Field({}, description="Clarabel's own settings")

    def solve(self, program: Program, request: Request) -> Solution:
        def solve(request: Request) -> Solution:
            return near_limits_first(program, lambda one: self._solve_free_columns(one, request))

        interrupted = Solution(Outcome.NOTHING, message="clarabel: interrupted")
        return attended(solve, request, reached=lambda: interrupted)

    def _solve_free_columns(self, program: Program, request: Request) -> Solution:
        """Clarabel would carry each fixed column as a variable and an equation."""
        free = np.flatnonzero(program.lower < program.upper)
        if not 0 < len(free) < program.size:
            return self._solve(program, request)

        def whole(part: Floats | None) -> Floats | None:
            if part is None:
                return None
            x = program.lower.copy()
            x[free] = part
            return x

        solution = self._solve(program.substituted(), request)
        proof = solution.multipliers
        proof = proof and replace(proof, at=whole(proof.at))
        return solution.replace(x=whole(solution.x), multipliers=proof)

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
        if status == "DualInfeasible":
            return Solution(Outcome.UNBOUNDED, message=message)
        x = np.clip(found.x, program.lower, program.upper)
        z = np.split(scale * np.array(found.z), np.cumsum([len(b) for b in sides]))
        duals = np.zeros(len(lower))
        duals[equal] -= z[0]
        duals[capped] -= z[1]
        duals[floored] += z[2]
        duals = duals[: program.rows]
        proof = Multipliers(duals, z[3] if program.cones else None, x)
        if status in ("PrimalInfeasible", "AlmostPrimalInfeasible"):
            return Solution(Outcome.INFEASIBLE, message=message, multipliers=proof)
        if status == "Solved":
            bound = scale * min(found.obj_val, found.obj_val_dual) + program.offset
            return Solution(Outcome.OPTIMAL, x, program.objective(x), bound, duals, message, proof)
        # Short of convergence its dual objective proves nothing, but its multipliers still may.
        if (feasible := program.admits(x)) or status == "AlmostSolved":
            outcome = Outcome.FEASIBLE if feasible else Outcome.APPROXIMATE
            return Solution(outcome, x, program.objective(x), message=message, multipliers=proof)
        failed = status not in AT_A_LIMIT
        return Solution(Outcome.NOTHING, message=message, multipliers=proof, failed=failed)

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
                if key in self.options:  # Clarabel looks at the values only when it sets up.
                    one = sparse.csc_array([[1.0]])
                    clarabel.DefaultSolver(one, [0], one, [0], [clarabel.ZeroConeT(1)], settings)
            except Exception:
                raise InputError(f"clarabel does not take the option {key} = {value!r}") from None
        return settings
