"""A plan with a small copy of the recourse for each vertex that has been met."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.stages import Master

from .links import period_parts

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.stages import TwoStage

    from .pool import Pool
    from .tally import Tally


class PeriodMaster(Master):
    """`by_trajectory`, it pays for the worst trajectory in the pool, which is a relaxation.

    Otherwise it is a master over the *hull*: it pays for the worst mix of vertices that keeps the
    budgets on average. That needs no trajectories, and so settles in a few rounds, but proves no
    bound.
    """

    def __init__(
        self, view: TwoStage, pool: Pool, tally: Tally | None = None, *, by_trajectory: bool = False
    ) -> None:
        super().__init__(view)
        self._pool, self._by_trajectory = pool, by_trajectory
        vertices, blank, parts = pool.vertices, view.blank_point(), period_parts(view)
        met = np.unique(pool.trajectories) if by_trajectory else np.flatnonzero(pool.met)
        cost = np.zeros(len(vertices), np.intp)
        for vertex, move in zip(met, vertices.moves[met].toarray(), strict=True):
            point = view.realised(blank, vertices.polytope.nominal + move)
            part, own = parts[vertices.period[vertex]]
            part = tally.part_for(vertex, part) if tally else part
            [cost[vertex]] = self.add_copy(point, part, own).cost
        if by_trajectory:
            self._weighing = self.add_worst_of([cost[one] for one in pool.trajectories])
            return
        budget = vertices.budget
        self._prices = self.add_columns(len(budget), lower=0, cost=self.unit * budget)
        worst = self.add_columns(len(parts), cost=self.unit)
        charges = zip(self._prices, vertices.usage[:, met], strict=True)
        self._weighing = self.add_rows(
            [(worst[vertices.period[met]], 1), (cost[met], -1), *charges], lower=0
        )

    def weigh(self, duals: Floats) -> None:
        """Tell the pool how much each of its trajectories, or vertices, counted in a solution."""
        pool, weights = self._pool, duals[self._weighing] / self.unit
        if self._by_trajectory:
            pool.shares = weights
        else:
            pool.weights = np.zeros(len(pool.vertices))
            pool.weights[pool.met] = weights

    def budget_prices(self, x: Floats) -> Floats:
        """In a solution over the hull."""
        return self.unit * x[self._prices]
