"""SCIP: branch-and-bound over integers and nonconvex constraints."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field
from scipy import sparse

from iegs_framework import InputError
from iegs_framework.plugin import ProgramClass, Solver
from iegs_framework.program import Outcome, Program, Solution

from .algebra import cone_entries, finite, linear_forms, nonlinear_rows

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.solving import Request


class Scip(Solver):
    name = "scip"
    description = "Global solver for mixed-integer, cone and nonconvex programs"
    library = "pyscipopt"
    proves = True
    takes = {
        **dict.fromkeys(ProgramClass, 15),
        ProgramClass.MIQP: 60,
        ProgramClass.MISOCP: 60,
        ProgramClass.MINLP: 60,
    }

    options: dict[str, bool | int | float | str] = Field({}, description="SCIP's own parameters")

    def solve(self, program: Program, request: Request) -> Solution:
        import pyscipopt

        scale = program.cost_scale
        build = _Model(pyscipopt, program, scale)
        model = build.model
        ours = {
            "limits/gap": request.gap,
            "limits/time": min(request.clock.seconds_left, 1e9),
            "numerics/feastol": 1e-7,
            "misc/catchctrlc": False,
            "nlpi/ipopt/optfile": str(Path(__file__).with_name("scip_ipopt.opt")),
        }
        for key, value in (ours | self.options).items():
            try:
                model.setParam(key, value)
            except (KeyError, TypeError, ValueError):
                raise InputError(f"scip does not take the option {key} = {value!r}") from None
        if request.start is not None:
            build.suggest(request.start)
        _stop_when_asked(pyscipopt, model, request)
        model.optimize()

        status = model.getStatus()
        message = f"scip: {status}"
        if status == "infeasible":
            return Solution(Outcome.INFEASIBLE, message=message)
        if status in ("unbounded", "inforunbd"):
            return Solution(
                Outcome.UNBOUNDED if status == "unbounded" else Outcome.NOTHING, message=message
            )
        dual = model.getDualbound()
        bound = -np.inf if model.isInfinity(abs(dual)) else scale * dual
        if not model.getNSols():
            return Solution(Outcome.NOTHING, bound=bound, message=message)
        best = model.getBestSol()
        x = np.clip([best[variable] for variable in build.variables], program.lower, program.upper)
        outcome = Outcome.OPTIMAL if status in ("optimal", "gaplimit") else Outcome.FEASIBLE
        return Solution(outcome, x, program.objective(x), bound, message=message)


class _Model:
    def __init__(self, scip: Any, program: Program, scale: float) -> None:
        self._scip, self._program = scip, program
        self.model = model = scip.Model()
        model.hideOutput()
        self.variables = x = [
            model.addVar(lb=finite(low), ub=finite(high), vtype="I" if whole else "C", obj=cost)
            for low, high, whole, cost in zip(
                program.lower, program.upper, program.integer, program.cost / scale, strict=True
            )
        ]
        model.addObjoffset(program.offset / scale)
        # Variables of our own, each with the expression that it stands for.
        self._added: list[tuple[Any, Any]] = []
        rows = linear_forms(program.matrix, x, scip.quicksum)
        for low, row, high in zip(program.row_lower, rows, program.row_upper, strict=True):
            self._between(low, row, high)
        functions = {
            name.upper(): getattr(scip, name) for name in ("sqrt", "exp", "log", "sin", "cos")
        }
        for low, row, high in nonlinear_rows(program, x, functions | {"FABS": abs}):
            self._between(low, row, high)
        self._add_quadratic_cost(program.hessian / scale)
        if program.cones:
            forms = list(linear_forms(program.cones.matrix, x, scip.quicksum))
            for entries in cone_entries(program, forms):
                head, *tail = (
                    self._alias(entry, 0 if not k else None) for k, entry in enumerate(entries)
                )
                model.addCons(scip.quicksum(entry * entry for entry in tail) <= head * head)

    def suggest(self, start: Floats) -> None:
        solution = self.model.createSol()
        for variable, value in zip(self.variables, start.tolist(), strict=True):
            solution[variable] = value
        for variable, expression in self._added:
            solution[variable] = solution[expression]
        self.model.addSol(solution)

    def _between(self, low: float, expression: Any, high: float) -> None:
        if np.isfinite(low) or np.isfinite(high):
            self.model.addCons(self._scip.ExprCons(expression, finite(low), finite(high)))

    def _alias(self, expression: Any, lower: float | None) -> Any:
        """SCIP recognises a cone only in plain variables."""
        variable = self.model.addVar(lb=lower)
        self.model.addCons(variable == expression)
        self._added.append((variable, expression))
        return variable

    def _add_quadratic_cost(self, hessian: Any) -> None:
        """SCIP takes only a linear cost. A variable for each square gives it the best cuts."""
        entries, x = sparse.coo_array(hessian), self.variables
        terms = [
            weight / 2 * x[row] * x[column]
            for row, column, weight in zip(
                entries.row, entries.col, entries.data.tolist(), strict=True
            )
            if weight
        ]
        for part in terms if (entries.row == entries.col).all() else [self._scip.quicksum(terms)]:
            above = self.model.addVar(lb=0, obj=1)
            self.model.addCons(part <= above)
            self._added.append((above, part))


def _stop_when_asked(scip: Any, model: Any, request: Request) -> None:
    def look_at_the_clock(model: Any, _event: Any) -> None:
        if request.clock.expired:
            model.interruptSolve()

    kinds = scip.SCIP_EVENTTYPE
    model.attachEventHandlerCallback(
        look_at_the_clock, [kinds.LPSOLVED, kinds.NODESOLVED, kinds.PRESOLVEROUND]
    )
