"""Gurobi, for those who have a licence."""

from __future__ import annotations

import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from pydantic import Field
from scipy import sparse

from iegs_framework import InputError
from iegs_framework.plugin import ProgramClass, Solver
from iegs_framework.program import Multipliers, Outcome, Program, Solution

from .algebra import nonlinear_rows
from .attendance import GLANCE_S
from .gurobi_licence import environment, has_full_licence

if TYPE_CHECKING:
    from iegs_framework.arrays import Flags
    from iegs_framework.solving import Request

IN_TROUBLE = ("NUMERIC", "SUBOPTIMAL", "INF_OR_UNBD")


class Gurobi(Solver):
    name = "gurobi"
    description = "Commercial global solver; chosen automatically only under a full licence"
    library = "gurobipy"
    proves = True
    takes = {**dict.fromkeys(ProgramClass, 90), ProgramClass.NLP: 40}

    options: dict[str, int | float | str] = Field({}, description="Gurobi's own parameters")

    @classmethod
    def volunteers(cls) -> bool:
        return super().volunteers() and has_full_licence()

    def solve(self, program: Program, request: Request) -> Solution:
        with _explained(program), environment() as env:
            return self._solve_in(env, program, request)

    def open(self, program: Program) -> Callable[[Program, Request], Solution]:
        with _explained(program):
            env = environment()

        def solve(variant: Program, request: Request) -> Solution:
            with _explained(variant):
                return self._solve_in(env, variant, request)

        weakref.finalize(solve, env.dispose)
        return solve

    def _solve_in(self, env: Any, program: Program, request: Request) -> Solution:
        import gurobipy as gp

        with gp.Model(env=env) as model:
            self._configure(model, program, request)
            loaded = _load(gp, model, program, program.cost_scale)
            if request.start is not None and _branches(program):
                loaded.x.Start = request.start
            _optimise(gp, model, request, program.cost_scale)
            return _solution(gp, model, loaded, program)

    def _configure(self, model: Any, program: Program, request: Request) -> None:
        ours = {
            "MIPGap": request.gap,
            "TimeLimit": min(request.clock.seconds_left, 1e9),
            "FeasibilityTol": 1e-8,
            "OptimalityTol": 1e-8,
            "IntFeasTol": 1e-7,
            "BarConvTol": 1e-9,
            "BarQCPConvTol": 1e-9,
            "QCPDual": int(not _branches(program)),
            "InfUnbdInfo": int(program.kind is ProgramClass.LP),
            "DualReductions": 0,  # or it cannot tell infeasible from unbounded
        }
        for key, value in (ours | self.options).items():
            if not _set(model, key, value):
                raise InputError(f"gurobi does not take the option {key} = {value!r}")


class _Loaded(NamedTuple):
    x: Any
    row_groups: list[tuple[Flags, Any]]
    cone_rows: Any


@contextmanager
def _explained(program: Program) -> Iterator[None]:
    """Trouble with the licence is the user's to mend. Any other is the solver's failure."""
    import gurobipy as gp

    try:
        yield
    except gp.GurobiError as error:
        if error.errno == gp.GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise InputError(
                f"the Gurobi licence is too small for a {program.kind} of {program.size} "
                "variables; get a full one, or leave solver out to use the open solvers"
            ) from None
        if error.errno == gp.GRB.Error.NO_LICENSE:
            raise InputError(f"gurobi cannot run: {error.message}") from None
        raise


def _set(model: Any, key: str, value: int | float | str) -> bool:
    """Whether Gurobi took the value as it is. It would round or clip a number without a word."""
    try:
        model.setParam(key, value)
        taken = model.getParamInfo(key)[2]
        return bool(taken == value or isinstance(value, str) or min(taken, value) >= 1e30)
    except Exception:
        return False


def _branches(program: Program) -> bool:
    return bool(program.integer.any()) or not program.is_convex


def _optimise(gp: Any, model: Any, request: Request, scale: float) -> None:
    """In Gurobi's own thread, since `optimize` would keep Ctrl-C to itself."""
    model.optimizeAsync()
    pause = 1e-4
    try:
        while model.Status == gp.GRB.INPROGRESS and not request.clock.expired:
            time.sleep(pause)
            pause = min(1.5 * pause, GLANCE_S)
            with suppress(gp.GurobiError, AttributeError):  # It has none before it branches.
                if pause == GLANCE_S and max(abs(model.ObjVal), abs(model.ObjBound)) < 1e30:
                    request.clock.reached(scale * model.ObjVal, scale * model.ObjBound)
    finally:
        if model.Status == gp.GRB.INPROGRESS:
            model.terminate()
        model.sync()


def _solution(gp: Any, model: Any, loaded: _Loaded, program: Program) -> Solution:
    names = {getattr(gp.GRB.Status, name): name for name in dir(gp.GRB.Status) if name.isupper()}
    status, scale = names[model.Status], program.cost_scale
    message, failed = f"gurobi: {status.lower()}", status in IN_TROUBLE
    if status == "UNBOUNDED":
        return Solution(Outcome.UNBOUNDED, message=message)
    if status == "INFEASIBLE":
        ray = _multipliers(gp, loaded, program, "FarkasDual", -1.0)
        return Solution(Outcome.INFEASIBLE, message=message, multipliers=ray)
    bound = -np.inf
    if model.IsMIP and status in ("OPTIMAL", "TIME_LIMIT", "INTERRUPTED", "NODE_LIMIT"):
        bound = scale * model.ObjBound if abs(model.ObjBound) < 1e30 else -np.inf
    if not model.SolCount:
        return Solution(Outcome.NOTHING, bound=bound, message=message, failed=failed)
    point = np.clip(loaded.x.X, program.lower, program.upper)
    objective, proof = program.objective(point), _multipliers(gp, loaded, program, "Pi", scale)
    if status != "OPTIMAL":
        outcome = Outcome.FEASIBLE if program.admits(point) else Outcome.APPROXIMATE
        return Solution(outcome, point, objective, bound, None, message, proof, failed)
    if _branches(program):
        return Solution(Outcome.OPTIMAL, point, objective, scale * model.ObjBound, message=message)
    if proof is None:
        message = "gurobi: too inaccurate to give multipliers"
        outcome = Outcome.FEASIBLE if program.admits(point) else Outcome.APPROXIMATE
        return Solution(outcome, point, objective, message=message, failed=True)
    return Solution(Outcome.OPTIMAL, point, objective, objective, proof.rows, message, proof)


def _multipliers(
    gp: Any, loaded: _Loaded, program: Program, attribute: str, factor: float
) -> Multipliers | None:
    if _branches(program):
        return None
    rows = np.zeros(program.rows)
    try:
        for places, constraints in loaded.row_groups:
            rows[places] += factor * constraints.getAttr(attribute)
        cones = factor * loaded.cone_rows.getAttr(attribute) if program.cones else None
    except (gp.GurobiError, AttributeError):
        return None
    return Multipliers(rows, cones)


def _load(gp: Any, model: Any, program: Program, scale: float) -> _Loaded:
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
    cone_rows = None
    if cones := program.cones:
        lower = np.full(len(cones.offset), -np.inf)
        lower[cones.heads] = 0
        entries = model.addMVar(len(lower), lower)
        ties = sparse.hstack([cones.matrix, -sparse.eye_array(len(lower))], "csr")
        cone_rows = model.addMConstr(ties, x.tolist() + entries.tolist(), "=", -cones.offset)
        every = entries.tolist()
        for first, size in zip(cones.heads, cones.sizes, strict=True):
            head, *tail = every[first : first + size]
            model.addConstr(gp.quicksum(entry * entry for entry in tail) <= head * head)
    _add_nonlinear_rows(gp, model, program, x.tolist())
    return _Loaded(x, groups, cone_rows)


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
