"""Where voltage angles are held, and where phase shifts put the others."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from math import cos, radians, sin
from typing import TYPE_CHECKING

import networkx as nx
import numpy as np

if TYPE_CHECKING:
    from iegs_framework import Case
    from iegs_framework.arrays import Floats

ROUNDING_DEG = 1e-12  # what adding up shifts can leave over


def held_angles(case: Case) -> dict[str, float]:
    """The fixed angles, and 0 at the reference bus of each island that has none."""
    fixed = {b.id: b.fixed_angle_deg for b in case.table("buses") if b.fixed_angle_deg is not None}
    return dict.fromkeys(case.topology.reference_buses(), 0.0) | fixed


def wrapped(degrees: float) -> float:
    """The same direction, above −180° and up to 180°."""
    return 180 - (180 - degrees) % 360


def direction(degrees: float) -> complex:
    """exp(j·angle), with exact zeros at right angles, where a solver would see tiny entries."""
    return complex(round(cos(radians(degrees)), 15), round(sin(radians(degrees)), 15))


@dataclass(frozen=True)
class Forest:
    """The stiffest lines that join each bus to one root, and the angles if they carry nothing."""

    lines: set[str]
    idle_deg: dict[str, float]
    depth: dict[str, int]

    @classmethod
    def grown(cls, case: Case, roots: Mapping[str, float], weakness: Floats) -> Forest:
        lines = list(case.table("lines"))
        joined: nx.utils.UnionFind[str] = nx.utils.UnionFind()
        joined.union(*roots)
        graph: nx.Graph[str] = nx.empty_graph(roots)
        for line in (lines[k] for k in np.argsort(weakness, kind="stable")):
            if joined[line.from_bus] != joined[line.to_bus]:
                joined.union(line.from_bus, line.to_bus)
                graph.add_edge(line.from_bus, line.to_bus, line=line)
        forest = cls(set(), dict(roots), dict.fromkeys(roots, 0))
        for near, far in (step for root in roots for step in nx.bfs_edges(graph, root)):
            line = graph.edges[near, far]["line"]
            delay = line.shift_deg if line.from_bus == near else -line.shift_deg
            forest.lines.add(line.id)
            forest.idle_deg[far] = forest.idle_deg[near] - delay
            forest.depth[far] = forest.depth[near] + 1
        return forest


@dataclass(frozen=True)
class Grid:
    """The lines in DC flow, with each angle counted from where the shifts along a forest put it."""

    mw_per_degree: Floats
    idle_deg: dict[str, float]
    loop_shift: Floats  # what is left of each line's shift, which drives flow round a loop
    also_held: dict[str, float]  # the fixed angles beyond each island's first, less the idle ones
    can_idle: bool  # whether no flow at all obeys every shift and angle limit

    @classmethod
    def of(cls, case: Case, mw_per_degree: Floats) -> Grid:
        lines, held = case.table("lines"), held_angles(case)
        roots = {bus: held.pop(bus) for bus in case.topology.reference_buses()}
        idle = Forest.grown(case, roots, -np.abs(mw_per_degree)).idle_deg
        left = np.array([k.shift_deg - (idle[k.from_bus] - idle[k.to_bus]) for k in lines])
        left[np.abs(left) < ROUNDING_DEG] = 0
        low, high = (case.by_period(lines, f"angle_{end}_deg") for end in ("min", "max"))
        rests = bool(((low <= lines["shift_deg"]) & (lines["shift_deg"] <= high)).all())
        also_held = {bus: angle - idle[bus] for bus, angle in held.items()}
        return cls(mw_per_degree, idle, left, also_held, rests and not left.any())
