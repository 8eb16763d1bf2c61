"""Handing a program from one solver to the next, until one gives an answer that holds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..limits import relative_gap
from ..program import Outcome, Program, Solution
from ..program.rescaling import Rescaling, is_outsized
from .audit import Audit, Finding, unproven
from .rounds import Solve, in_rounds
from .solver import Solver

if TYPE_CHECKING:
    from .context import Context, Request

# A second opinion may take this many times as long as the first, and this long in any case.
SECOND_OPINION, SECOND_OPINION_S = 10, 10.0
# A solver that stops short by more than this gap is asked again in other units, so many times.
ROUGH, RESCALINGS = 1e-4, 2


class Relay:
    """Solves `program`, or with `warm` many variants of it. `solvers` come best first."""

    def __init__(
        self, program: Program, solvers: Iterator[Solver], context: Context, *, warm: bool = False
    ) -> None:
        self._program, self._context, self._warm = program, context, warm
        self._waiting, self._engaged = solvers, list[Solver]()
        self._opened: dict[str, Solve] = {}
        self._audit = Audit(program)
        if not self._engage_another():
            raise InputError(f"no available solver takes a program of class {program.kind}")

    def solve(self, program: Program, request: Request) -> Solution:
        started, faults = request.clock.elapsed, list[str]()
        best = Solution(Outcome.NOTHING)
        for solver in self._in_turn():
            finding = self._ask(solver, program, request)
            if finding.on_its_word and faults:
                # What defeated one solver is no program on which to take another's word.
                finding = replace(finding, solution=unproven(program, finding.solution, -np.inf))
            elif finding.on_its_word:
                self._context.note(
                    f"bounds and verdicts of infeasibility from {solver.name} rest on its word, "
                    "as it gives no proof that we can check"
                )
            found = finding.solution
            enough = found.outcome is Outcome.FEASIBLE and found.objective <= request.good_enough
            if not faults and (not finding.fault or (enough and not found.failed)):
                return finding.solution
            best = _better(best, finding.solution)
            if not finding.fault:
                self._context.note(f"{'; '.join(faults)}; {solver.name} took over")
                return best
            faults.append(f"{solver.name} {finding.fault}")
            if request.clock.expired:
                break
            # After a mere doubt, a solver that suits the program badly must not hold up the run.
            if len(faults) == 1 and (best.x is not None or not finding.solution.failed):
                seconds = max(SECOND_OPINION * (request.clock.elapsed - started), SECOND_OPINION_S)
                request = replace(request, clock=request.clock.within(seconds))
            if best.outcome is Outcome.FEASIBLE:
                request = replace(request, start=best.x)
        self._context.note(f"{'; '.join(faults)}; no other solver finished the work")
        return best

    def _in_turn(self) -> Iterator[Solver]:
        yield from list(self._engaged)
        while self._engage_another():
            yield self._engaged[-1]

    def _engage_another(self) -> bool:
        if (solver := next(self._waiting, None)) is None:
            return False
        self._engaged.append(solver)
        calls = self._context._solver_calls
        calls[solver.name] = calls.get(solver.name, 0) + 1
        return True

    def _ask(self, solver: Solver, program: Program, request: Request) -> Finding:
        try:
            if not (solver.proves and program.is_convex):
                return self._checked(solver, program, self._open(solver)(program, request), request)
            return self._ask_in_fitting_units(solver, program, request)
        except Exception as error:
            if isinstance(error, InputError) and solver is self._context.preferred:
                raise
            self._opened.pop(solver.name, None)
            reason = f"{type(error).__name__}: {error}"
            failure = Solution(Outcome.NOTHING, message=f"{solver.name}: {reason}", failed=True)
            return Finding(failure, f"failed ({reason})")

    def _ask_in_fitting_units(self, solver: Solver, program: Program, request: Request) -> Finding:
        """Even a poor answer shows which columns are far from their typical sizes."""
        if program.cones and program.integer.any() and is_outsized(request.start):
            claim = _rescaled(solver, program, request, np.asarray(request.start))
            return self._checked(solver, program, claim, request)
        claim = self._open(solver)(program, request)
        finding = self._checked(solver, program, claim, request)
        for _ in range(0 if program.integer.any() else RESCALINGS):
            near = claim.multipliers.at if claim.x is None and claim.multipliers else claim.x
            if _is_settled(finding, request.gap) or not is_outsized(near) or request.clock.expired:
                break
            claim = _rescaled(solver, program, request, np.asarray(near))
            again = self._checked(solver, program, claim, request)
            fault = finding.fault and again.fault
            finding = replace(
                again, solution=_better(finding.solution, again.solution), fault=fault
            )
        return finding

    def _open(self, solver: Solver) -> Solve:
        if solver.name not in self._opened:
            solve = solver.open(self._program) if self._warm else partial(in_rounds, solver)
            self._opened[solver.name] = solve
        return self._opened[solver.name]

    def _checked(
        self, solver: Solver, program: Program, claim: Solution, request: Request
    ) -> Finding:
        def solve(other: Program) -> Solution:
            return solver.solve(other, replace(request, start=None, basis=None))

        if solver.proves:
            finding = self._audit.check(program, claim, request.gap, request.start, solve)
        elif claim.outcome is Outcome.INFEASIBLE:
            finding = Finding(unproven(program, claim, -np.inf))
        else:
            finding = Finding(claim.replace(bound=-np.inf))
        if claim.failed and not request.clock.expired:
            reason = claim.message.removeprefix(f"{solver.name}: ")
            return replace(finding, fault=f"failed ({reason})")
        return finding


def _is_settled(finding: Finding, gap: float) -> bool:
    solution = finding.solution
    rough = solution.outcome in (Outcome.FEASIBLE, Outcome.APPROXIMATE)
    is_open = rough and abs(relative_gap(solution.objective, solution.bound)) > min(gap, ROUGH)
    return not (finding.fault or is_open)


def _rescaled(solver: Solver, program: Program, request: Request, near: Floats) -> Solution:
    rescaling = Rescaling(program, near)
    start = None if request.start is None else request.start / rescaling.units
    return rescaling.restore(solver.solve(rescaling.program, replace(request, start=start)))


def _better(kept: Solution, new: Solution) -> Solution:
    """The better point of two answers, with the better bound."""
    if new.outcome is Outcome.INFEASIBLE and kept.outcome is not Outcome.FEASIBLE:
        return new
    if new.outcome is Outcome.INFEASIBLE:
        return kept
    best = max(new, kept, key=_merit)
    tighter = max(new, kept, key=lambda solution: solution.bound)
    return best.replace(bound=tighter.bound, multipliers=tighter.multipliers)


def _merit(solution: Solution) -> tuple[bool, bool, bool, float]:
    settled = solution.outcome in (Outcome.OPTIMAL, Outcome.STATIONARY, Outcome.UNBOUNDED)
    feasible = solution.outcome is Outcome.FEASIBLE
    cost = solution.objective if feasible else np.inf
    return settled, feasible, solution.x is not None, -cost
