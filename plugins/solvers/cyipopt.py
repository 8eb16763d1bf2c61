"""The Ipopt installed on the system, which may have faster linear solvers than CasADi's."""

from __future__ import annotations

from functools import partial
from types import SimpleNamespace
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

CONVERGED, INVALID_OPTION, BROKEN = (0, 1), -12, (-100, -101, -102, -199)


class Cyipopt(Solver):
    name = "cyipopt"
    description = "The system's Ipopt, with derivatives from CasADi"
    library = "cyipopt"
    proves = False
    takes = {ProgramClass.NLP: 70, ProgramClass.LP: 5, ProgramClass.QP: 5, ProgramClass.SOCP: 5}

    options: dict[str, int | float | str] = Field({}, description="Ipopt's own options")

    @classmethod
    def unavailable(cls) -> str | None:
        if reason := super().unavailable():
            return f"{reason}, which builds against the system's Ipopt"
        return None

    def solve(self, program: Program, request: Request) -> Solution:
        return attended(partial(self._solve, program), request)

    def _solve(self, program: Program, request: Request) -> Solution:
        try:
            import cyipopt
        except ImportError as error:
            raise InputError(f"cyipopt is installed, but cannot load Ipopt: {error}") from None

        lean, kept_rows = trimmed(program)
        nlp, scale, watch = Symbolic.of(lean), program.cost_scale, Watch(program, request)
        problem = cyipopt.Problem(
            program.size,
            len(nlp.lower),
            _callbacks(nlp, scale, watch),
            program.lower,
            program.upper,
            nlp.lower,
            nlp.upper,
        )
        for key, value in (IPOPT_OPTIONS | self.options).items():
            try:
                problem.add_option(key, value)
            except (TypeError, OverflowError):
                raise InputError(f"cyipopt does not take the option {key} = {value!r}") from None
        x, info = problem.solve(middle(program) if request.start is None else request.start)
        if info["status"] == INVALID_OPTION:
            raise InputError(f"cyipopt does not take the options {self.options}")
        duals = np.zeros(program.rows)
        duals[kept_rows] = -scale * info["mult_g"][: lean.rows]
        message = f"cyipopt: {info['status_msg'].decode()}"
        solution = watch.conclude(x, duals if info["status"] in CONVERGED else None, message)
        return solution.replace(failed=solution.x is None and info["status"] in BROKEN)


def _callbacks(nlp: Symbolic, scale: float, watch: Watch) -> Any:
    import casadi

    x, cost = nlp.x, nlp.objective / scale
    weight, multipliers = casadi.MX.sym("weight"), casadi.MX.sym("multipliers", len(nlp.lower))
    jacobian = casadi.jacobian(nlp.constraints, x)
    lagrangian = weight * cost + casadi.dot(multipliers, nlp.constraints)
    hessian = casadi.tril(casadi.hessian(lagrangian, x)[0])

    def numeric(expression: Any, *more: Any) -> Any:
        function = casadi.Function("f", [x, *more], [expression])
        return lambda *arguments: np.array(function(*arguments).nonzeros())

    value, slope = numeric(casadi.densify(cost)), numeric(casadi.densify(casadi.gradient(cost, x)))
    accepted: list[Floats] = []

    def gradient(point: Floats) -> Any:
        accepted[:] = [point.copy()]  # Ipopt asks for gradients only at the points it accepts.
        return slope(point)

    return SimpleNamespace(
        objective=lambda point: value(point)[0],
        gradient=gradient,
        constraints=numeric(casadi.densify(nlp.constraints)),
        jacobian=numeric(jacobian),
        jacobianstructure=lambda: jacobian.sparsity().get_triplet(),
        hessian=numeric(hessian, multipliers, weight),
        hessianstructure=lambda: hessian.sparsity().get_triplet(),
        intermediate=lambda *_: not (accepted and watch.should_stop(accepted[0])),
    )
