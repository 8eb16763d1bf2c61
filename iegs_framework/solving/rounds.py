"""Solving a large program in rounds, each with the limits that the rounds before it broke."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats
from ..program import Multipliers, Outcome, Program, Solution
from ..program.elimination import Elimination, candidates
from ..program.parts import tagged
from ..program.program import SELDOM
from ..program.working_set import WorkingSet

if TYPE_CHECKING:
    from .context import Request
    from .solver import Solver

Solve = Callable[[Program, "Request"], Solution]

# Rounds are worth their overhead from so many determined columns,
LARGE = 3000
# or so many times more if each must branch afresh,
BRANCHING = 4
# if they leave out this share of all.
SHARE = 0.45
# A solver without a basis is also given the limits that its last point is this close to.
NEAR = 0.1
# A limit of the grid that is broken by this share moves the optimum far.
JOLT = 0.3
# The part may grow to so many times the entries of the whole.
DENSEST = 8


def in_rounds(solver: Solver, program: Program, request: Request) -> Solution:
    """What `solver.solve` gives, for the whole program."""
    if not _is_worth_rounds(program):
        return solver.solve(program, request)
    elimination = Elimination(program)
    if elimination.columns.sum() < LARGE:
        return solver.solve(program, request)
    # Without multipliers, nothing would show that a column is rightly left out.
    branching = program.integer.any() or (solver.proves and not program.is_convex)
    working = WorkingSet(program, elimination, every_column=bool(branching))
    if request.basis:
        working.follow(basis := request.basis.fitted(program.size, program.rows))
        request = replace(request, basis=basis)
    if request.start is not None:
        working.surround(request.start, 0 if request.basis and program.is_convex else NEAR)
    if program.integer.any() and program.is_convex:
        return _branching(solver.solve, program, elimination, working, request)
    return _rounds(solver.solve, program, working, request)


def _is_worth_rounds(program: Program) -> bool:
    if program.size < LARGE:
        return False
    determined, free = candidates(program), program.lower < program.upper
    left_out = (determined | tagged(program, SELDOM)) & free
    least = LARGE * (BRANCHING if program.integer.any() else 1)
    return bool(determined.sum() >= least and left_out.sum() >= SHARE * free.sum())


def _rounds(solve: Solve, program: Program, working: WorkingSet, request: Request) -> Solution:
    bound, start, basis = -np.inf, request.start, request.basis
    last: Solution | None = None

    def will_do(in_part: Floats) -> bool:
        x = working.point(in_part)
        return working.breaks_more(x) or bool(request.will_do and request.will_do(x))

    while working.entries <= DENSEST * program.matrix.nnz:
        in_part = replace(
            request,
            start=working.point_in_part(start),
            basis=working.basis_in_part(basis),
            will_do=will_do,
        )
        found = working.whole(solve(working.part(), in_part))
        if found.outcome is Outcome.UNBOUNDED:
            break
        if working.is_relaxation:
            bound = max(bound, found.bound)
        if found.x is None:
            if not request.clock.expired and working.add_every_column():
                continue
            if found.outcome is Outcome.NOTHING and last and request.clock.expired:
                return _cut_short(last, program).replace(bound=bound)
            if (
                found.outcome is Outcome.NOTHING
                and not (found.failed or request.clock.expired)
                and program.is_convex
            ):
                break  # Such as "infeasible or unbounded", which may be true of the part alone.
            if working.is_relaxation or found.outcome is not Outcome.INFEASIBLE:
                return found.replace(bound=bound)
            return Solution(Outcome.NOTHING, bound=bound, message=found.message)
        if found.outcome is Outcome.APPROXIMATE and request.will_do and request.will_do(found.x):
            return found.replace(waypoint=None)
        request = replace(
            request, waypoint=None if working.overload(found.x) > JOLT else found.waypoint
        )
        broken = working.add_broken(found.x)
        if found.duals is not None:
            cheaper = working.add_cheaper(found.x, found.duals)
        else:
            cheaper = found.outcome is Outcome.OPTIMAL and working.add_every_column()
        if not (broken or cheaper):
            priced = found.duals is not None or found.multipliers
            return found.replace(bound=max(bound, found.bound) if priced else bound, waypoint=None)
        if request.clock.expired:
            return _cut_short(found, program).replace(bound=bound)
        if (basis := found.basis) is None and not working.overload(found.x):
            working.surround(found.x, NEAR)
        start, last = start if program.integer.any() else found.x, found
    return solve(program, request)


def _branching(
    solve: Solve, program: Program, elimination: Elimination, working: WorkingSet, request: Request
) -> Solution:
    """A round of branching is dear, so the continuous optimum first shows what may bind."""
    loose = program.continuous()
    root = _rounds(solve, loose, WorkingSet(loose, elimination, every_column=False), request)
    if root.x is not None:
        working.surround(root.x, NEAR)
    return _rounds(solve, program, working, replace(request, basis=None))


def _cut_short(found: Solution, program: Program) -> Solution:
    """Its multipliers still give a bound, but its point may break a limit."""
    proof = found.multipliers or (
        None if found.duals is None else Multipliers(found.duals, at=found.x)
    )
    if found.x is not None and program.admits(found.x):
        return found.replace(outcome=Outcome.FEASIBLE, duals=None, multipliers=proof)
    if program.integer.any():  # Its integers are still worth a try.
        return found.replace(outcome=Outcome.APPROXIMATE)
    return Solution(Outcome.NOTHING, message="time ran out between two rounds", multipliers=proof)
