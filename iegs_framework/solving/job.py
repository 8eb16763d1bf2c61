"""What a problem is given, and what it gives back."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..case import Case
from ..errors import InputError
from ..modelling import Compiled, Stage
from ..plugin import GasModel, Method, PowerModel
from ..program import Outcome, Program
from ..quantity import Quantity
from .context import Context
from .diagnosis import diagnose


@dataclass(frozen=True)
class Answer:
    """A schedule before verification, or the reason why there is none."""

    quantities: dict[str, Quantity] = field(default_factory=dict)
    costs: dict[str, float] = field(default_factory=dict)
    bound: float = -math.inf
    infeasible: bool = False
    shortfalls: Sequence[dict[str, Any]] = ()


@dataclass
class Job:
    case: Case
    gas: GasModel
    power: PowerModel
    method: Method
    context: Context
    extensions: Sequence[Callable[[Stage], None]] = ()
    user_costs: set[str] = field(default_factory=set)

    def stage(self, name: str = "schedule") -> Stage:
        """An empty stage on the job's case."""
        return Stage(self.case, name)

    def compile(self, stage: Stage) -> Compiled:
        """Let the user's functions add to a finished stage, and compile it."""
        costs = stage._declarations.costs
        before = {kind: len(terms) for kind, terms in costs.items()}
        for extend in self.extensions:
            extend(stage)
        for kind, terms in costs.items():
            if kind not in before:
                self.user_costs.add(kind)
            elif len(terms) != before[kind]:
                raise InputError(f"the cost '{kind}' is built in; give your own another name")
        return stage.compile()

    def solve(self, stage: Stage) -> Answer:
        """Solve a problem of one stage with the study's method."""
        compiled = self.compile(stage)
        self.require_solvers(compiled.program)
        solution = self.method.solve(compiled.program, self.context)
        if solution.x is None:
            if solution.outcome is Outcome.UNBOUNDED:
                self.context.note("the cost has no lower limit")
            elif solution.message:
                self.context.note(solution.message)
            infeasible = solution.outcome is Outcome.INFEASIBLE
            shortfalls = diagnose(compiled, self.context)
            return Answer(bound=solution.bound, infeasible=infeasible, shortfalls=shortfalls)
        if compiled.prices and solution.duals is None:
            self.context.note("prices are blank, as they need a converged local optimum")
        return Answer(
            compiled.quantities(solution.x) | compiled.price_tables(solution.duals),
            compiled.costs_by_kind(solution.x),
            solution.bound,
        )

    def require_solvers(self, program: Program) -> None:
        """Refuse, before any solve, a method and solver that cannot work together."""
        context, posed = self.context, sorted(self.method.poses(program))
        able = {kind: [solver.name for solver in context.solvers_for(kind)] for kind in posed}
        intro = f"method '{self.method.name}' poses {' and '.join(posed)} programs here"
        if lacking := [kind for kind in posed if not able[kind]]:
            raise InputError(f"{intro}, and no available solver takes {' or '.join(lacking)}")
        if context.preferred and not any(kind in context.preferred.takes for kind in posed):
            others = ", ".join(sorted({name for names in able.values() for name in names}))
            raise InputError(
                f"{intro}, which solver '{context.preferred.name}' does not take; "
                f"leave solver out, or choose from {others}"
            )
