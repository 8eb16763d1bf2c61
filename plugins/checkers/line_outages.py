"""The DC flows after the loss of each line in turn, from the flows before it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from iegs_framework import InputError
from iegs_framework.verification import Residual

from .dc import susceptances
from .timed import Timed

if TYPE_CHECKING:
    from iegs_framework.arrays import Flags, Floats, Ints, Sparse
    from iegs_framework.verification import Evidence

AT_ONCE = 128
# If other paths take less than this of a transfer, the grid is solved again without the line.
DOUBTFUL = 1e-5


def check_line_outages(evidence: Evidence) -> Iterator[Residual]:
    """The injections stay, so the other lines must take a lost one's flow from end to end."""
    case, lines = evidence.case, Timed(evidence.case, "lines")
    chosen, power = evidence.options["security"], evidence.summary["study"]["power"]
    if "susceptance" not in power:
        raise InputError(f"security cannot be verified under power '{power['name']}'")
    losable = np.isin(lines.ids, lines.ids if chosen == "lines" else chosen)
    susceptance = susceptances(lines, power["susceptance"])[0]
    ends = np.stack([case.table("buses").positions(lines[e]) for e in ("from_bus", "to_bus")])
    flows, working = evidence.values("lines.p_mw"), lines["in_service"]
    rating = np.where(np.isnan(lines["emergency_mw"]), lines["limit_mw"], lines["emergency_mw"])
    size = np.where(rating > 0, rating, np.abs(flows).max(initial=1))
    overload, culprit = np.zeros(flows.shape), np.zeros(flows.shape, np.intp)
    spared = np.zeros(flows.shape, bool)
    for state in np.unique(working, axis=0) if len(lines) else ():
        periods = np.flatnonzero((working == state).all(axis=1))
        rated = np.flatnonzero(state & np.isfinite(rating[periods]).any(axis=0))
        grid = _Grid(ends, np.where(state, susceptance, 0))
        spared[periods] = splitting = losable & grid.splitting()
        if not len(rated):
            continue
        for lost, shares in grid.detours(np.flatnonzero(state & losable & ~splitting)):
            shares = shares[rated]
            for t in periods:
                after = shares * flows[t, lost]
                after += flows[t, rated, None]
                np.abs(after, out=after)
                over = np.maximum(after.max(axis=1) - rating[t, rated], 0) / size[t, rated]
                over[np.isinf(rating[t, rated])] = 0
                worse = ~(over <= overload[t, rated]) & ~np.isnan(overload[t, rated])
                overload[t, rated[worse]] = over[worse]
                culprit[t, rated[worse]] = lost[after[worse].argmax(axis=1)]
    names = list(lines.ids)
    for line in np.flatnonzero((overload != 0).any(axis=0)):
        names[line] += f" after the loss of {lines.ids[culprit[overload[:, line].argmax(), line]]}"
    yield Residual("line_outages", names, overload)
    yield undeclared(evidence, "security", lines.ids, spared)


def undeclared(evidence: Evidence, key: str, names: Sequence[str], spared: Flags) -> Residual:
    """An outage that is not tested must be named in the summary, with its periods."""
    listed, periods = evidence.summary.get(key, {}).get("left_out", {}), evidence.case.periods
    silent = spared.astype(float)
    for k in np.flatnonzero(spared.any(axis=0)).tolist():
        silent[np.isin([*map(str, periods)], [*map(str, listed.get(names[k], ()))]), k] = 0
    return Residual("outages_left_out", names, silent)


class _Grid:
    """A line that is out has a susceptance of 0."""

    def __init__(self, ends: Ints, susceptance: Floats) -> None:
        self._ends, self._susceptance = ends, susceptance
        self._buses, count = int(ends.max()) + 1, len(susceptance)
        places = np.tile(np.arange(count), 2), ends.ravel()
        self._leaving = sparse.csr_array((np.repeat([1.0, -1.0], count), places))
        self._couplers = np.isinf(susceptance)

    def detours(self, lines: Ints) -> Iterator[tuple[Ints, Floats]]:
        """What every line gains for each MW that these carried. They must split nothing."""
        whole = _Solver(self._leaving, self._susceptance)
        for first in range(0, len(lines), AT_ONCE):
            lost = lines[first : first + AT_ONCE]
            shares, own = whole.flows(self._leaving[lost].T.toarray()), (lost, np.arange(len(lost)))
            elsewhere = 1 - shares[own]
            shares /= elsewhere
            for k in np.flatnonzero(~(np.abs(elsewhere) > DOUBTFUL) | self._couplers[lost]):
                without = np.where(np.arange(len(shares)) == lost[k], 0, self._susceptance)
                shares[:, [k]] = _Solver(self._leaving, without).flows(
                    self._leaving[[lost[k]]].T.toarray()
                )
            shares[own] = -1
            yield lost, shares

    def splitting(self) -> Flags:
        """A line splits an island if it is on no loop. Each line outside a tree closes one."""
        present = np.flatnonzero(self._susceptance)
        around: list[list[tuple[int, int]]] = [[] for _ in range(self._buses)]
        for line, (one, other) in zip(
            present.tolist(), self._ends.T[present].tolist(), strict=True
        ):
            around[one].append((other, line))
            around[other].append((one, line))
        depth, towards_root = dict[int, int](), dict[int, tuple[int, int]]()
        for root in (bus for bus in range(self._buses) if bus not in depth):
            depth[root], queue = 0, [root]
            for bus in queue:
                for other, line in around[bus]:
                    if other not in depth:
                        depth[other], towards_root[other] = depth[bus] + 1, (bus, line)
                        queue.append(other)
        splitting = np.zeros(len(self._susceptance), bool)
        splitting[[line for _, line in towards_root.values()]] = True
        for closing in self._ends.T[present[~splitting[present]]].tolist():
            while closing[0] != closing[1]:
                closing.sort(key=depth.__getitem__)
                closing[1], line = towards_root[closing[1]]
                splitting[line] = False
        return splitting


class _Solver:
    """Lines of infinite susceptance make their buses one, and carry what the others leave over."""

    def __init__(self, leaving: Sparse, susceptance: Floats) -> None:
        self._leaving, rigid = leaving, np.isinf(susceptance)
        couplers = self._leaving[rigid]
        node = connected_components(couplers.T @ couplers, directed=False)[1]
        self._merged = sparse.csr_array((np.ones(len(node)), (node, np.arange(len(node)))))
        self._by_lines = _Laplacian(self._leaving @ self._merged.T, np.where(rigid, 0, susceptance))
        self._by_couplers = _Laplacian(self._leaving, 1.0 * rigid) if rigid.any() else None

    def flows(self, injections: Floats) -> Floats:
        flows = self._by_lines.flows(self._merged @ injections)
        if self._by_couplers:
            flows += self._by_couplers.flows(injections - self._leaving.T @ flows)
        return flows


class _Laplacian:
    def __init__(self, leaving: Sparse, weights: Floats) -> None:
        from scipy.sparse.linalg import splu

        joined = leaving[weights != 0]
        island = connected_components(joined.T @ joined, directed=False)[1]
        self._free = np.ones(len(island), bool)
        self._free[np.unique(island, return_index=True)[1]] = False
        self._driven = sparse.diags_array(weights) @ leaving[:, self._free]
        try:
            self._solve = splu(sparse.csc_array(leaving[:, self._free].T @ self._driven)).solve
        except RuntimeError:  # Reactances cancel, and the flows have no value.
            self._solve = lambda injections: injections * np.nan

    def flows(self, injections: Floats) -> Floats:
        flows: Floats = self._driven @ self._solve(injections[self._free])
        return flows
