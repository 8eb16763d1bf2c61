"""The worst case of a plan, by solving its recourse for the members of the set."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.stages import Polytope, Recourse, Scenario, TwoStage

if TYPE_CHECKING:
    from iegs_framework.arrays import Flags, Floats, Ints
    from iegs_framework.plugin import Method
    from iegs_framework.solving import Context

SEARCH_FIRST_ABOVE = 60  # members
NEIGHBOURS = 400
KEPT = 5


@dataclass(frozen=True)
class Separation:
    """Costly scenarios, the costliest first. If `proven`, no realisation costs more."""

    scenarios: list[Scenario]
    proven: bool


@dataclass(frozen=True)
class _Batch:
    parameters: Ints
    recourse: Recourse
    polytope: Polytope
    point: Floats
    choices: Floats
    floor: float
    context: Context


def _costliest(batch: _Batch) -> tuple[Floats, list[tuple[int, Scenario]], dict[str, int]]:
    """An upper bound on each choice's cost, and the scenarios that raised the record."""
    solve, floor = batch.recourse.solver(batch.context), batch.floor
    costs, records = np.full(len(batch.choices), np.nan), []
    for place, choice in enumerate(batch.choices):
        point = batch.point.copy()
        point[batch.parameters] = batch.polytope.values(choice)
        scenario = solve(point, floor)
        if batch.context.clock.expired:
            break
        costs[place] = scenario.cost
        if scenario.cost > floor:
            records.append((place, scenario))
            # An infeasible recourse is as bad as it gets, so a few of them are enough.
            if np.isinf(scenario.cost) and np.isinf(costs).sum() >= KEPT:
                break
            floor = floor if np.isinf(scenario.cost) else scenario.cost
    return costs, records[-KEPT:], batch.context.solver_calls


class Enumeration:
    """Searches near past worst cases first, and goes through every member only to prove."""

    def __init__(
        self,
        problem: TwoStage,
        polytope: Polytope,
        members: Floats,
        method: Method,
        context: Context,
    ) -> None:
        self._problem, self._polytope, self._members = problem, polytope, members
        self._recourse, self._context = Recourse(problem, method), context
        self._pool: list[int] = []
        self._sizes = np.count_nonzero(members, axis=1)

    def __call__(self, point: Floats, allowed: float) -> Separation:
        """`allowed` is the recourse cost above which a scenario is worth returning unproven."""
        open_ = np.full(len(self._members), True)
        if len(shields := self._polytope.shields):
            open_ &= ~self._members[:, point[shields] > 0.5].any(axis=1)
        found: dict[int, Scenario] = {}
        if open_.sum() > SEARCH_FIRST_ABOVE:
            self._search(point, open_, found)
        if max((s.cost for s in found.values()), default=-np.inf) <= allowed:
            self._context.report(f"proving the worst case over {open_.sum()} more realisations")
            self._try(point, np.flatnonzero(open_), open_, found)
        order = sorted(found, key=lambda member: -found[member].cost)[:KEPT]
        self._pool = list(dict.fromkeys([*order, *self._pool]))
        return Separation([found[member] for member in order], not open_.any())

    def _search(self, point: Floats, open_: Flags, found: dict[int, Scenario]) -> None:
        """Grow a member greedily, try the pool, then climb by changing one or two choices."""
        best = int(self._sizes.argmin())
        while len(step := self._near(best, 1, open_ & (self._sizes > self._sizes[best]))):
            if np.isnan(costs := self._try(point, step, open_, found)).all():
                return
            best = int(step[np.nanargmax(costs)])
        self._try(point, np.array([m for m in self._pool if open_[m]], np.intp), open_, found)
        climbed = set()
        while found and (best := max(found, key=lambda member: found[member].cost)) not in climbed:
            if np.isinf(found[best].cost):
                return
            climbed.add(best)
            self._try(point, self._near(best, 2, open_), open_, found)

    def _near(self, member: int, distance: int, among: Flags) -> Ints:
        apart = np.count_nonzero(self._members != self._members[member], axis=1)
        return np.flatnonzero(among & (apart <= distance))[:NEIGHBOURS]

    def _try(
        self, point: Floats, members: Ints, open_: Flags, found: dict[int, Scenario]
    ) -> Floats:
        context = self._context
        floor = max((s.cost for s in found.values() if np.isfinite(s.cost)), default=-np.inf)
        pieces = np.array_split(
            members, context.executor.workers if len(members) > NEIGHBOURS else 1
        )
        batches = [
            _Batch(
                self._problem.parameters,
                self._recourse,
                self._polytope,
                point,
                self._members[piece],
                floor,
                context.for_worker() if len(pieces) > 1 else context.nested(),
            )
            for piece in pieces
        ]
        results = (
            context.executor.map(_costliest, batches)
            if len(pieces) > 1
            else [_costliest(batches[0])]
        )
        for piece, (costs, records, calls) in zip(pieces, results, strict=True):
            open_[piece[~np.isnan(costs)]] = False
            found.update({int(piece[place]): scenario for place, scenario in records})
            context.solver_calls.update(calls)
        return np.concatenate([costs for costs, _, _ in results])
