"""What the thesis's four methods share."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from pydantic import Field

from iegs_framework.plugin import Method
from iegs_framework.program import Outcome, Program, Solution, propagate

from ..convex import solve_convex
from .loops import closing_loops

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.solving import Context

SURE_TO_FAIL = 1e-3  # a scaled violation that verification cannot miss


class Reformulating(Method):
    """A method that replaces the laws, and whose point may therefore miss them."""

    polish: bool = Field(
        False, description="Finish with a local solve of the exact model, which also gives prices"
    )

    _falls_short: ClassVar[str] = "could not make its schedule obey the physics"

    @abstractmethod
    def solve_box(self, box: Program, context: Context) -> Solution:
        """Solve a nonconvex program whose laws' columns have finite bounds."""

    def solve(self, program: Program, context: Context) -> Solution:
        if program.is_convex:
            return solve_convex(program, context, gap=context.limits.gap / 2)
        solution = closing_loops(lambda posed: self._solve(posed, context), program, context)
        if self.nature == "exact" and solution.outcome is Outcome.APPROXIMATE:
            return self._owning_up(solution, program, context)
        return solution

    def _solve(self, program: Program, context: Context) -> Solution:
        if (box := propagate(program)) is None:
            return Solution(Outcome.INFEASIBLE)
        solution = self.solve_box(box, context).restricted_to(program)
        if solution.x is None:
            return solution
        if self.polish:
            context.report("refining with the exact model", bound=solution.bound)
            exact = context.solve(program.fix_integers(solution.x), start=solution.x, local=True)
            if exact.x is not None:
                context.note(f"the answer of {self.name} was refined with the exact model")
                return exact.replace(bound=solution.bound)
            context.note(f"refining failed ({exact.message}), so the answer is {self.name}'s own")
        outcome = Outcome.FEASIBLE if program.admits(solution.x) else Outcome.APPROXIMATE
        return solution.replace(outcome=outcome, duals=None)

    def _owning_up(self, solution: Solution, program: Program, context: Context) -> Solution:
        """Say that the point misses the laws. If it could still pass, it gets no gap."""
        if solution.x is None or not context.thorough:
            return solution
        context.note(f"{self.name} {self._falls_short}")
        if program.violation(solution.x) < SURE_TO_FAIL:
            return solution.replace(bound=-np.inf)
        return solution

    def exact_start(self, box: Program, context: Context) -> Floats | None:
        """A local solution of the exact model, as a start that the result owns up to."""
        context.report("finding a start with the exact model")
        relaxed = solve_convex(box.without_laws(), context, gap=context.limits.gap).x
        if relaxed is None:
            return None
        start = context.solve(box.fix_integers(relaxed), start=relaxed, local=True).x
        if start is not None:
            context.note(f"{self.name} started from a local solution of the exact model")
        return start


def worst_violation(program: Program, x: Floats) -> float:
    parts = [law.violations(x) for law in program.laws] + [s.violations(x) for s in program.smooth]
    return float(np.concatenate(parts).max())
