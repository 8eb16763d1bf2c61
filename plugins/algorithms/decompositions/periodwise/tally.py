"""Handovers that follow a running tally of the deviations so far.

Where the plan fixes what each period hands over, a store cannot answer a deviation at all. Here a
period's recourse depends on its vertex and on the tally, a small whole number, so the periods can
still be solved one by one: a *cell* is a vertex with the tally that it starts from.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from iegs_framework.program import Extension

if TYPE_CHECKING:
    from iegs_framework.arrays import Flags, Floats, Ints
    from iegs_framework.program import Program
    from iegs_framework.solving import Context
    from iegs_framework.stages import TwoStage

    from .links import Handovers
    from .vertices import Vertices

MOST_CELLS = 8000


@dataclass(frozen=True, eq=False)
class Tally:
    """A handover is the plan's own, plus its slope times the tally."""

    view: TwoStage
    cells: Vertices
    vertex: Ints  # of each cell
    before: Ints
    after: Ints
    columns: Ints  # the handovers from one period to the very next
    giver: Ints
    slopes: Ints  # a column of the plan for each

    @classmethod
    def each(
        cls, view: TwoStage, handovers: Handovers, vertices: Vertices, context: Context
    ) -> Iterator[Tally]:
        """Those with few enough cells: one that counts shortages, and one that counts surpluses."""
        adjacent = handovers.taker == handovers.giver + 1
        if vertices.crowds or not adjacent.any():
            return
        extension = Extension(view.program)
        slopes = extension.add_columns(int(adjacent.sum()))
        wider = view.with_program(extension.build())
        moves = vertices.supplies(view)
        for counts in ((moves < 0).sum(axis=1), (moves > 0).sum(axis=1)):
            if counts.any() and (found := _cells(vertices, counts, context)):
                vertex, before = found
                after = before + counts[vertex]
                cells = _chained(vertices.only(vertex), before, after)
                own = handovers.columns[adjacent], handovers.giver[adjacent]
                yield cls(wider, cells, vertex, before, after, *own, slopes)

    def corners(self, vertices: Flags) -> Flags:
        """These vertices' cells with the lowest tally and the highest. The rest lie between."""
        lowest, highest = np.full(len(vertices), self.before.max()), np.zeros(len(vertices), int)
        np.minimum.at(lowest, self.vertex, self.before)
        np.maximum.at(highest, self.vertex, self.before)
        ends = (self.before == lowest[self.vertex]) | (self.before == highest[self.vertex])
        return np.asarray(vertices[self.vertex] & ends)

    def part_for(self, cell: int, part: Program) -> Program:
        """Its period's constraints, with the slopes' terms."""
        own, [tallies] = self._tallies(np.array([cell]))
        places = self.columns[own], self.slopes[own]
        follow = sparse.csr_array((1.0 * tallies, places), (part.size, part.size))
        matrix = sparse.csr_array(part.matrix + part.matrix @ follow)
        matrix.eliminate_zeros()
        return part.replace(matrix=matrix)

    def handed_over(self, cells: Ints, point: Floats) -> tuple[Ints, Floats]:
        """The handovers to and from some cells of one period, and their values in each."""
        own, tallies = self._tallies(cells)
        return self.columns[own], point[self.columns[own]] + tallies * point[self.slopes[own]]

    def _tallies(self, cells: Ints) -> tuple[Ints, Ints]:
        period = self.cells.period[cells[0]]
        own = np.flatnonzero((self.giver == period) | (self.giver == period - 1))
        given = self.giver[own] == period
        return own, np.where(given, self.after[cells, None], self.before[cells, None])


def _cells(vertices: Vertices, counts: Ints, context: Context) -> tuple[Ints, Ints] | None:
    """Each vertex with each tally that a trajectory may have before it, and perhaps more."""
    everything = np.arange(len(vertices))
    if (furthest := vertices.best_trajectory(counts.astype(float), everything, context)) is None:
        return None
    tallies, cells = np.zeros(1, np.intp), np.zeros((2, 0), np.intp)
    for period in np.unique(vertices.period):
        pairs = np.reshape(np.meshgrid(everything[vertices.period == period], tallies), (2, -1))
        after = pairs[1] + counts[pairs[0]]
        possible = after <= counts[furthest].sum()
        tallies, cells = np.unique(after[possible]), np.hstack([cells, pairs[:, possible]])
        if cells.shape[1] > MOST_CELLS:
            return None
    return cells[0], cells[1]


def _chained(cells: Vertices, before: Ints, after: Ints) -> Vertices:
    """With more budgets, which say that each period starts from the tally that the last left."""
    period = np.arange(cells.period.max())[:, None]
    rows = (cells.period == period) * after - (cells.period == period + 1) * before
    usage = np.vstack([cells.usage, rows, -rows])
    return replace(cells, usage=usage, budget=np.append(cells.budget, np.zeros(2 * len(rows))))
