"""Solving again where the drops of pressure do not cancel around a loop of short pipes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

from iegs_framework.program import Law, Outcome, Program, Solution, Weymouth

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.solving import Context

ROUNDS = 12
# A point that is further off than this has more wrong with it than its loops.
NEARLY = 1e-5


@dataclass(frozen=True, eq=False)
class _PipeByPipe(Weymouth):
    """Blind to loops, so that a solver hands back the point that shows which are needed."""

    violations = Law.violations


def with_broken_loops(program: Program, x: Floats) -> Program | None:
    """The program with the loops stated that `x` breaks, or None if there are none."""
    pipes = next((law for law in program.laws if isinstance(law, Weymouth)), None)
    return pipes.with_loops(program, x) if pipes else None


def closing_loops(
    solve: Callable[[Program], Solution], program: Program, context: Context
) -> Solution:
    """Solve, and while the point breaks a loop, state that loop and solve again."""
    posed = program.replace(laws=tuple(map(_pipe_by_pipe, program.laws)))
    solution = solve(posed)
    for rounds in range(ROUNDS + 1):
        if solution.x is None or posed.violation(solution.x) > NEARLY:
            break
        if (stated := with_broken_loops(posed, solution.x)) is None:
            break
        last = solution.restricted_to(program)
        if not program.admits(solution.x[: program.size]):
            last = last.replace(outcome=Outcome.APPROXIMATE, duals=None)
        if rounds == ROUNDS or context.clock.expired:
            return last
        context.report("solving again, with equations for loops of small drops", bound=last.bound)
        with context.changed(start=None):
            solution = solve(posed := stated)
        if solution.outcome is Outcome.INFEASIBLE:
            break
        bound = max(solution.bound, last.bound)
        failed = solution.x is None or solution.outcome is Outcome.APPROXIMATE
        if solution.x is None or (failed and last.outcome is not Outcome.APPROXIMATE):
            return last.replace(bound=bound)
        solution = solution.replace(bound=bound)
    return solution.restricted_to(program)


def _pipe_by_pipe(law: Law) -> Law:
    if type(law) is not Weymouth:
        return law
    return _PipeByPipe(*(getattr(law, field.name) for field in fields(law)))
