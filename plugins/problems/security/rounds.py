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

from iegs_framework.plugin import ProgramClass
from iegs_framework.program import Outcome, Program, Solution
from iegs_framework.solving import Clock

from .guard import listed
from .stops import with_idle_shut

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.modelling import Compiled, Stage
    from iegs_framework.plugin import Method
    from iegs_framework.solving import Answer, Context, Job

    from .guard import Guard

FINISHING_S = 5.0
SAME_COST = 1e-6
SHED = 1e-3  # MW or kg/s
UNBOUNDED = (
    "the cost has no lower limit before outages are considered; give the units or lines limits"
)


def solve_securely(job: Job, stage: Stage, guards: Sequence[Guard]) -> Answer:
    rounds = Rounds(guards, job.context, job.method)
    extensions = job.extensions
    # As extensions they come after the components, whose flows they may need.
    job.extensions = [*extensions, *(guard.prepare for guard in guards)]
    try:
        answer = job.solve(stage, rounds.run)
    finally:
        job.extensions = extensions
    for guard in guards:
        answer = guard.completed(answer)
    if shed := _shed_in_advance(answer):
        job.context.note(
            f"the schedule sheds load even if nothing is lost ({listed(shed)}), and only what it "
            "still serves is secure; the outages that bind show which are to blame"
        )
    if answer.quantities or answer.shortfalls:
        return answer
    return replace(answer, shortfalls=rounds.shortfalls())


def _shed_in_advance(answer: Answer) -> list[str]:
    """The loads that a schedule sheds while outages raise its cost, the largest first."""
    found = (answer.details.get(key, {}) for key in ("security", "gas_security"))
    if not any(one.get("binding") for one in found):
        return []
    names = []
    for table, unit in (("gas_loads", "kg_s"), ("loads", "mw")):
        if shed := answer.quantities.get(f"{table}.shed_{unit}"):
            most = shed.values.max(axis=0)
            names += [f"{table}.{shed.ids[k]}" for k in np.argsort(-most) if most[k] > SHED]
    return names


class Rounds:
    def __init__(self, guards: Sequence[Guard], context: Context, method: Method) -> None:
        self._guards, self._context, self._method = guards, context, method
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
            posed = self._program
            found = self._attempt(posed if self._branches else self._held(posed), thorough=thorough)
            if found.x is None and (thorough or found.outcome is not Outcome.NOTHING):
                break
            if not self._is_no_gain(found):
                self._mend(found)
            # Where the method left its own gap open, another round would not close it.
            as_good = posed is self._program or context.closes(self._cost, found.objective)
            closed = context.closes(self._cost, self._bound)
            if closed or (thorough and as_good) or context.clock.expired:
                break
            thorough = True
        return self._conclusion(found)

    @property
    def _branches(self) -> bool:
        """Not if the switches of outages alone would turn a local search into a global one."""
        local = self._method.poses(self._own) == {ProgramClass.NLP}
        return not (local and ProgramClass.MINLP in self._method.poses(self._program))

    @property
    def _cost(self) -> float:
        return self._best.objective

    def _is_no_gain(self, found: Solution) -> bool:
        """Whether a schedule is not worth its tests, as a secure one with prices costs no more."""
        settled = self._best.duals is not None and self._best.outcome is not Outcome.APPROXIMATE
        return settled and found.objective >= self._cost - SAME_COST * abs(self._cost)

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

    def _attempt(self, program: Program, *, thorough: bool) -> Solution:
        """Any program but the round's own has some switches held, so its bound does not count."""
        context, held = self._context, program is not self._program
        program = program.simplified() if held else program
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
                found = self._with_idle_shut(found)
                survives = self._survives(np.asarray(found.x), self._guards)
                if survives:
                    self._offer(found)
                if survives is not False or clock.expired:
                    return
                context.report("solving again, with more outages", self._cost, self._bound)
                posed = self._held(self._program)
                if len(whole):
                    posed = posed.fix(whole, np.round(np.asarray(found.x)[whole]))
                found = self._attempt(posed, thorough=False)

    def _held(self, program: Program) -> Program:
        for guard in self._guards:
            program = guard.held(program)
        return program

    def _with_idle_shut(self, found: Solution) -> Solution:
        def solve(posed: Program, _: Floats) -> Solution:
            if self._context.clock.expired:
                return Solution(Outcome.NOTHING)
            return self._attempt(posed, thorough=False)

        closers = np.concatenate([guard.closers() for guard in self._guards])
        return with_idle_shut(self._program, closers, found, solve)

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
        program, slacks = self._held(self._program), []
        for guard in self._guards:
            program, columns = guard.loosened(program)
            slacks.append(columns)
        cost = np.zeros(program.size)
        cost[np.concatenate(slacks)] = 1
        with self._context.changed(thorough=False, wants_bound=False, shows_cost=False):
            x = self._solve(program.with_linear_cost(cost).simplified()).x
        pairs = () if x is None else zip(self._guards, (x[own] for own in slacks), strict=True)
        return [one for guard, amounts in pairs for one in guard.shortfalls(amounts)]
