"""Each network's part of the map: where its nodes stand, and where there is room beside them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints
from ...case import Case
from ...case.schema import GAS_BRANCHES
from ..schedule import POWER_BRANCHES, Schedule, ends_of
from ..style import Trace
from ..words import Element
from .positions import positions

FEW_NODES = 45


@dataclass(frozen=True)
class Layer:
    """A trace, and what changes in it from one period to the next."""

    trace: Trace
    at: Callable[[int], Trace] | None = None


@dataclass(frozen=True)
class Panel:
    case: Case
    nodes: str
    branches: tuple[str, ...]
    places: dict[str, Floats]  # by the id of each node, also of those that are not built
    spots: dict[tuple[Element, int], Floats] = field(default_factory=dict)

    @cached_property
    def points(self) -> Floats:
        return np.array([self.places[id] for id in self.case.table(self.nodes).ids])

    @property
    def extent(self) -> Floats:
        """Half its width and height, with room for the equipment and names of the outer nodes."""
        margin = self.reach + (0.1 if self.roomy else 0.02)
        return np.array(np.abs([*self.places.values()]).max(axis=0) + margin)

    @property
    def electric(self) -> bool:
        return self.nodes == "buses"

    @property
    def roomy(self) -> bool:
        return len(self.points) <= FEW_NODES

    @property
    def scale(self) -> float:
        """Of marks and lines, which shrink as they grow more."""
        return float(np.clip((16 / len(self.points)) ** 0.27, 0.3, 1))

    @property
    def reach(self) -> float:
        """How far equipment stands from its node."""
        return float(min(0.1, 0.26 / np.sqrt(len(self.points))))

    def ends(self, branches: str) -> tuple[Floats, Floats]:
        start, end = ends_of(self.case, branches)
        return self.points[start], self.points[end]

    def beside(self, element: Element, node: int) -> Floats:
        """A place for equipment, in the widest gap between whatever else leaves its node."""
        if (element, node) not in self.spots:
            taken = np.sort(self._bearings[node] or [-np.pi / 2])
            gaps = np.diff(taken, append=taken[0] + 2 * np.pi)
            angle = (taken[gaps.argmax()] + gaps.max() / 2 + np.pi) % (2 * np.pi) - np.pi
            self._bearings[node].append(angle)
            offset = self.reach * np.array([np.cos(angle), np.sin(angle)])
            self.spots[element, node] = self.points[node] + offset
        return self.spots[element, node]

    def find(self, element: Element) -> Floats | None:
        """Where a node, a branch, or equipment that has been placed is drawn."""
        table, id = element
        if table in (self.nodes, *self.branches) and id in self.case.table(table).ids:
            k = self.case.table(table).ids.index(id)
            if table == self.nodes:
                return np.array(self.points[k])
            start, end = self.ends(table)
            return np.array(0.62 * start[k] + 0.38 * end[k])
        return next((spot for (one, _), spot in self.spots.items() if one == element), None)

    @cached_property
    def _bearings(self) -> dict[int, list[float]]:
        bearings: dict[int, list[float]] = defaultdict(list)
        start, end = _all_ends(self.case, self.branches)
        for one, other in ((start, end), (end, start)):
            dx, dy = (self.points[other] - self.points[one]).T
            for node, angle in zip(one.tolist(), np.arctan2(dy, dx).tolist(), strict=True):
                bearings[node].append(angle)
        return bearings


def panels_of(schedule: Schedule) -> list[Panel]:
    """Nodes stand where they would with every candidate built, so that designs look alike."""
    case, whole, panels = schedule.case, schedule.result.case._all_built, []
    for nodes, kinds in (("buses", POWER_BRANCHES), ("gas_nodes", GAS_BRANCHES)):
        if case.table(nodes):
            table, branches = whole.table(nodes), tuple(kind for kind in kinds if case.table(kind))
            points = positions(table, *_all_ends(whole, kinds))
            panels.append(Panel(case, nodes, branches, dict(zip(table.ids, points, strict=True))))
    return panels


def segments(start: Floats, end: Floats) -> Trace:
    """Separate straight lines, as the coordinates of one trace."""
    x, y = np.stack([start, end, np.full_like(start, np.nan)], axis=1).reshape(-1, 2).T
    return {"x": compact(x), "y": compact(y)}


def lines(name: str, start: Floats, end: Floats, rank: int = 9, **style: object) -> Trace:
    drawn = {"mode": "lines", "line": style, "hoverinfo": "skip", "showlegend": bool(name)}
    return {"name": name, "legendgroup": name, "legendrank": rank, **segments(start, end), **drawn}


def marks(name: str, points: Floats, texts: list[str], hover: str, **marker: object) -> Trace:
    """`hover` follows each mark's text, and takes its numbers from `customdata`."""
    return {
        "name": name,
        "legendgroup": name,
        "showlegend": bool(name),
        "x": compact(points[:, 0]),
        "y": compact(points[:, 1]),
        "mode": "markers",
        "marker": marker,
        "hovertext": texts,
        "hovertemplate": f"%{{hovertext}}{hover}<extra></extra>",
    }


def compact(values: Floats) -> Floats:
    """Single precision halves the page, and is finer than any screen."""
    return np.ascontiguousarray(values, np.float32)


def _all_ends(case: Case, branches: tuple[str, ...]) -> Ints:
    return np.hstack([np.empty((2, 0), int), *(np.array(ends_of(case, name)) for name in branches)])
