"""The recourse to every vertex of every period, under one plan."""

from __future__ import annotations

from contextlib import nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.stages import Recourse, Scenario, TwoStage

from ..warm_recourse import Estimator
from .crowds import CrowdSearch, Vertex

if TYPE_CHECKING:
    from iegs_framework.arrays import Flags, Floats, Ints
    from iegs_framework.solving import Context

    from .tally import Tally
    from .vertices import Vertices

PRICINGS = 25
LISTED_AT_ONCE = 2  # of a crowd's vertices, in a search at one set of prices


@dataclass(frozen=True)
class _Entry:
    state: Floats  # of the columns of its period's recourse
    cost: float
    exact: bool


class CostTable:
    """`vertices` grows by those of its crowds that turn out to be costly."""

    def __init__(
        self,
        view: TwoStage,
        vertices: Vertices,
        recourses: list[Recourse],
        point: Floats,
        context: Context,
        tally: Tally | None = None,
    ) -> None:
        self.vertices, self._view, self._recourses = vertices, view, recourses
        self.point, self._context = view.realised(point, vertices.polytope.nominal), context
        self._tally = tally
        self._searches: dict[int, CrowdSearch] = {}
        # No trajectory through a vertex that is not in the table costs more than this.
        self.ceiling = np.inf if vertices.crowds else -np.inf
        self._entries = self._solve_all()

    @property
    def costs(self) -> Floats:
        return np.array([entry.cost for entry in self._entries])

    @property
    def inexact(self) -> Flags:
        return np.array([not entry.exact for entry in self._entries])

    @property
    def scores(self) -> Floats:
        """The costs, with an infeasible vertex outweighing any trajectory without one."""
        costs = self.costs
        most = len(self._recourses) * 2 * np.abs(costs[np.isfinite(costs)]).max(initial=1) + 1
        return np.asarray(np.minimum(costs, most))

    def worst(self) -> Ints | None:
        # A search of the crowds that is cut short has still proven its ceiling.
        with self._context.unlimited() if self.vertices.crowds else nullcontext():
            everything = np.arange(len(self.vertices))
            return self.vertices.best_trajectory(self.scores, everything, self._context)

    def scenario(self, trajectory: Ints, size: int) -> Scenario:
        """Its periods' recourses as one, over the first `size` columns."""
        point, entries = self.point.copy(), [self._entries[vertex] for vertex in trajectory]
        for recourse, entry in zip(self._recourses, entries, strict=True):
            point[recourse.columns] = entry.state
        point[self._view.parameters] = self.vertices.values(trajectory)
        cost, exact = sum(e.cost for e in entries), all(e.exact for e in entries)
        return Scenario(point[:size], cost, exact=exact)

    def search_crowds(self, slack: float, solves: int) -> None:
        """Bring the ceiling within `slack` of the worst trajectory, with so many solves a crowd.

        The budgets are priced, which lets each period be searched alone.
        """
        crowds = len(self.vertices.crowds)
        for _ in range(PRICINGS if crowds else 0):
            known = len(self.vertices)
            if (mix := self.vertices.best_mix(self.scores, self._context)) is None:
                return
            self._search(mix[1], slack / crowds, solves)
            if self._context.clock.expired:
                return
            if len(self.vertices) == known or np.isinf(self.costs).any():
                break
        if not crowds or not solves or mix is None or (worst := self.worst()) is None:
            return
        # Whole trajectories may fall short of the best mix, and then lesser vertices can matter.
        shortfall = mix[0] @ self.scores[: len(mix[0])] - self.costs[worst].sum()
        if shortfall > slack and self.ceiling < np.inf:
            self._search(mix[1], slack - shortfall, solves)

    def _search(self, prices: Floats, slack: float, solves: int) -> None:
        """A trajectory costs at most its vertices' scores plus the price of the budgets."""
        vertices, ceilings = self.vertices, np.full(len(self._recourses), -np.inf)
        levels, charged = self._levels(prices), prices @ vertices.charges
        for period, crowd in vertices.crowds.items():
            level, known = levels[period], vertices.members_of(period)
            found, ceilings[period] = self._search_of(period).above(
                level, slack, charged[crowd.choices], known, solves
            )
            if self._context.clock.expired:
                return
            order = sorted(found, key=lambda vertex: -found[vertex])
            least = level + min(slack, 0) + 1e-9 * max(abs(level), 1) if level < np.inf else level
            listed = [v for v in order if found[v] > least][: LISTED_AT_ONCE if slack > 0 else None]
            others = [found[vertex] for vertex in order[len(listed) :]]
            ceilings[period] = max([ceilings[period], *others])
            self.vertices = self.vertices.with_more(period, _flags(listed, len(crowd.choices)))
            columns, search = self._recourses[period].columns, self._search_of(period)
            with self._context.unlimited():
                self._entries += [_entry(search.scenario(vertex), columns) for vertex in listed]
        if np.isfinite(levels := self._levels(prices)).all() and ceilings.max() < np.inf:
            highest = np.maximum(levels, ceilings)
            ceiling = prices @ vertices.budget + highest.sum() - (highest - ceilings).min()
            self.ceiling = min(self.ceiling, ceiling)

    def _levels(self, prices: Floats) -> Floats:
        """The best score in each period."""
        levels = np.full(len(self._recourses), -np.inf)
        np.maximum.at(levels, self.vertices.period, self.costs - prices @ self.vertices.usage)
        return levels

    def _search_of(self, period: int) -> CrowdSearch:
        if period not in self._searches:
            vertices, recourse = self.vertices, self._recourses[period]
            crowd, first = vertices.crowds[period], int(np.argmax(vertices.period == period))
            self._searches[period] = CrowdSearch(
                crowd,
                recourse,
                recourse.convex_around(self._entries[first].state),
                self.point,
                self._view.parameters,
                vertices.polytope.effect[:, crowd.choices],
                self._context,
            )
        return self._searches[period]

    def _solve_all(self) -> list[_Entry]:
        vertices, tasks = self.vertices, []
        groups = [np.flatnonzero(vertices.period == t) for t in range(len(self._recourses))]
        for recourse, group in zip(self._recourses, groups, strict=True):
            columns = self._view.parameters
            values = vertices.polytope.nominal + vertices.moves[group].toarray()
            if self._tally:
                handed, amounts = self._tally.handed_over(group, self.point)
                columns, values = np.append(columns, handed), np.hstack([values, amounts])
            tasks.append((recourse, self.point, columns, values))
        solved = [entry for column in self._context.map(_one_period, tasks) for entry in column]
        return [solved[place] for place in np.argsort(np.concatenate(groups))]


def _one_period(task: tuple[Recourse, Floats, Ints, Floats], context: Context) -> list[_Entry]:
    recourse, point, columns, values = task
    estimator, point, entries = Estimator(recourse, context, columns), point.copy(), []
    for realised in values:
        point[columns] = realised
        entries.append(_entry(estimator.best(point), recourse.columns))
    return entries


def _entry(scenario: Scenario, columns: Ints) -> _Entry:
    return _Entry(scenario.point[columns], scenario.cost, scenario.exact)


def _flags(vertices: list[Vertex], count: int) -> Flags:
    flags = np.zeros((len(vertices), count), bool)
    for row, vertex in zip(flags, vertices, strict=True):
        row[list(vertex)] = True
    return flags
