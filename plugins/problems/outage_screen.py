"""Many line outages checked against one dispatch at once, by distribution factors."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from iegs_framework.program import FEASIBLE
from iegs_framework.stages import Polytope, Screen

if TYPE_CHECKING:
    from iegs_framework.arrays import Flags, Floats, Ints
    from iegs_framework.modelling import Stage
    from iegs_framework.solving import Staged

MOST_LINES = 6  # in one attack; every subset of them is tested for being a cut


@dataclass(frozen=True, eq=False)
class OutageScreen(Screen):
    """Attacks that make the same islands, and take out the same units, form a group.

    Within it a dispatch stays balanced, so it suits every attack under which the DC flows keep to
    their limits. Flows are in the scale of their columns.
    """

    columns: Ints  # of the flows, as periods by lines
    line_of: Ints  # each choice's line, or −1
    incidence: Floats  # lines by buses
    stiffness: Floats  # flow per degree
    shift: Floats  # the flow that a line's phase shift takes from it
    lowest: Floats
    highest: Floats
    labels: Ints  # a set of lines is a cut exactly if their labels cancel

    @classmethod
    def of(cls, real: Stage, staged: Staged, polytope: Polytope) -> OutageScreen:
        lines, buses, compiled = real.case.table("lines"), real.case.table("buses"), staged.recourse
        columns = compiled.columns("lines.p_mw")
        scale = compiled.column_scale[columns[0]]
        stiffness = (
            np.array([real["lines.mw_per_degree"][id, real.periods[0]] for id in lines.ids]) / scale
        )
        attacked = np.searchsorted(staged.problem.parameters, compiled.columns("lines.attacked")[0])
        hit = polytope.effect[attacked].toarray() != 0
        start, end = buses.positions(lines["from_bus"]), buses.positions(lines["to_bus"])
        angles = np.stack([lines["angle_min_deg"], lines["angle_max_deg"]])
        by_angle = np.sort(stiffness * (angles - lines["shift_deg"]), axis=0)
        return cls(
            columns,
            np.where(hit.any(axis=0), hit.argmax(axis=0), -1),
            np.eye(len(buses))[start] - np.eye(len(buses))[end],
            stiffness,
            stiffness * lines["shift_deg"],
            np.maximum(-lines["limit_mw"] / scale, by_angle[0]),
            np.minimum(lines["limit_mw"] / scale, by_angle[1]),
            _cycle_labels(start, end),
        )

    def groups(self, members: Floats) -> Iterator[tuple[Floats | None, Ints]]:
        choices = _listed(members != 0)
        if choices.shape[1] > MOST_LINES:
            yield None, np.arange(len(members))
            return
        line = np.append(self.line_of, -1)[choices]
        labels, common = np.where(line >= 0, self.labels[line], 0), line < 0
        for size in range(1, choices.shape[1] + 1):
            for subset in map(list, combinations(range(choices.shape[1]), size)):
                common[:, subset] |= (np.bitwise_xor.reduce(labels[:, subset], axis=1) == 0)[
                    :, None
                ]
        roots, group = np.unique(
            np.sort(np.where(common, choices, -1), axis=1), axis=0, return_inverse=True
        )
        owns = np.split(
            np.argsort(group.ravel(), kind="stable"), np.cumsum(np.bincount(group.ravel()))[:-1]
        )
        for root, own in zip(roots, owns, strict=False):
            yield np.isin(np.arange(members.shape[1]), root).astype(float), own

    def within(self, root: Floats, members: Floats) -> Callable[[Floats, Ints], Flags]:
        count = len(self.stiffness)
        working = ~np.isin(np.arange(count), self.line_of[root != 0])
        incidence = sparse.csr_array(self.incidence)
        factors = np.pad(self._factors(working), (0, 1))  # The last is no line.
        out = np.append(self.line_of, count)[_listed((members != 0) & (root == 0))]
        own = np.eye(out.shape[1]) - factors[out[:, :, None], out[:, None, :]]
        solvable = np.abs(np.linalg.det(own)) > 1e-9
        inverse = np.linalg.inv(np.where(solvable[:, None, None], own, np.eye(out.shape[1])))

        def suits(point: Floats, places: Ints) -> Flags:
            fits: Flags = solvable[places]
            for flows in point[self.columns]:
                shift = working * self.shift
                before = np.append(factors[:-1, :-1] @ (flows + shift) - shift, 0)
                alive = places[fits]
                transfers = np.einsum("nij,nj->ni", inverse[alive], before[out[alive]])
                after = before + sum(
                    factors.T[out[alive, k]] * transfers[:, [k]] for k in range(out.shape[1])
                )
                carrying = np.tile(np.append(working, False), (len(alive), 1))
                np.put_along_axis(carrying, out[alive], False, axis=1)
                after, carrying = (after * carrying)[:, :count], carrying[:, :count]
                within = (self.lowest - 1e-9 <= after) & (after <= self.highest + 1e-9) | ~carrying
                # Where reactances of both signs nearly cancel, the factors are not to be trusted.
                balanced = np.abs((after - flows) @ incidence) <= FEASIBLE
                fits[fits] = within.all(axis=1) & balanced.all(axis=1)
            return fits

        return suits

    def _factors(self, working: Flags) -> Floats:
        """The flow that each line takes of a transfer between another's ends; 0 at a resonance."""
        joined = sparse.csr_array(self.incidence[working])
        _, grounded = np.unique(connected_components(joined.T @ joined)[1], return_index=True)
        incidence = np.delete(self.incidence, grounded, axis=1)
        weighted = (working * self.stiffness)[:, None] * incidence
        try:
            factors: Floats = weighted @ np.linalg.solve(incidence.T @ weighted, incidence.T)
        except np.linalg.LinAlgError:
            return np.zeros((len(working), len(working)))
        return factors


def _listed(marks: Flags) -> Ints:
    """The places of each row's marks, padded with −1."""
    rows, places = np.nonzero(marks)
    counts = marks.sum(axis=1)
    listed = np.full((len(marks), max(counts.max(initial=0), 1)), -1)
    listed[rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]] = places
    return listed


def _cycle_labels(start: Ints, end: Ints) -> Ints:
    """Each loop gets random bits, and each line the XOR of its loops: a cut crosses each evenly."""
    labels, random = np.zeros(len(start), np.intp), np.random.default_rng(0)
    forest: nx.Graph[int] = nx.Graph()
    for line, ends in enumerate(zip(start.tolist(), end.tolist(), strict=True)):
        forest.add_nodes_from(ends)
        if nx.has_path(forest, *ends):
            path = nx.utils.pairwise(nx.shortest_path(forest, *ends))
            labels[[line, *(forest.edges[step]["line"] for step in path)]] ^= random.integers(2**62)
        else:
            forest.add_edge(*ends, line=line)
    return labels
