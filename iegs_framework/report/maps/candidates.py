"""Candidates on the map: a halo under those that are built, and dashes for those that are not."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from ...arrays import Floats
from ...case.candidates import hosts_of
from ..expansion import Candidate, candidates_of
from ..schedule import Schedule
from ..style import Trace, plain
from ..words import Element, called, money
from .panels import Layer, Panel, lines, marks

BUILT, UNBUILT = "#86d9ae", "#b0559f"


def candidate_layers(schedule: Schedule, panel: Panel) -> list[Layer]:
    """They lie under all else, and come after the equipment has been placed."""
    candidates = candidates_of(schedule.result)
    hosts = _hosts(schedule, panel, candidates)
    own = [(one, hosts[one.element]) for one in candidates if one.element in hosts]
    built, left = ([pair for pair in own if pair[0].built == wanted] for wanted in (True, False))
    return [*map(Layer, (*_built(panel, built), *_unbuilt(schedule, panel, left)))]


def _hosts(
    schedule: Schedule, panel: Panel, candidates: list[Candidate]
) -> dict[Element, list[str]]:
    """The nodes of this panel at which each element stands: two for a branch."""
    hosts = defaultdict(list, {(panel.nodes, id): [id] for id in panel.places})
    for name in {one.element[0] for one in candidates}:
        for id, table, host in hosts_of(schedule.result.case._all_built.table(name)):
            if table == panel.nodes and host in panel.places:
                hosts[name, id].append(host)
    return hosts


def _built(panel: Panel, built: list[tuple[Candidate, list[str]]]) -> Iterator[Trace]:
    if ends := [[panel.places[id] for id in nodes] for _, nodes in built if len(nodes) == 2]:
        start, end = np.array(ends).swapaxes(0, 1)
        yield lines("built", start, end, color=BUILT, width=6 + 9 * panel.scale)
    spots = (panel.find(one.element) for one, nodes in built if len(nodes) != 2)
    if points := [spot for spot in spots if spot is not None]:
        halo = marks(
            "built",
            np.array(points),
            [],
            "",
            symbol="circle",
            color=BUILT,
            size=14 + 16 * panel.scale,
        )
        yield halo | {"hoverinfo": "skip", "hovertemplate": None}


def _unbuilt(
    schedule: Schedule, panel: Panel, left: list[tuple[Candidate, list[str]]]
) -> Iterator[Trace]:
    """A branch bows out, as it often runs beside one that exists."""
    points, strokes, beside = [], [], Counter[frozenset[str]]()
    for one, nodes in left:
        ends = [panel.places[id] for id in sorted(nodes)]
        if len(ends) == 2:
            beside[pair := frozenset(nodes)] += 1
            point = _bowed(ends[0], ends[1], beside[pair], panel.reach)
        elif one.element[0] == panel.nodes:
            point, ends = ends[0], []
        elif nodes[0] in (ids := schedule.ids(panel.nodes)):
            point = panel.beside(one.element, ids.index(nodes[0]))
        else:
            point = ends[0] + [0, panel.reach]
        points.append(point)
        strokes += [(end, point) for end in ends]
    name = "not built" if "built" in schedule.result._summary else "candidate"
    if strokes:
        start, end = np.array(strokes).swapaxes(0, 1)
        yield lines(name, start, end, color=UNBUILT, width=1.2, dash="4px,3px") | {
            "showlegend": False
        }
    if points:
        texts = [
            plain(f"{called(*one.element)}: {name}; it would cost {money(schedule.case, one.cost)}")
            for one, _ in left
        ]
        look = {"symbol": "circle-open", "color": UNBUILT, "size": 3 + 6 * panel.scale}
        yield marks(name, np.array(points), texts, "", **look)


def _bowed(start: Floats, end: Floats, number: int, reach: float) -> Floats:
    """Beside the middle of a branch: on one side, then on the other, and then further out."""
    dx, dy = end - start
    sideways = np.array([-dy, dx]) / (np.hypot(dx, dy) or 1.0)
    point: Floats = (start + end) / 2 + sideways * 0.5 * reach * (-1) ** number * (
        (number + 1) // 2
    )
    return point
