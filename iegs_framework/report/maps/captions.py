"""Names on the map: of the elements that the text names, and of all others if there is room."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...arrays import Floats
from ..style import INK, Trace, plain
from ..words import Element, called
from .panels import Layer, Panel, marks

PIXELS = 270  # across a network on a small screen
LETTER, LINE = 6.4, 13
LONGEST = 22
_SIDES = {
    "top center": (0, 1),
    "bottom center": (0, -1),
    "middle right": (1, 0),
    "middle left": (-1, 0),
    "top right": (1, 1),
    "bottom left": (-1, -1),
    "top left": (-1, 1),
    "bottom right": (1, -1),
}
# How bad it is to cover a square pixel of a line, a mark, and another name.
_STROKE, _MARK, _NAME = 0.1, 1, 20


class Captions:
    """Puts each name on the side where it covers least, and leaves out those that do not fit."""

    def __init__(self, panel: Panel) -> None:
        self._panel, self._flagged = panel, set[Element]()
        self._boxes = np.empty((0, 5))  # in pixels: x, y, half the width and height, and a weight
        self._take(
            PIXELS * np.array([*panel.points, *panel.spots.values()]), 6 * panel.scale, _MARK
        )
        if panel.roomy:
            ties = [(panel.points[node], spot) for (_, node), spot in panel.spots.items()]
            strokes = [
                pair for name in panel.branches for pair in zip(*panel.ends(name), strict=True)
            ]
            for start, end in PIXELS * np.array([*strokes, *ties]).reshape(-1, 2, 2):
                self._take(np.linspace(start, end, int(np.hypot(*end - start) / 4)), 2, _STROKE)

    def flags(self, named: Sequence[Element]) -> Iterator[Trace]:
        """Annotations that point at these elements."""
        for element in dict.fromkeys(named):
            if (point := self._panel.find(element)) is None:
                continue
            text = _shortened(called(*element))
            half = np.array([1.1 * LETTER * len(text) + 6, LINE + 8]) / 2
            _, (dx, dy), _ = self._best(point, half, (14, 26) if self._panel.roomy else (20, 45))
            self._take(PIXELS * point[None] + [dx, dy], half, _NAME)
            self._flagged.add(element)
            yield {
                **{"x": point[0], "y": point[1], "text": plain(text), "font": {"size": 12}},
                **{"ax": round(dx), "ay": round(-dy), "standoff": 5},
                **{"arrowhead": 0, "arrowwidth": 1, "arrowcolor": INK, "borderpad": 2},
                **{"bgcolor": "rgba(255,255,255,0.92)", "bordercolor": INK},
            }

    def others(self) -> Iterator[Layer]:
        panel, placed = self._panel, []
        if not panel.roomy:
            return
        ids = panel.case.table(panel.nodes).ids
        named = [((panel.nodes, id), point) for id, point in zip(ids, panel.points, strict=True)]
        # Equipment that has its node's id needs no second name.
        spots = [(one, spot) for (one, node), spot in panel.spots.items() if one[1] != ids[node]]
        for element, point in [*named, *spots]:
            text = _shortened(element[1])
            half = np.array([LETTER * len(text), LINE]) / 2
            side, offset, covered = self._best(point, half, (7 * panel.scale,))
            if element not in self._flagged and covered < 30:
                self._take(PIXELS * point[None] + offset, half, _NAME)
                placed.append((point, plain(text), side))
        if placed:
            points, texts, sides = zip(*placed, strict=True)
            trace = marks("", np.array(points), [], "", size=18 * panel.scale, opacity=0)
            style = {"mode": "markers+text", "textfont": {"size": 11, "color": "#3e4c59"}}
            quiet = {"hoverinfo": "skip", "hovertemplate": None, "cliponaxis": False}
            yield Layer(trace | style | quiet | {"text": texts, "textposition": sides})

    def _best(
        self, point: Floats, half: Floats, gaps: Sequence[float]
    ) -> tuple[str, Floats, float]:
        """The side for a box of this size, the way to its middle, and what it covers there."""
        offsets = np.vstack([np.array([*_SIDES.values()]) * (half + gap) for gap in gaps])
        middles = PIXELS * point + offsets
        apart = np.abs(middles[:, None] - self._boxes[:, :2])
        shared = (half + self._boxes[:, 2:4] - apart).clip(
            0, 2 * np.minimum(half, self._boxes[:, 2:4])
        )
        edge = PIXELS * self._panel.extent
        outside = (np.abs(middles) + half - edge).clip(0).sum(axis=1)
        covered = shared.prod(axis=2) @ self._boxes[:, 4] + 1000 * outside
        if len(gaps) > 1:  # A flag's pointer should cross no other name.
            names = self._boxes[self._boxes[:, 4] == _NAME]
            for part in (0.3, 0.6):
                beside = np.abs((PIXELS * point + part * offsets)[:, None] - names[:, :2])
                covered += 1e4 * (beside < names[:, 2:4]).all(axis=2).sum(axis=1)
        best = covered.argmin()
        return [*_SIDES][best % len(_SIDES)], offsets[best], float(covered[best])

    def _take(self, middles: Floats, half: Floats | float, weight: float) -> None:
        boxes = np.column_stack(
            [middles, half * np.ones_like(middles), np.full(len(middles), weight)]
        )
        self._boxes = np.vstack([self._boxes, boxes])


def _shortened(text: str) -> str:
    return text if len(text) <= LONGEST else f"{text[: LONGEST - 1]}…"
