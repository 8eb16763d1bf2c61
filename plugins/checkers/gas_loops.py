"""Whether the drops of pressure cancel around every loop, relative to their own size.

A short, wide pipe loses so little pressure that any flow fits the reported pressures. So this check
asks whether there are pressures that give the reported flows and keep every limit exactly. There
are, unless the falls in log pressure that the elements allow cannot add up to 0 around some loop.
A node's limits are a link to a datum, so a path from one limit to another is a loop too.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from iegs_framework.arrays import Flags, Floats, Ints
from iegs_framework.verification import Residual

from .timed import Timed

# A flow may be off by this share of itself, and by this share of the network's demand.
OF_THE_FLOW, OF_THE_DEMAND = 1e-4, 1e-6
# Less than this share of the demand is next to nothing, and may circle where it meets no limit.
CARRIES_FLOW = 1e-3
ROUNDING = 1e-14
# Slacks are added up as whole multiples of this, so that sums of very different sizes are exact.
GRAIN = 1e-40
DATUM = -1


class Links(NamedTuple):
    """Elements between two nodes. The last axis of each array is the elements'."""

    ends: Ints  # from and to
    slack: Floats  # either way, by period: how much higher than reported the far end may be
    size: Floats  # by period, the fall by friction
    idle: Floats  # by period, the fall at a flow of next to nothing
    limited: Flags  # by period, whether next to nothing more or less would meet a limit


class Step(NamedTuple):
    """One way along a link, with its slack in grains."""

    start: int
    end: int
    slack: int
    link: int


class Loops:
    """Collects the links between the nodes, and then looks for a loop that cannot close."""

    def __init__(self, nodes: Timed, pressure: Floats, demand: float) -> None:
        self._nodes, self._pressure, self._demand = nodes.table, pressure, demand
        places, none = np.arange(len(nodes)), np.zeros(pressure.shape)
        slack = np.stack(
            [_log_ratio(pressure, nodes["p_min_bar"]), _log_ratio(nodes["p_max_bar"], pressure)]
        )
        ends = np.stack([places, np.full_like(places, DATUM)])
        self._ids = list(nodes.ids)
        self._links = [Links(ends, slack + ROUNDING * np.abs(slack), none, none, none == 0)]

    def friction(self, flow: Floats, resistance: Floats | float, squares: Floats) -> Floats:
        """As `falls`, for a drop of resistance·f·|f|."""
        return self.falls(flow, lambda near: resistance * near * np.abs(near), squares)

    def falls(self, flow: Floats, drop: Callable[[Floats], Floats], squares: Floats) -> Floats:
        """The least and most fall that a flow allows, and the fall at next to no flow.

        `drop` gives the difference of both ends' squared pressures, and `squares` is their sum.
        """
        doubt = OF_THE_FLOW * np.abs(flow) + OF_THE_DEMAND * self._demand
        flows = flow - doubt, flow + doubt, 0 * flow + CARRIES_FLOW * self._demand
        falls: Floats = np.arctanh((np.stack([*map(drop, flows)]) / squares).clip(-1, 1))
        return falls

    def near_limits(self, flow: Floats, low: Floats, high: Floats) -> Flags:
        near: Flags = np.minimum(flow - low, high - flow) < CARRIES_FLOW * self._demand
        return near

    def add_friction(
        self, branches: Timed, falls: Floats, limited: Flags, lift: Floats | float = 0.0
    ) -> None:
        """`falls` are as from `falls`. Gravity's `lift` comes on top of them."""
        least, most, idle = falls
        ends, slack = self._slack(branches, least, most, lift)
        size = np.nan_to_num(np.minimum(np.abs(least), np.abs(most)), posinf=0.0)
        self._ids += branches.ids
        self._links.append(Links(ends, slack, size, idle, limited))

    def add(self, branches: Timed, least: Floats, most: Floats, limited: Flags | bool) -> None:
        """Equipment that keeps log(p_from / p_to) within a range, whatever its flow."""
        none = np.zeros(least.shape)
        self._ids += branches.ids
        self._links.append(
            Links(*self._slack(branches, least, most), none, none, (none == 0) & limited)
        )

    def residual(self) -> Residual:
        """What a loop cannot cancel, over the sum of its falls, at the link that falls most."""
        ends, slack, size, idle, limited = (
            np.concatenate(parts, axis=-1) for parts in zip(*self._links, strict=True)
        )
        # Pressures of 0, and values that are no numbers, are left to the other checks.
        slack[~np.isfinite(slack)] = np.inf
        missed = np.zeros(size.shape)
        for t in range(len(size)):
            if loop := _broken_loop(Links(ends, slack[:, t], size[t], idle[t], limited[t])):
                links = np.array([step.link for step in loop])
                lacking = -GRAIN * sum(step.slack for step in loop)
                worst = links[size[t, links].argmax()]
                missed[t, worst] = lacking / max(size[t, links].sum(), lacking)
        return Residual("loop_drops", self._ids, missed)

    def _slack(
        self, branches: Timed, least: Floats, most: Floats, lift: Floats | float = 0.0
    ) -> tuple[Ints, Floats]:
        ends = np.stack([self._nodes.positions(branches[f"{e}_node"]) for e in ("from", "to")])
        reported = _log_ratio(self._pressure[:, ends[0]], self._pressure[:, ends[1]])
        slack = np.stack([reported - lift - least, most - (reported - lift)])
        return ends, slack + ROUNDING * (np.abs(reported) + np.abs(lift))


def _broken_loop(links: Links) -> list[Step]:
    """A loop of one period that cannot close, even if next to nothing circles where it may."""
    steps = _steps(links.ends, links.slack)
    if not (loop := _short_loop(steps)):
        return loop
    strict = _meshed_with_limits(steps, links.limited)
    eased = np.zeros(len(links.idle), bool)
    while loop:
        members = [step.link for step in loop]
        if strict.intersection(members) or eased[members].all():
            break
        eased[members] = True
        loop = _short_loop(_steps(links.ends, links.slack + np.where(eased, links.idle, 0)))
    return loop


def _meshed_with_limits(steps: list[Step], limited: Flags) -> set[int]:
    """The links that are limited, or that share a loop with a flow that is."""
    import networkx as nx

    # Each link is a vertex between its two nodes, which keeps parallel ones apart. Nodes are
    # numbered after the links.
    graph: nx.Graph[int] = nx.Graph()
    for start, end, _, link in steps:
        if DATUM not in (start, end):
            nx.add_path(graph, [len(limited) + start, link, len(limited) + end])
    found = set(np.flatnonzero(limited).tolist())
    meshes: Iterable[Any] = nx.biconnected_components(graph)
    for mesh in meshes:
        members = [vertex for vertex in mesh if vertex < len(limited)]
        if limited[members].any():
            found.update(members)
    return found


def _log_ratio(one: Floats, other: Floats) -> Floats:
    """log(one / other), to full precision however close they are."""
    ratio: Floats = np.sign(one - other) * np.log1p(np.abs(one - other) / np.minimum(one, other))
    return ratio


def _steps(ends: Ints, slacks: Floats) -> list[Step]:
    """Both ways along each link, unless its slack makes up for all that the others lack."""
    lacking = -slacks.clip(max=0).sum()
    return [
        Step(int(ends[way, link]), int(ends[1 - way, link]), int(slacks[way, link] / GRAIN), link)
        for way, link in np.argwhere(slacks < lacking).tolist()
    ]


def _short_loop(steps: list[Step]) -> list[Step]:
    """A loop whose slacks add up to less than 0, by Bellman and Ford; empty if there is none."""
    level: dict[int, int] = defaultdict(int)
    reached_by: dict[int, Step] = {}
    while True:
        node = None
        for step in steps:
            if level[step.start] + step.slack < level[step.end]:
                level[step.end], reached_by[step.end] = level[step.start] + step.slack, step
                node = step.end
        if node is None:
            return []
        trail: dict[int, Step] = {}
        while node in reached_by and node not in trail:
            trail[node] = reached_by[node]
            node = trail[node].start
        if node in trail:
            return list(trail.values())[list(trail).index(node) :]
        steps = steps[::-1]
