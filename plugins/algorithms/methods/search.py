"""The best point and the best bound of a search, and the steps that improve them."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.program import Outcome, Program, Solution

from ..convex import best_credible, bound_of, solve_convex

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.solving import Context

# Costs closer than this are the same local optimum.
SAME_COST = 1e-6
FOR_PRICES_S = 4.0
CRUMBS = (1e-7, 1e-8, 1e-9)


class Search:
    def __init__(self, program: Program, context: Context) -> None:
        self.program, self.context = program, context
        self.best = Solution(Outcome.NOTHING)
        self.bound = -math.inf  # infinite once the program is proven infeasible
        self.patience_s = math.inf  # after which branching must be closing the gap
        self._bounds: list[float] = []

    @property
    def closed(self) -> bool:
        return self.context.closes(self.best.objective, self.bound)

    @property
    def finished(self) -> bool:
        return self.closed or self.bound == math.inf or self.context.clock.expired

    def report(self, step: str) -> None:
        self.context.report(step, self.best.objective, self.bound)

    def raise_bound(self, bound: float) -> None:
        """`bound` need only hold for the points that cost no more than the best one.

        That includes the best one itself, so a bound above its cost is an error.
        """
        self._bounds.append(bound)
        self._review_bounds()

    def relax(self, relaxation: Program, step: str, seconds: float | None = None) -> Solution:
        """Solve a relaxation for its bound."""
        self.report(step)
        solution = solve_convex(
            relaxation,
            self.context,
            gap=self.context.limits.gap / 2,
            seconds=seconds,
            patience_s=self.patience_s,
        )
        self.raise_bound(bound_of(solution))
        return solution.restricted_to(self.program)

    def descend(self, start: Floats | None, step: str = "solving the exact model") -> None:
        """Look for a local optimum, with any integers as they are in `start`."""
        self.report(step)
        program = self.program if start is None else self.program.fix_integers(start)
        context, enough = self.context, -math.inf
        if math.isfinite(self.bound) and not context.wants_duals:
            enough = self.bound + 0.9 * context.limits.gap * abs(self.bound)
        patience = FOR_PRICES_S * context.thorough
        self.offer(
            context.solve(program, start=start, local=True, good_enough=enough, patience_s=patience)
        )

    def converge(self, seconds: float) -> None:
        """If the gap stopped a local solve, finish it: prices need a true local optimum."""
        if self.best.x is not None and self.best.duals is None and not self.context.clock.expired:
            wanted = self.context.wants_duals
            with (
                self.context.changed(wants_duals=True),
                self.context.limited_to(None if wanted else seconds),
            ):
                self.descend(self.best.x, "solving again, for the prices")
            # The solver that suits a large program best may stall just short of the optimum.
            if wanted and self.best.duals is None and not self.context.preferred:
                kind = self.program.continuous().kind
                for other in [s for s in self.context.solvers_for(kind) if not s.proves][:1]:
                    with self.context.changed(preferred=other):
                        self.descend(self.best.x, f"solving with {other.name}, for the prices")

    def offer(self, solution: Solution) -> None:
        """Keep a point that obeys the exact program, if it is the best so far."""
        if solution.x is None or not self.program.admits(solution.x):
            if self.best.x is None:
                self.best = self.best.replace(message=solution.message)
            return
        # Of two points that cost the same, the one with duals is worth more.
        has_duals = int(solution.duals is not None) - int(self.best.duals is not None)
        allowance = has_duals * SAME_COST * abs(solution.objective)
        if solution.objective < self.best.objective + allowance:
            self.best = solution
            self._review_bounds()

    def conclusion(self) -> Solution:
        self.report("done")
        if self.best.x is None:
            if self.bound == math.inf:
                return Solution(Outcome.INFEASIBLE)
            return self.best.replace(bound=self.bound)
        local = Outcome.FEASIBLE if self.best.duals is None else Outcome.STATIONARY
        x = _without_crumbs(self.program, self.best.x)
        cost = self.program.objective(x)
        outcome = Outcome.OPTIMAL if self.closed else local
        return self.best.replace(outcome=outcome, x=x, objective=cost, bound=min(self.bound, cost))

    def _review_bounds(self) -> None:
        self.bound = best_credible(self._bounds, self.best.objective, self.program, self.context)
        self._bounds = [bound for bound in self._bounds if bound < self.bound] + [self.bound]


def _without_crumbs(program: Program, x: Floats) -> Floats:
    """An interior point keeps a trace off its bounds, which would show as load that is shed."""
    for crumb in CRUMBS:
        tidy = np.where(x - program.lower < crumb, program.lower, x)
        tidy = np.where(program.upper - tidy < crumb, program.upper, tidy)
        if program.admits(tidy):
            return tidy
    return x
