"""Solving without the law `Exclusive`, and imposing it only where an answer breaks it.

A store that charges and discharges at once burns energy, which seldom pays. So a program keeps its
pairs as tags, which no method looks at, and stays as linear as it would be without them.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Flags, Floats
from ..program import (
    FEASIBLE,
    Exclusive,
    Outcome,
    Program,
    Solution,
    columns_used,
    select,
)
from ..program.exclusive import in_both_ways, pairs_of, with_pairs, with_switches
from ..stages import Plan, TwoStage
from .clock import Clock

if TYPE_CHECKING:
    from ..modelling import Compiled
    from .context import Context

Solve = Callable[[Program], Solution]
SAME_COST = 1e-7
FINISHING_S = 5.0


def set_aside(stages: list[Compiled]) -> list[Compiled]:
    """The stages over a program in which the law has become two tags."""
    program = stages[0].program
    for law in program.laws:
        if isinstance(law, Exclusive):
            others = tuple(other for other in program.laws if other is not law)
            program = with_pairs(program.replace(laws=others), law.columns)
            return [replace(stage, program=program) for stage in stages]
    return stages


def solve_exclusively(solve: Solve, program: Program, context: Context) -> Solution:
    """An answer that obeys the law, with the bound of a relaxation in which only some pairs do."""
    pairs, found = pairs_of(program), solve(program)
    switched, bound = np.zeros(len(pairs), bool), found.bound
    best = Solution(Outcome.NOTHING)
    while found.x is not None and in_both_ways(pairs, found.x).any():
        if found.outcome is Outcome.APPROXIMATE:
            return found  # It breaks other laws too, and says so.
        if (tidy := _untied(program, found.x, np.zeros(program.size, bool), context)) is not None:
            found = found.replace(x=tidy, objective=program.objective(tidy), multipliers=None)
            break
        context.report("keeping each store and link to one direction", best.objective, bound)
        # The answer so far is of no use without this step, so it may outlast the time limit.
        clock = (
            Clock(FINISHING_S)
            if context.clock.seconds_left < FINISHING_S or context.clock.expired
            else context.clock
        )
        with context.changed(wants_bound=False, thorough=False, clock=clock):
            dived, met = _dive(solve, program, np.asarray(found.x))
        if dived.x is not None and dived.objective < best.objective:
            best = dived
        # Where the relaxation's own gap is open, switches would not close it.
        aim = bound if context.closes(found.objective, bound) else found.objective
        enough = context.closes(best.objective, aim) or (
            best.x is not None and not context.thorough
        )
        if enough or context.clock.expired or not any(met & ~switched):
            break
        switched |= met
        found = solve(with_switches(program, pairs[switched])).restricted_to(program)
        bound = max(bound, found.bound)
    if found.x is None and best.x is None:
        return found.replace(bound=bound)
    if found.x is not None and not in_both_ways(pairs, found.x).any():
        if best.x is None and not switched.any():
            return found
        best = min(found, best, key=lambda solution: solution.objective)
    if best.x is None:
        return Solution(Outcome.NOTHING, bound=bound)
    proven = best.outcome is not Outcome.APPROXIMATE and context.closes(best.objective, bound)
    outcome = Outcome.FEASIBLE if best.outcome is Outcome.OPTIMAL else best.outcome
    return best.replace(outcome=Outcome.OPTIMAL if proven else outcome, bound=bound)


def plan_exclusively(
    decompose: Callable[[TwoStage], Plan], problem: TwoStage, context: Context
) -> Plan:
    """A plan that obeys the law, as does the recourse in each of its scenarios."""
    pairs, plan = pairs_of(problem.program), decompose(problem)
    switched, size = np.zeros(len(pairs), bool), problem.program.size
    planned = problem.first[pairs[:, 0]]
    while plan.point is not None and len(pairs):
        plan = _plan_untied(plan, problem, context)
        broken = in_both_ways(pairs, np.asarray(plan.point)) & planned
        for scenario in plan.scenarios:
            broken |= in_both_ways(pairs, scenario.point) & ~planned
        if context.clock.expired or not any(broken & ~switched):
            break
        switched |= broken
        context.report("keeping each store and link to one direction", bound=plan.bound)
        again = decompose(problem.with_auxiliaries(with_switches(problem.program, pairs[switched])))
        plan = again.replace(
            point=None if again.point is None else again.point[:size],
            scenarios=[replace(s, point=s.point[:size]) for s in again.scenarios],
            ends={name: point[:size] for name, point in again.ends.items()},
            bound=max(plan.bound, again.bound),
        )
    return plan


def _dive(solve: Solve, program: Program, x: Floats) -> tuple[Solution, Flags]:
    """Hold the lesser of each pair in use at 0 until none is broken; and those that ever were."""
    pairs = pairs_of(program)
    met = in_both_ways(pairs, x)
    while True:
        used = pairs[x[pairs].max(axis=1) > 2 * FEASIBLE]
        lesser = used[np.arange(len(used)), x[used].argmin(axis=1)]
        program = program.fix(lesser, np.zeros(len(lesser)))
        found = solve(program)
        if found.x is None or not (broken := in_both_ways(pairs, found.x)).any():
            return found, met
        if not (program.upper[pairs[broken]] > 0).all():
            return Solution(Outcome.NOTHING), met  # The solver ignored a bound.
        x, met = found.x, met | broken


def _untied(program: Program, x: Floats, held: Flags, context: Context) -> Floats | None:
    """A point that obeys the law and costs no more, if the linear columns not `held` give one.

    Where burning energy neither pays nor costs, a solver is free to do some.
    """
    held = held | program.integer | columns_used(program.replace(matrix=program.matrix[:0]))
    pairs = pairs_of(program)
    pairs = pairs[~held[pairs].any(axis=1)]
    if not in_both_ways(pairs, x).any():
        return x
    rest = select(program, touching=~held).fix(np.flatnonzero(held), x[held])
    rest = with_pairs(rest.replace(tags={}), pairs)
    with context.unlimited():
        found, _ = _dive(context.solve, rest, x)
    if found.x is None:
        return None
    tidy, cost = np.where(held, x, found.x), program.objective(x)
    return tidy if program.objective(tidy) <= cost + SAME_COST * max(abs(cost), 1) else None


def _plan_untied(plan: Plan, problem: TwoStage, context: Context) -> Plan:
    """Nothing moves on which another stage, or the side block, depends."""
    program, point = problem.program, np.asarray(plan.point)
    beside = problem.side | columns_used(select(program, touching=problem.side))
    held = beside | ~problem.first | columns_used(problem.recourse_part)
    if (tidy := _untied(program, point, held, context)) is not None:
        point = tidy
    scenarios = []
    for scenario in plan.scenarios:
        own = np.where(held, scenario.point, point)
        tidy = _untied(program, own, beside | ~problem.second, context)
        scenarios.append(replace(scenario, point=own if tidy is None else tidy))
    return plan.replace(point=point, scenarios=scenarios)
