"""The exact program, handed to a nonlinear solver as it is."""

from __future__ import annotations

from typing import TYPE_CHECKING

from iegs_framework.plugin import Method, ProgramClass

from .loops import closing_loops

if TYPE_CHECKING:
    from iegs_framework.program import Program, Solution
    from iegs_framework.solving import Context


class Nlp(Method):
    name = "nlp"
    description = (
        "The exact model as it is: a schedule that no small change improves, with a bound only if "
        "the solver proves one"
    )
    nature = "exact"

    def poses(self, program: Program) -> set[ProgramClass]:
        return {program.kind}

    def solve(self, program: Program, context: Context) -> Solution:
        context.report("solving the exact model")
        solution = closing_loops(context.solve, program, context)
        context.report(solution.message, solution.objective, solution.bound)
        return solution
