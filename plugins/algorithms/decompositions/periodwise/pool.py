"""The vertices and trajectories that a periodwise search has met."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints
    from iegs_framework.solving import Context
    from iegs_framework.stages import TwoStage

    from .vertices import Vertices

NEW_PER_PERIOD = 2
RIVALS = 10
SEEDS = 4  # trajectories from an earlier search that start one over crowds


class Pool:
    """It starts with the calmest trajectory, if the set has any, and then those of the seeds."""

    def __init__(self, vertices: Vertices, seeds: Sequence[Floats], context: Context) -> None:
        seeds = [*vertices.polytope.seeds, *(seeds[:SEEDS] if vertices.crowds else ())]
        with context.unlimited():
            for values in (None, *seeds):
                vertices = vertices.with_trajectory(values, context)
        self.vertices, self._context = vertices, context
        self.trajectories: list[Ints] = []
        self.met = np.zeros(len(vertices), bool)
        self.weights = np.zeros(len(vertices))  # of the vertices, in the last master over the hull
        self.shares = np.zeros(0)  # of the trajectories, in the last master over them
        if (calm := self.best_trajectory(-1.0 - abs(vertices.choices).sum(axis=1))) is not None:
            self.add(calm)
        for seed in seeds:
            self.add(vertices.trajectory_of(seed))

    def best_trajectory(self, scores: Floats) -> Ints | None:
        return self.vertices.best_trajectory(scores, np.arange(len(self.vertices)), self._context)

    def critical(self) -> list[Floats]:
        """The values of the parameters on each trajectory, the weightiest first."""
        shares = np.pad(self.shares, (0, len(self.trajectories) - len(self.shares)))
        order = np.argsort(-shares, kind="stable")
        return [self.vertices.values(self.trajectories[k]) for k in order]

    def add(self, trajectory: Ints) -> None:
        if not any(np.array_equal(trajectory, known) for known in self.trajectories):
            self.trajectories.append(trajectory)
        self.met[trajectory] = True

    def add_extremes(self, problem: TwoStage) -> None:
        """Take in the vertices that nearly always matter, which spares a round or two."""
        vertices = self.vertices
        if not self.trajectories:
            return
        # A vertex that no trajectory can visit must not restrict the plan.
        extremes, calm = vertices.extremes(problem), self.trajectories[0]
        instead = vertices.usage[:, extremes] - vertices.usage[:, calm[vertices.period[extremes]]]
        room = vertices.budget - vertices.usage[:, calm].sum(axis=1)
        self.met[extremes[(instead <= room[:, None]).all(axis=0)]] = True

    def add_costliest(self, net_scores: Floats) -> None:
        """In each period, those that cost most beyond the price of the budgets that they use."""
        for period in np.unique(self.vertices.period):
            now = np.flatnonzero(self.vertices.period == period)
            above = now[net_scores[now] > net_scores[now[self.met[now]]].min()]
            self.met[above[np.argsort(-net_scores[above])[:NEW_PER_PERIOD]]] = True

    def add_rivals(self, scores: Floats) -> None:
        """Trajectories that are nearly the worst, lest the next plan just move the worst case."""
        random = np.random.default_rng(len(self.trajectories))
        for _ in range(RIVALS):
            shaken = scores * random.uniform(0.95, 1.05, len(scores))
            rival = self.vertices.best_trajectory(shaken, np.flatnonzero(self.met), self._context)
            if rival is not None:
                self.add(rival)

    def spread(self, per_period: int) -> None:
        """Add trajectories that visit each vertex about as often as the last hull weighed it."""
        if len(support := np.flatnonzero(self.weights > 1e-5)):
            among = np.union1d(support, self.trajectories[0])
            visiting = self.vertices.visiting(self.weights, among, self._context)
            for trajectory in islice(visiting, per_period * (self.vertices.period.max() + 1)):
                self.add(trajectory)
        self.shares = np.array([self.weights[t].sum() for t in self.trajectories])

    def drop_unweighted(self) -> None:
        """Keep the exact masters small: the vertices that are needed come back."""
        if self.weights.any():
            self.met = self.weights > 1e-4
            self.met[self.trajectories[0]] = True

    def grow_to(self, vertices: Vertices) -> None:
        """These start with the known ones."""
        more = (0, len(vertices) - len(self.vertices))
        self.met, self.weights = np.pad(self.met, more), np.pad(self.weights, more)
        self.vertices = vertices

    def forget_unused(self) -> None:
        """A crowd's vertices that no master has used are found again if they matter."""
        if not self.vertices.crowds:
            return
        kept = self.met | ~np.isin(self.vertices.period, list(self.vertices.crowds))
        kept[np.ravel(self.trajectories)] = True
        self.vertices, places = self.vertices.only(np.flatnonzero(kept)), np.cumsum(kept) - 1
        self.met, self.weights = self.met[kept], self.weights[kept]
        self.trajectories = [places[trajectory] for trajectory in self.trajectories]
