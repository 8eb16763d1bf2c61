"""The costliest vertices of a period that has too many to solve, by branch and bound.

A vertex that makes several moves is a weighted mean of points that make only one of them, each
stretched to the size of all together. The recourse's cost is convex in the parameters, so it is at
most the same mean of those points' costs: one solve for each move bounds every vertex. Where that
is too coarse, one move is fixed, and the others are stretched less.
"""

from __future__ import annotations

import copy
import heapq
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from ..warm_recourse import Estimator

if TYPE_CHECKING:
    from iegs_framework.arrays import Flags, Floats, Ints, Sparse
    from iegs_framework.solving import Context
    from iegs_framework.stages import Recourse, Scenario

    from .vertices import Crowd

Vertex = tuple[int, ...]  # the moves that it makes, in order
ROUNDING = 1e-9


@dataclass(order=True)
class _Node:
    """The vertices that make the `chosen` moves, and of the others only `free` ones.

    None scores more than `base` plus the `gains` of the free moves that it makes.
    """

    urgency: tuple[float, int]
    chosen: Vertex = field(compare=False)
    free: Ints = field(compare=False)
    base: float = field(compare=False)
    gains: Floats = field(compare=False)

    @property
    def ceiling(self) -> float:
        return -self.urgency[0]


@dataclass(frozen=True)
class _Ceilings:
    """Solves whose costs may be mixed. `roomy` is for the moves that only loosen inequalities."""

    usual: Estimator
    roomy: Estimator
    gives_room: Flags


class CrowdSearch:
    """For one plan. What it has solved is kept, so that a search at other prices is cheap.

    `point` has the plan and the nominal parameters, and `effect` is what each move adds to them.
    `convex` is a convex restriction of the recourse; without one, nothing is bounded.
    """

    def __init__(
        self,
        crowd: Crowd,
        recourse: Recourse,
        convex: Recourse | None,
        point: Floats,
        parameters: Ints,
        effect: Sparse,
        context: Context,
    ) -> None:
        self._crowd, self._context, self._point = crowd, context, point.copy()
        moved = np.unique(effect.nonzero()[0])
        self._columns, self._effect = parameters[moved], effect[moved].toarray()
        self._nominal, self._rules = point[self._columns], crowd.rules.matrix.toarray()
        self._exact = Estimator(recourse, context, self._columns)
        self._bounding: list[_Ceilings] = []
        if convex:
            plain = self._exact if convex is recourse else Estimator(convex, context, self._columns)
            self._bounding.append(_Ceilings(plain, plain, np.zeros(len(crowd.sizes), bool)))
            self._bounding += _wary(convex, self._columns, self._nominal, self._effect, context)
        self._costs: dict[tuple[Estimator, Vertex, int, float], float] = {}

    @property
    def solves(self) -> int:
        return len(self._costs)

    def above(
        self, level: float, slack: float, prices: Floats, known: Flags, solves: int
    ) -> tuple[dict[Vertex, float], float]:
        """Some vertices that are not `known`, with their scores, and a ceiling on all others'.

        A score is the cost less the moves' `prices`. The ceiling is at most `slack` above `level`
        and the best that is found, unless that takes more than so many `solves` in all.
        """
        seen = {tuple(np.flatnonzero(row).tolist()) for row in known}
        found: dict[Vertex, float] = {}

        def examine(vertex: Vertex) -> None:
            nonlocal level
            if vertex not in seen and self._is_member(vertex):
                seen.add(vertex)
                found[vertex] = self._cost(self._exact, vertex) - prices[list(vertex)].sum()
                level = max(level, found[vertex])

        free, ceiling = np.flatnonzero(self._crowd.rules.upper > 0), -np.inf
        waiting = [_Node((-np.inf, 0), (), free, np.inf, np.zeros(len(free)))]
        while waiting and level < np.inf:
            is_root = not waiting[0].chosen
            spent = self.solves > solves or self._context.clock.expired
            if not is_root and (waiting[0].ceiling <= level + slack or spent):
                break
            node = heapq.heappop(waiting)
            chosen, room = node.chosen, self._crowd.most - len(node.chosen)
            if (possible := self._possible(chosen, node.free)) is None:
                continue
            examine(chosen)
            if not room or not possible.any():
                continue
            free, base, gains = node.free[possible], node.base, node.gains[possible]
            if not is_root:
                with_each = base + gains + _largest(gains, room - 1)
                hopeless = with_each <= level + slack
                ceiling = max(ceiling, with_each[hopeless].max(initial=-np.inf))
                free, gains = free[~hopeless], gains[~hopeless]
            highest, hints = node.ceiling, gains
            if is_root or min(room, len(free)) > 1:
                base, gains, hints, most = self._linear_ceiling(chosen, free, prices)
                highest = min(highest, most)
            order = np.argsort(-hints, kind="stable")
            free, gains = free[order], gains[order]
            examine(self._greedy(chosen, free, hints[order]))
            for place, move in enumerate(free.tolist()):
                rest, own = slice(place + 1, None), base + gains[place]
                urgency = -min(highest, own + _largest(gains[rest], room - 1)), room
                longer = tuple(sorted((*chosen, move)))
                heapq.heappush(waiting, _Node(urgency, longer, free[rest], own, gains[rest]))
        return found, max(ceiling, waiting[0].ceiling) if waiting else ceiling

    def scenario(self, vertex: Vertex) -> Scenario:
        return self._exact.best(self._at(self._effect[:, vertex].sum(axis=1)))

    def _at(self, moved: Floats) -> Floats:
        self._point[self._columns] = self._nominal + moved
        return self._point

    def _linear_ceiling(
        self, chosen: Vertex, free: Ints, prices: Floats
    ) -> tuple[float, Floats, Floats, float]:
        """A node's base and gains, a guess at the gains, and the most that any vertex scores."""
        crowd, paid = self._crowd, prices[list(chosen)].sum()
        room, sizes = crowd.most - len(chosen), crowd.sizes
        reach = min(
            crowd.reach - sizes[list(chosen)].sum(), _largest(np.delete(sizes, chosen), room)
        )
        stretch = (reach / sizes[free]).clip(min=1)
        for way in self._bounding:
            if (base := self._cost(way.usual, chosen)) == np.inf:
                break
            costs = np.full(len(free), np.inf)
            for place, move in enumerate(free.tolist()):
                for by in (way.roomy, way.usual) if way.gives_room[move] else (way.usual,):
                    if costs[place] == np.inf:
                        costs[place] = self._cost(by, chosen, move, stretch[place])
                if costs[place] == np.inf and way is not self._bounding[-1]:
                    break
            else:
                gains = (costs - base) / stretch - prices[free]
                most = min(_largest(gains, room), (gains * stretch).max(initial=0))
                return base - paid, gains, gains, base - paid + most
        hints = np.zeros(len(free))
        if (base := self._cost(self._exact, chosen)) < np.inf:
            alone = [self._cost(self._exact, tuple(sorted((*chosen, m)))) for m in free.tolist()]
            hints = np.array(alone) - base - prices[free]
        return np.inf, np.zeros(len(free)), hints, np.inf

    def _possible(self, chosen: Vertex, free: Ints) -> Flags | None:
        """Which of the free moves the rules may still allow. None if they allow no vertex."""
        rules, weights = self._crowd.rules, self._rules[:, free]
        now, rise, fall = self._rules[:, chosen].sum(axis=1), weights.clip(0), weights.clip(None, 0)
        below = rules.row_upper + self._tolerance(now) - now - fall.sum(axis=1)
        beyond = now + rise.sum(axis=1) - rules.row_lower + self._tolerance(now)
        if (below < 0).any() or (beyond < 0).any():
            return None
        return np.asarray(((rise <= below[:, None]) & (-fall <= beyond[:, None])).all(axis=0))

    def _tolerance(self, sums: Floats) -> Floats:
        return np.asarray(ROUNDING * (np.abs(sums) + np.abs(self._rules).max(axis=1, initial=0)))

    def _is_member(self, vertex: Vertex) -> bool:
        return self._possible(vertex, np.zeros(0, np.intp)) is not None

    def _greedy(self, chosen: Vertex, free: Ints, gains: Floats) -> Vertex:
        for place, move in enumerate(free.tolist()):
            if len(chosen) == self._crowd.most or (gains[place] <= 0 and self._is_member(chosen)):
                break
            if self._possible((*chosen, move), free[place + 1 :]) is not None:
                chosen = *chosen, move
        return tuple(sorted(chosen))

    def _cost(self, by: Estimator, chosen: Vertex, move: int = 0, stretch: float = 0.0) -> float:
        """Infinite if no exact recourse is found."""
        if (key := (by, chosen, move, stretch)) not in self._costs:
            point = self._at(self._effect[:, chosen].sum(axis=1) + stretch * self._effect[:, move])
            scenario = by.feasible(point) if stretch else by.best(point)
            self._costs[key] = scenario.cost if scenario.exact else np.inf
        return self._costs[key]


def _largest(gains: Floats, count: int) -> float:
    """The most that so many of these add up to, or fewer."""
    return float(np.sort(gains[gains > 0])[::-1][:count].sum())


def _wary(
    recourse: Recourse, columns: Ints, nominal: Floats, effect: Floats, context: Context
) -> list[_Ceilings]:
    """A restriction whose inequalities allow for every move that tightens them, if any does.

    A stretched move may take more wind than a farm has, which only these would object to.
    """
    program, used = recourse.program, np.isin(columns, recourse.columns)
    places = np.searchsorted(recourse.columns, columns[used])
    inequality = sparse.diags_array(1.0 * (program.row_lower < program.row_upper))
    weights = sparse.csr_array(inequality @ program.matrix[:, places])
    if not weights.count_nonzero():
        return []
    shifts = sparse.csr_array(weights @ sparse.csr_array(effect[used]))
    rises, falls = shifts.maximum(0), (-shifts).maximum(0)
    lower, upper = program.row_lower + falls.sum(axis=1), program.row_upper - rises.sum(axis=1)
    tightens = np.isfinite(lower) @ falls + np.isfinite(upper) @ rises
    usual, roomy = copy.copy(recourse), copy.copy(recourse)
    roomy.program = program.replace(row_lower=lower, row_upper=upper)
    usual.program = program.replace(
        matrix=program.matrix - weights @ sparse.eye_array(program.size, format="csr")[places],
        row_lower=lower - weights @ nominal[used],
        row_upper=upper - weights @ nominal[used],
    )
    return [
        _Ceilings(
            Estimator(usual, context, columns), Estimator(roomy, context, columns), tightens == 0
        )
    ]
