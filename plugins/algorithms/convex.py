"""Convex programs with integer columns, on solvers that are much better at MILP than at MIQP."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from iegs_framework.plugin import ProgramClass
from iegs_framework.program import Extension, Outcome, Program, Solution
from iegs_framework.solving import Clock

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.solving import Context

ROUNDS = 8
FINISHING_S = 3.0
DIVING_S = 20.0
MANY_INTEGERS, WHOLE = 2500, 1e-4
# The share of a cost by which tolerances can put a valid bound above it.
TOLERATED = 1e-6
AROUND = (0, -0.03, 0.03, -0.1, 0.1, -0.25, 0.25, -0.5, 0.5, -1, 1)


class _UntilBound(Clock):
    """It also runs out once a solver that branches has raised its bound far enough."""

    def __init__(self, outer: Clock, enough: float) -> None:
        super().__init__(None, outer)
        self._enough, self._there = enough, False

    def reached(self, objective: float, bound: float) -> None:
        self._there |= bound >= self._enough
        super().reached(objective, bound)

    @property
    def seconds_left(self) -> float:
        return 0.0 if self._there else super().seconds_left


def under_tangents(program: Program, points: Sequence[Floats]) -> Program:
    """A relaxation with a linear cost: tangents around the first point and at the others."""
    extension = Extension(program.with_linear_cost(program.cost).replace(offset=program.offset))
    curvature = program.hessian.diagonal()
    squared = np.flatnonzero(curvature)
    if program.hessian.count_nonzero() == len(squared):
        halves = extension.add_columns(len(squared), lower=0, cost=curvature[squared])
        centre = points[0][squared]
        spread = [centre + step * np.maximum(np.abs(centre), 1) for step in AROUND]
        for at in (*spread, *(point[squared] for point in points[1:])):
            extension.add_rows([(halves, 1), (squared, -at)], lower=-(at**2) / 2)
    else:
        scale = program.cost_scale
        extension.add_columns(1, lower=0, cost=scale)
        for point in points:
            slope = program.hessian @ point / scale
            extension.add_matrix(sparse.csr_array([np.append(-slope, 1)]), lower=-slope @ point / 2)
    return extension.build()


def solve_convex(
    program: Program,
    context: Context,
    *,
    gap: float,
    start: Floats | None = None,
    seconds: float | None = None,
    patience_s: float = np.inf,
    enough: float = np.inf,
) -> Solution:
    """Solve with a proof. With integers, the point is the best for those that were found.

    After `patience_s`, branching ends if the gap has stopped closing. It also ends once the bound
    is `enough`.
    """
    if not program.integer.any():
        return context.solve(program, proof=True, gap=gap, seconds=seconds)
    clock = context.clock.within(seconds)
    by_tangents = program.kind is ProgramClass.MIQP and _suits_tangents(context)
    best = _with_integers_of(start, program, context)
    root = context.solve(program.continuous(), proof=True)
    if root.x is None and best.x is None:
        return root
    if best.x is None and program.cones:  # Branching over cones is slow to find its first point.
        best = _with_integers_of(root.x, program, context)
    if best.x is None and root.x is not None and program.integer.sum() >= MANY_INTEGERS:
        with context.limited_to(clock.seconds_left):
            best = _near_the_root(program, root, context, gap, patience_s)
    bounds, points = [bound_of(root)], [x for x in (best.x, root.x) if x is not None]
    bound = best_credible(bounds, best.objective, program, context)
    if _within(gap, best.objective, bound):
        return best.replace(outcome=Outcome.OPTIMAL, bound=bound)
    for _ in range(ROUNDS):
        if best.x is not None and bound >= enough:
            break
        # Even a point that is not whole tells the sizes at which the cones must be accurate.
        posed, hint = program, root.x if best.x is None and program.cones else best.x
        if by_tangents:
            posed = under_tangents(program, points)
            hint = None if hint is None else _completed(hint, program, posed)
        gaining = clock.while_gaining(patience_s, best.objective, bound)
        with context.changed(clock=_UntilBound(gaining, enough) if enough < np.inf else gaining):
            found = context.solve(posed, proof=True, gap=0.8 * gap, start=hint)
        found = found.restricted_to(program)
        if found.outcome is Outcome.INFEASIBLE and best.x is None:
            # Branching leaves nothing to check, but one point would disprove its verdict.
            best = _with_integers_of(root.x, program, context)
        if found.x is None and best.x is None:
            return found.replace(bound=max(bound, found.bound))
        # The integers are of no use without this short step, so it may outlast the limit.
        late = context.clock.expired and best.x is None
        with context.changed(clock=Clock(FINISHING_S) if late else context.clock):
            polished = _with_integers_of(found.x, program, context)
        if polished.x is not None or found.outcome is not Outcome.APPROXIMATE:
            best = min(best, found if polished.x is None else polished, key=lambda s: s.objective)
        bounds.append(bound_of(found))
        bound = best_credible(bounds, best.objective, program, context)
        if _within(gap, best.objective, bound):
            return best.replace(outcome=Outcome.OPTIMAL, bound=bound)
        # An approximate point broke limits that it did not see, and that the next start shows.
        blind = found.outcome is Outcome.APPROXIMATE and polished.x is not None
        if clock.expired or not (blind or (by_tangents and found.outcome is Outcome.OPTIMAL)):
            break
        points += [x for x in (found.x, polished.x) if x is not None]
    return best.replace(
        outcome=Outcome.NOTHING if best.x is None else Outcome.FEASIBLE, bound=bound
    )


def dive(program: Program, context: Context) -> Floats | None:
    """A point with whole integers near the continuous optimum, if there is one, without proof."""
    if (root := context.solve(program.continuous())).x is None:
        return None
    return _near_the_root(program, root, context, context.limits.gap, DIVING_S).x


def _near_the_root(
    program: Program, root: Solution, context: Context, gap: float, patience_s: float
) -> Solution:
    """Branch only on the few integers that the continuous optimum leaves open."""
    x = np.asarray(root.x)
    enough = root.objective + gap / 4 * abs(root.objective)
    settled = program.integer & (np.abs(x - np.round(x)) < WHOLE)
    unused = np.intersect1d(
        program.tags.get("seldom", []), np.flatnonzero(x - program.lower < WHOLE)
    ).astype(np.intp)
    near = program.fix(np.flatnonzero(settled), np.round(x[settled]))
    for small in (near.fix(unused, program.lower[unused]), near)[: 1 + bool(len(unused))]:
        posed = small.simplified()
        if posed.kind is ProgramClass.MIQP and _suits_tangents(context):
            posed = under_tangents(posed, [x])
        with context.changed(clock=context.clock.while_gaining(patience_s / 4, np.inf, -np.inf)):
            found = context.solve(posed, gap=gap / 4, good_enough=enough).restricted_to(program)
        if found.x is not None:
            return _with_integers_of(found.x, program, context)
    return Solution(Outcome.NOTHING)


def bound_of(solution: Solution) -> float:
    return np.inf if solution.outcome is Outcome.INFEASIBLE else solution.bound


def tolerance(cost: float, program: Program) -> float:
    """By how much a point that is feasible to solvers' tolerances may undercut the optimum."""
    return TOLERATED * max(abs(cost), program.cost_scale, 1)


def best_credible(
    bounds: Sequence[float], cost: float, program: Program, context: Context
) -> float:
    """The best bound that a feasible point's cost does not disprove. The others are shown."""
    for bound in sorted(bounds, reverse=True):
        if bound <= cost or bound <= cost + tolerance(cost, program):
            return min(bound, cost)
        claim = "a verdict of infeasibility" if bound == np.inf else f"the bound {bound:.9g}"
        context.note(f"{claim} is disproved by a schedule that costs {cost:.9g}, and is dropped")
    return -np.inf


def _suits_tangents(context: Context) -> bool:
    """Whether the solver for MILP is another than that for MIQP."""
    own = context.preferred
    if own and own.proves and ProgramClass.MILP in own.takes:
        return ProgramClass.MIQP not in own.takes
    linear, quadratic = (
        context.solvers_for(kind, proof=True)[:1] for kind in (ProgramClass.MILP, ProgramClass.MIQP)
    )
    return linear != quadratic


def _within(gap: float, objective: float, bound: float) -> bool:
    return bool(np.isfinite(objective) and objective - bound <= gap * max(abs(objective), 1))


def _with_integers_of(x: Floats | None, program: Program, context: Context) -> Solution:
    if x is None:
        return Solution(Outcome.NOTHING)
    solution = context.solve(program.fix_integers(x))
    if solution.x is None or solution.outcome is Outcome.APPROXIMATE:
        return Solution(Outcome.NOTHING)
    return solution.replace(outcome=Outcome.FEASIBLE, bound=-np.inf)


def _completed(x: Floats, program: Program, posed: Program) -> Floats:
    squared = np.flatnonzero(program.hessian.diagonal())
    if posed.size == program.size + len(squared):
        return np.append(x, x[squared] ** 2 / 2)
    return np.append(x, x @ (program.hessian @ x) / 2 / program.cost_scale)
