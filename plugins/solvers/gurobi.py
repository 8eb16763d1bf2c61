"""Gurobi, for those who have a licence."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field

from iegs_framework import InputError
from iegs_framework.plugin import ProgramClass, Solver
from iegs_framework.program import Outcome, Program, Solution

from .algebra import nonlinear_rows

if TYPE_CHECKING:
    from iegs_framework.solving import Request

BUNDLED_LICENCE_VARIABLES = 2000


class Gurobi(Solver):
    name = "gurobi"
    description = "Commercial global solver; chosen automatically only under a full licence"
    library = "gurobipy"
    proves = True
    takes = {**dict.fromkeys(ProgramClass, 90), ProgramClass.NLP: 40}

    options: dict[str, int | float | str] = Field({}, description="Gurobi's own parameters")

    @classmethod
    def volunteers(cls) -> bool:
        return super().volunteers() and _has_full_licence()

    def solve(self, program: Program, request: Request) -> Solution:
        import gurobipy as gp

        try:
            with gp.Model(env=_environment()) as model:
                return self._solve(gp, model, program, request)
        except gp.GurobiError as error:
            if error.errno == gp.GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise InputError(
                    f"the Gurobi licence is too small for a {program.kind} of {program.size} "
                    "variables; get a full one, or leave solver out to use the open solvers"
                ) from None
            raise InputError(f"gurobi cannot run: {error.message}") from None

    def _solve(self, gp: Any, model: Any, program: Program, request: Request) -> Solution:
        scale, branching = program.cost_scale, program.integer.any() or not program.is_convex
        x, row_groups = _load(gp, model, program, scale)
        ours = {
            "MIPGap": request.gap,
            "TimeLimit": min(request.clock.seconds_left, 1e9),
            "FeasibilityTol": 1e-8,
            "BarQCPConvTol": 1e-8,
            "QCPDual": int(not branching),
            "DualReductions": 0,  # or it cannot tell infeasible from unbounded
        }
        for key, value in (ours | self.options).items():
            if model.getParamInfo(key) is None:
                raise InputError(f"gurobi does not take the option {key} = {value!r}")
            model.setParam(key, value)
        if request.start is not None and branching:
            x.Start = request.start
        model.optimize(lambda model, _: model.terminate() if request.clock.expired else None)

        names = {
            getattr(gp.GRB.Status, name): name for name in dir(gp.GRB.Status) if name.isupper()
        }
        status = names[model.Status]
        message = f"gurobi: {status.lower()}"
        if status in ("INFEASIBLE", "UNBOUNDED"):
            return Solution(Outcome(status.lower()), message=message)
        bound = -np.inf
        if model.IsMIP and status in ("OPTIMAL", "TIME_LIMIT", "INTERRUPTED", "NODE_LIMIT"):
            bound = scale * model.ObjBound if abs(model.ObjBound) < 1e30 else -np.inf
        if not model.SolCount:
            return Solution(Outcome.NOTHING, bound=bound, message=message)
        point = np.clip(x.X, program.lower, program.upper)
        objective = program.objective(point)
        if status != "OPTIMAL":
            outcome = Outcome.FEASIBLE if program.admits(point) else Outcome.APPROXIMATE
            return Solution(outcome, point, objective, bound, message=message)
        if branching:
            return Solution(
                Outcome.OPTIMAL, point, objective, scale * model.ObjBound, message=message
            )
        duals: Any = np.zeros(program.rows)
        try:
            for rows, constraints in row_groups:
                duals[rows] += scale * constraints.Pi
        except (gp.GurobiError, AttributeError):
            duals = None  # A cone program's duals are sometimes too inaccurate to be had.
        return Solution(Outcome.OPTIMAL, point, objective, objective, duals, message)


def _load(gp: Any, model: Any, program: Program, scale: float) -> tuple[Any, list[tuple[Any, Any]]]:
    kinds = np.where(program.integer, "I", "C")
    x = model.addMVar(program.size, program.lower, program.upper, vtype=kinds)
    half = program.hessian / (2 * scale) if program.hessian.nnz else None
    model.setMObjective(half, program.cost / scale, program.offset / scale, x, x, x)
    equal = program.row_lower == program.row_upper
    groups = [
        (rows, model.addMConstr(program.matrix[rows], x, sense, sides[rows]))
        for sense, sides, rows in (
            ("=", program.row_upper, equal),
            ("<", program.row_upper, np.isfinite(program.row_upper) & ~equal),
            (">", program.row_lower, np.isfinite(program.row_lower) & ~equal),
        )
        if rows.any()
    ]
    if cones := program.cones:
        lower = np.full(len(cones.offset), -np.inf)
        lower[cones.heads] = 0
        entries = model.addMVar(len(lower), lower)
        model.addConstr(entries == cones.matrix @ x + cones.offset)
        every = entries.tolist()
        for first, size in zip(cones.heads, cones.sizes, strict=True):
            head, *tail = every[first : first + size]
            model.addConstr(gp.quicksum(entry * entry for entry in tail) <= head * head)
    _add_nonlinear_rows(gp, model, program, x.tolist())
    return x, groups


def _add_nonlinear_rows(gp: Any, model: Any, program: Program, variables: list[Any]) -> None:
    def alias(expression: Any, low: float = -np.inf, high: float = np.inf) -> Any:
        variable = model.addVar(low, high)
        model.addConstr(variable == expression)
        return variable

    def absolute(expression: Any) -> Any:
        size = model.addVar()
        model.addGenConstrAbs(
            size, expression if isinstance(expression, gp.Var) else alias(expression)
        )
        return size

    names = ("sqrt", "exp", "log", "sin", "cos", "tan")
    functions = {name.upper(): getattr(gp.nlfunc, name) for name in names}
    for low, row, high in nonlinear_rows(program, variables, functions | {"FABS": absolute}):
        alias(row, low, high)


@cache
def _environment() -> Any:
    import gurobipy as gp

    return gp.Env(params={"OutputFlag": 0})


@cache
def _has_full_licence() -> bool:
    import gurobipy as gp

    try:
        with gp.Model(env=_environment()) as model:
            model.addVars(BUNDLED_LICENCE_VARIABLES + 1)
            model.optimize()
    except gp.GurobiError:
        return False
    return True
