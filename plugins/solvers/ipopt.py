"""The Ipopt that comes inside CasADi."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field

from iegs_framework import InputError
from iegs_framework.plugin import ProgramClass, Solver
from iegs_framework.program import Program, Solution, Symbolic

from .attendance import attended
from .interior_point import IPOPT_OPTIONS, Watch, middle, trimmed

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.solving import Request

# Not to converge is a local solver's right. These are breakdowns.
BROKEN = (
    "Insufficient_Memory",
    "Internal_Error",
    "NonIpopt_Exception_Thrown",
    "Unrecoverable_Exception",
)


class Ipopt(Solver):
    name = "ipopt"
    description = "Local interior-point solver for smooth programs, through CasADi"
    library = "casadi"
    proves = False
    takes = {ProgramClass.NLP: 80, ProgramClass.LP: 10, ProgramClass.QP: 10, ProgramClass.SOCP: 10}

    options: dict[str, int | float | str] = Field({}, description="Ipopt's own options")

    def solve(self, program: Program, request: Request) -> Solution:
        return self.open(program)(program, request)

    def open(self, program: Program) -> Callable[[Program, Request], Solution]:
        import casadi

        watches: list[Watch] = []
        lean, kept_rows = trimmed(program)
        nlp, scale = Symbolic.of(lean), program.cost_scale
        callback = _callback(
            casadi, program.size, len(nlp.lower), lambda x: watches[-1].should_stop(x)
        )
        settings = {
            "ipopt": IPOPT_OPTIONS | self.options,
            "iteration_callback": callback,
            "print_time": False,
            "show_eval_warnings": False,
            "inputs_check": False,
            "calc_lam_p": False,
            "no_nlp_grad": True,
        }
        extra_cost = casadi.MX.sym("extra_cost", program.size)
        cost = (nlp.objective + casadi.dot(extra_cost, nlp.x)) / scale
        problem = {"x": nlp.x, "p": extra_cost, "f": cost, "g": casadi.densify(nlp.constraints)}
        try:
            solver = casadi.nlpsol("ipopt", "ipopt", problem, settings)
        except RuntimeError as error:
            if not self.options:
                raise
            reason = str(error).strip().splitlines()[-1].rpartition(": ")[2]
            raise InputError(f"ipopt does not take the options {self.options}: {reason}") from None

        def solve(variant: Program, request: Request, _keep_alive: Any = callback) -> Solution:
            watches[:] = [Watch(variant, request)]
            found = solver(
                x0=middle(variant) if request.start is None else request.start,
                p=variant.cost - program.cost,
                lbx=variant.lower,
                ubx=variant.upper,
                lbg=nlp.lower,
                ubg=nlp.upper,
            )
            status = solver.stats()["return_status"]
            if status == "Invalid_Option":
                raise InputError(f"ipopt does not take the options {self.options}")
            duals = np.zeros(program.rows)
            duals[kept_rows] = -scale * found["lam_g"].full().ravel()[: lean.rows]
            converged = status in ("Solve_Succeeded", "Solved_To_Acceptable_Level")
            x = found["x"].full().ravel()
            solution = watches[0].conclude(x, duals if converged else None, f"ipopt: {status}")
            return solution.replace(failed=solution.x is None and status in BROKEN)

        return lambda variant, request: attended(partial(solve, variant), request)


def _callback(
    casadi: Any, columns: int, constraints: int, should_stop: Callable[[Floats], bool]
) -> Any:
    class EachIteration(casadi.Callback):  # type: ignore[misc]
        def get_n_in(self) -> int:
            return int(casadi.nlpsol_n_out())

        def get_sparsity_in(self, place: int) -> Any:
            sizes = {"f": 1, "x": columns, "lam_x": columns, "g": constraints, "lam_g": constraints}
            size = sizes.get(casadi.nlpsol_out(place))
            return casadi.Sparsity(0, 0) if size is None else casadi.Sparsity.dense(size)

        def eval(self, iterate: list[Any]) -> list[int]:
            return [int(should_stop(iterate[0].full().ravel()))]

    callback = EachIteration()
    callback.construct("each_iteration", {})
    return callback
