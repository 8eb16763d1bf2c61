"""Solving in rounds, each with the outages that the schedules before it did not survive.

Every round's program lacks some constraints of the whole, so its bound holds for the whole. A
schedule counts only once it has passed the test of every outage.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from iegs_framework.program import Outcome, Program, Solution
from iegs_framework.solving import Clock

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.modelling import Compiled, Stage
    from iegs_framework.solving import Answer, Context, Job

    from .guard import Guard

FINISHING_S = 5.0
UNBOUNDED = (
    "the cost has no lower limit before outages are considered; give the units or lines limits"
)


def solve_securely(job: Job, stage: Stage, guards: Sequence[Guard]) -> Answer:
    rounds = Rounds(guards, job.context)
    extensions = job.extensions
    # As extensions they come after the components, whose flows they may need.
    job.extensions = [*extensions, *(guard.prepare for guard in guards)]
    try:
        answer = job.solve(stage, rounds.run)
    finally:
        job.extensions = extensions
    for guard in guards:
        answer = guard.completed(answer)
    if answer.quantities or answer.shortfalls:
        return answer
    return replace(answer, shortfalls=rounds.shortfalls())


class Rounds:
    def __init__(self, guards: Sequence[Guard], context: Context) -> None:
        self._guards, self._context = guards, context
        self._best, self._bound = Solution(Outcome.NOTHING), -math.inf

    def run(self, compiled: Compiled, solve: Callable[[Program], Solution]) -> Solution:
        context, self._solve = self._context, solve
        self._own = self._program = compiled.program
        for guard in self._guards:
            guard.attach(compiled)
        self._screen()
        # A search for a better bound is wasted while outages are likely to be missing, and under
        # a time limit it would leave no time to add them.
        hurried = bool(context.limits.time_s) and not self._own.is_convex
        thorough, found = all(guard.is_quick for guard in self._guards) and not hurried, self._best
        while self._bound < math.inf:
            posed, found = self._program, self._attempt(self._program, thorough=thorough)
            if found.x is None and (thorough or found.outcome is not Outcome.NOTHING):
                break
            self._mend(found)
            # Where the method left its own gap open, another round would not close it.
            as_good = posed is self._program or context.closes(self._cost, found.objective)
            closed = context.closes(self._cost, self._bound)
            if closed or (thorough and as_good) or context.clock.expired:
                break
            thorough = True
        return self._conclusion(found)

    @property
    def _cost(self) -> float:
        return self._best.objective

    def _screen(self) -> None:
        """The convex program finds most of the outages that matter, at a fraction of the cost."""
        context, quick = self._context, [guard for guard in self._guards if guard.is_quick]
        last = Solution(Outcome.NOTHING)
        while quick and not context.clock.expired:
            context.report("looking for the outages that matter", bound=self._bound)
            posed = self._program
            # A relaxation puts its own rows last, where the new ones would be mistaken for them.
            basis = last.basis if posed.is_convex else None
            # Without a basis, a start would bring in every limit near it, which costs far more.
            start = last.x if basis else None
            last = context.solve(posed.relaxed().continuous(), proof=True, basis=basis, start=start)
            self._raise_bound(last)
            if last.x is None or self._survives(last.x, quick):
                return

    def _attempt(self, program: Program, *, thorough: bool, held: bool = False) -> Solution:
        """With some columns `held`, the bound is not the problem's."""
        context = self._context
        with context.changed(
            thorough=context.thorough and thorough,
            wants_duals=context.wants_duals or (context.thorough and not thorough),
            wants_bound=context.wants_bound and not held,
            shows_cost=False,
            target=self._cost,
            start=None,
        ):
            found = self._solve(program)
        if not held:
            self._raise_bound(found)
        return found

    def _mend(self, found: Solution) -> None:
        """Add outages and solve again, with the same commitment and modes, until it is secure."""
        context, whole = self._context, np.flatnonzero(self._own.integer)
        clock = context.clock
        while found.x is not None:
            # All the work so far is of no use without these steps, so they may outlast the limit.
            if clock is context.clock and self._best.x is None and clock.seconds_left < FINISHING_S:
                clock = Clock(FINISHING_S)
            with context.changed(clock=clock):
                survives = self._survives(found.x, self._guards)
                if survives:
                    self._offer(found)
                if survives is not False or clock.expired:
                    return
                context.report("solving again, with more outages", self._cost, self._bound)
                posed = self._program
                if len(whole):
                    posed = posed.fix(whole, np.round(found.x[whole])).simplified()
                found = self._attempt(posed, thorough=False, held=bool(len(whole)))

    def _survives(self, x: Floats, guards: Sequence[Guard]) -> bool | None:
        """If it does not, the program has grown. None: time ran out."""
        for guard in guards:
            tighter = guard.tightened(self._program, x)
            if tighter is None:
                return None
            if tighter is not self._program:
                self._program = tighter
                return False
        return True

    def _offer(self, solution: Solution) -> None:
        def rank(one: Solution) -> tuple[bool, bool, float]:
            return one.x is None, one.outcome is Outcome.APPROXIMATE, one.objective

        if rank(solution) <= rank(self._best):
            self._best = solution
            for guard in self._guards:
                guard.accept(solution)

    def _raise_bound(self, found: Solution) -> None:
        infeasible = found.outcome is Outcome.INFEASIBLE
        self._bound = max(self._bound, math.inf if infeasible else found.bound)

    def _conclusion(self, last: Solution) -> Solution:
        self._context.report("done with the outages", self._cost, self._bound)
        if self._best.x is not None:
            return self._best.restricted_to(self._own).replace(bound=self._bound)
        if self._bound == math.inf:
            return Solution(Outcome.INFEASIBLE)
        message = UNBOUNDED if last.outcome is Outcome.UNBOUNDED else last.message
        if last.x is not None or self._context.clock.expired:
            message = "no schedule was shown to survive every outage"
        return Solution(Outcome.NOTHING, bound=self._bound, message=message)

    def shortfalls(self) -> list[dict[str, Any]]:
        """A few outages that no schedule survives together, and by how much."""
        if self._program is self._own or self._context.clock.expired:
            return []
        program, slacks = self._program, []
        for guard in self._guards:
            program, columns = guard.loosened(program)
            slacks.append(columns)
        cost = np.zeros(program.size)
        cost[np.concatenate(slacks)] = 1
        with self._context.changed(thorough=False, wants_bound=False, shows_cost=False):
            x = self._solve(program.with_linear_cost(cost)).x
        pairs = () if x is None else zip(self._guards, (x[own] for own in slacks), strict=True)
        return [one for guard, amounts in pairs for one in guard.shortfalls(amounts)]
