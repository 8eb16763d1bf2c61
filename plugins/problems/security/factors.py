"""Line outage distribution factors: where a line's flow goes when the line is lost."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from iegs_framework import InputError

if TYPE_CHECKING:
    from iegs_framework import Case
    from iegs_framework.arrays import Flags, Floats, Ints

BLOCK = 256  # outages that are solved for at once
NEGLIGIBLE, SINGULAR = 1e-12, 1e-7


class OutageFactors:
    """After the loss of line k, line l carries f_l + factor[l, k]·f_k, in one state of the grid.

    To lose k is to put in series with it the phase shift that cancels its flow. So its factors are
    the flows that such a shift drives, over minus its own. That needs no susceptance, and holds for
    lines without reactance too. Shifts that are there already are part of f.
    """

    def __init__(
        self, case: Case, mw_per_degree: Floats, working: Flags, losable: Flags, rated: Flags
    ) -> None:
        self._lines, buses = case.table("lines"), case.table("buses")
        self._ends = np.stack([buses.positions(self._lines[e]) for e in ("from_bus", "to_bus")])
        carrying, rigid = working & (mw_per_degree != 0), working & np.isinf(mw_per_degree)
        self.splitting: Flags = losable & self._bridges(carrying)
        self.outages: Ints = np.flatnonzero(losable & working & ~self.splitting)
        self.watched: Ints = np.flatnonzero(rated & working)
        self._kept: list[tuple[Ints, Floats]] = []
        if not self.size:
            return
        # In a loop of lines without reactance, each takes over from another unnoticed.
        looped = rigid & ~self._bridges(rigid)
        for line in np.flatnonzero(looped & rated)[:1]:
            raise self._refusal(
                line,
                "is 0 all round a loop, so nothing says how much of a lost line's flow this line "
                "takes; give the loop a small reactance, or its lines no limit",
            )
        self._moves = carrying & ~looped
        self._solved = np.flatnonzero(self._moves | self._forest(looped))
        self._system = self._factored(mw_per_degree[self._solved], len(buses))

    @property
    def size(self) -> int:
        return len(self.watched) * len(self.outages)

    def keep(self) -> None:
        """Spend the memory that saves computing them for every test."""
        self._kept = list(self.blocks())

    def blocks(self) -> Iterator[tuple[Ints, Floats]]:
        """Some outages at a time, with the factors as watched lines by those outages."""
        if self._kept or not self.size:
            yield from self._kept
            return
        for outages in np.split(self.outages, range(BLOCK, len(self.outages), BLOCK)):
            factors, moving = np.zeros((len(self._lines), len(outages))), self._moves[outages]
            factors[np.ix_(self._solved, moving)] = self._of(outages[moving])
            factors[np.abs(factors) < NEGLIGIBLE] = 0
            yield outages, factors[self.watched]

    def _of(self, outages: Ints) -> Floats:
        own = np.searchsorted(self._solved, outages), np.arange(len(outages))
        shifts = np.zeros((self._system.shape[0], len(outages)), order="F")
        shifts[own] = 1
        flows: Floats = self._system.solve(shifts)[: len(self._solved)]
        for line in outages[np.abs(flows[own]) <= SINGULAR * np.abs(flows).max(axis=0)][:1]:
            raise self._refusal(
                line,
                "leaves reactances that cancel round a loop when this line is lost, so the flows "
                "then have no value; list the other lines in problem.security",
            )
        return flows / -flows[own]

    def _factored(self, mw_per_degree: Floats, buses: int) -> Any:
        """x·f − (θ_from − θ_to) = shift on each line, and no net flow out of any bus."""
        count, reactance = len(self._solved), 1 / mw_per_degree
        reactance /= np.median(np.abs(reactance[reactance != 0])) if reactance.any() else 1
        places = np.tile(np.arange(count), 2), self._ends[:, self._solved].ravel()
        incidence = sparse.csc_array((np.repeat([1.0, -1.0], count), places), (count, buses))
        island = connected_components(incidence.T @ incidence, directed=False)[1]
        free = incidence[:, np.delete(np.arange(buses), np.unique(island, return_index=True)[1])]
        if not count:
            return splu(sparse.eye_array(1, format="csc"))
        matrix = sparse.block_array([[sparse.diags_array(reactance), -free], [free.T, None]])
        known = np.random.default_rng(0).uniform(1, 2, matrix.shape[0])
        try:
            system = splu(sparse.csc_array(matrix))
            if reactance.min() >= 0 or np.allclose(system.solve(matrix @ known), known, SINGULAR):
                return system
        except RuntimeError:
            pass
        raise self._refusal(
            self._solved[reactance.argmin()],
            "is among reactances that cancel round a loop, so the flows after the loss of a line "
            "have no value",
        )

    def _bridges(self, present: Flags) -> Flags:
        graph: Any = nx.MultiGraph()
        graph.add_edges_from((*self._ends[:, k].tolist(), k) for k in np.flatnonzero(present))
        bridges = [next(iter(graph[one][other])) for one, other in nx.bridges(graph)]
        return np.isin(np.arange(len(present)), bridges)

    def _forest(self, present: Flags) -> Flags:
        joined: nx.utils.UnionFind[int] = nx.utils.UnionFind()
        forest = np.zeros(len(present), bool)
        for line in np.flatnonzero(present):
            one, other = self._ends[:, line].tolist()
            forest[line] = joined[one] != joined[other]
            joined.union(one, other)
        return forest

    def _refusal(self, line: int, message: str) -> InputError:
        return InputError(self._lines.fault(self._lines.ids[line], "x_pu", message))
