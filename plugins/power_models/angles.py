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
    def grown(cls, case: Case, roots: Mapping[str, float], impedance: Floats) -> Forest:
        lines, joined = list(case.table("lines")), nx.utils.UnionFind()
        joined.union(*roots)
        graph: nx.Graph[str] = nx.empty_graph(roots)
        for line in (lines[k] for k in np.argsort(impedance, kind="stable")):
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
