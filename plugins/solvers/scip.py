"""SCIP: branch-and-bound over integers and nonconvex constraints."""

from __future__ import annotations

import ctypes
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field
from scipy import sparse

from iegs_framework import InputError
from iegs_framework.plugin import ProgramClass, Solver
from iegs_framework.program import Outcome, Program, Solution

from .algebra import cone_entries, finite, linear_forms, nonlinear_rows
from .attendance import attended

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
        run = _Run(program, self.options)
        return attended(run.solve, request, stop=run.stop, reached=lambda: run.reached)


class _Run:
    """One solve, whose best point and bound outlast an error or an interrupt."""

    def __init__(self, program: Program, options: Mapping[str, Any]) -> None:
        self._program, self._options, self._scale = program, options, program.cost_scale
        self._running: Any = None
        self.reached = Solution(Outcome.NOTHING, message="scip: interrupted")

    def solve(self, request: Request) -> Solution:
        import pyscipopt

        build = _Model(pyscipopt, self._program, self._scale)
        model, events = build.model, pyscipopt.SCIP_EVENTTYPE
        self._configure(model, request)
        if request.start is not None:
            build.suggest(request.start)
        model.attachEventHandlerCallback(lambda *_: self._keep_point(build), [events.BESTSOLFOUND])

        def after_a_node(*_: Any) -> None:
            self._keep_bound(model)
            request.clock.reached(self.reached.objective, self.reached.bound)

        model.attachEventHandlerCallback(after_a_node, [events.NODESOLVED])
        self._running = model
        try:
            model.optimizeNogil()
        except Exception as error:  # PySCIPOpt has no class of its own for them.
            with suppress(Exception):
                self._keep_point(build)
            reason = str(error).removeprefix("SCIP: ").rstrip("!")
            return self.reached.replace(bound=-np.inf, message=f"scip: {reason}", failed=True)
        finally:
            self._running = None

        status = model.getStatus()
        message = f"scip: {status}"
        if status in ("infeasible", "unbounded"):
            return Solution(Outcome(status), message=message)
        if status == "inforunbd":
            return Solution(Outcome.NOTHING, message=message)
        self._keep_point(build)
        self._keep_bound(model)
        solved = status in ("optimal", "gaplimit") and self.reached.x is not None
        outcome = Outcome.OPTIMAL if solved else self.reached.outcome
        return self.reached.replace(outcome=outcome, message=message)

    def stop(self) -> None:
        if model := self._running:
            model.interruptSolve()
            _interrupt_simplex(model)

    def _configure(self, model: Any, request: Request) -> None:
        ours = {
            "limits/gap": request.gap,
            "limits/time": min(request.clock.seconds_left, 1e9),
            "numerics/feastol": 1e-7,
            "misc/catchctrlc": False,
            "nlpi/ipopt/optfile": str(Path(__file__).with_name("scip_ipopt.opt")),
        }
        for key, value in {**ours, **self._options}.items():
            try:
                model.setParam(key, value)
            except Exception:
                raise InputError(f"scip does not take the option {key} = {value!r}") from None

    def _keep_point(self, build: _Model) -> None:
        if build.model.getNSols():
            best, program = build.model.getBestSol(), self._program
            x = np.clip([best[one] for one in build.variables], program.lower, program.upper)
            self.reached = self.reached.replace(
                outcome=Outcome.FEASIBLE, x=x, objective=program.objective(x)
            )

    def _keep_bound(self, model: Any) -> None:
        dual = model.getDualbound()
        if not model.isInfinity(abs(dual)):
            self.reached = self.reached.replace(bound=self._scale * dual)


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


def _interrupt_simplex(model: Any) -> None:
    """One linear program can take minutes. PySCIPOpt does not wrap SCIP's call to end it."""
    from pyscipopt import scip

    address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )(model.to_ptr(False), b"scip")
    with suppress(OSError, AttributeError):  # Not every platform shows the library's symbols.
        ctypes.CDLL(scip.__file__).SCIPinterruptLP(ctypes.c_void_p(address), True)
