"""Solving again where the drops of pressure do not cancel around a loop of short pipes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.arrays import Floats
from iegs_framework.program import FEASIBLE, Law, Outcome, Program, Solution, Weymouth

if TYPE_CHECKING:
    from iegs_framework.solving import Context

ROUNDS = 12
# A point that is further off than this has more wrong with it than its loops.
NEARLY = 1e-5


@dataclass(frozen=True, eq=False)
class _PipeByPipe(Weymouth):
    """Blind to loops, so that a solver hands back the point that shows which are needed."""

    violations = Law.violations


def with_broken_loops(program: Program, *points: Floats) -> Program | None:
    """The program with the loops stated that the points break, or None if the last breaks none."""
    pipes = next((law for law in program.laws if isinstance(law, Weymouth)), None)
    return pipes.with_loops(program, [x[: program.size] for x in points]) if pipes else None


def closing_loops(
    solve: Callable[[Program], Solution], program: Program, context: Context
) -> Solution:
    """Solve, and while the point breaks a loop, state that loop and solve again."""
    if not program.laws:
        return solve(program)
    plain = program.replace(laws=tuple(map(_pipe_by_pipe, program.laws)))
    solution, points = solve(plain), list[Floats]()
    while (x := solution.x) is not None and plain.violation(x) < NEARLY:
        repeated = any(np.allclose(x, point, rtol=0, atol=FEASIBLE) for point in points)
        points.append(x)
        if (posed := with_broken_loops(plain, *points)) is None:
            break
        if not program.admits(x):
            solution = solution.replace(outcome=Outcome.APPROXIMATE, duals=None)
        if repeated or len(points) > ROUNDS or context.clock.expired:
            break
        context.report(
            "solving again, so that the drops cancel around loops of short pipes",
            bound=solution.bound,
        )
        with context.changed(start=None):
            again = solve(posed).restricted_to(program)
        if again.outcome is Outcome.INFEASIBLE:
            return again
        bound = max(solution.bound, again.bound)
        if again.x is None or plain.violation(again.x) > max(plain.violation(x), NEARLY):
            return solution.replace(bound=bound)
        solution = again.replace(bound=bound)
    return solution


def _pipe_by_pipe(law: Law) -> Law:
    if type(law) is not Weymouth:
        return law
    return _PipeByPipe(*(getattr(law, field.name) for field in fields(law)))
