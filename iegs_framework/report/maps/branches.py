"""Branches on the map: coloured by their loading, with an arrow along each flow."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ...arrays import Flags, Floats
from ..binding import NEAR
from ..loading import loading
from ..schedule import Schedule
from ..style import BLUE, INK, PURPLE, RED, Trace, plain
from ..words import called, noun
from .panels import Layer, Panel, compact, lines, marks, segments

CALM = "#b4bfcb"
BANDS = (
    ("50–80 %", 0.5, 0.8, "#ecc94b", 1.2),
    ("over 80 %", 0.8, 1 - NEAR, "#ee8434", 1.4),
    ("at its limit", 1 - NEAR, np.inf, RED, 1.8),
)
PIXELS = 420  # across a panel, roughly


def branch_layers(schedule: Schedule, panel: Panel) -> tuple[list[Layer], list[Layer]]:
    """Every branch, and what is drawn over them: the loaded ones, and the arrows."""
    if not panel.branches:
        return [], []
    width = max(3 * panel.scale**1.25, 0.7)
    start, end = np.hstack([panel.ends(table) for table in panel.branches])
    working = np.hstack([schedule.working(table) for table in panel.branches])
    flows = np.hstack([schedule.flow(table) for table in panel.branches])
    shares = np.hstack([loading(schedule, table) for table in panel.branches])
    solved, always = np.isfinite(flows).any(), working.all(axis=0)

    def some(chosen: Flags, name: str, rank: int = 9, **style: object) -> list[Layer]:
        trace = lines(name, start[:0], end[:0], rank, **style)
        layer = Layer(trace, lambda t: segments(start[chosen[t]], end[chosen[t]]))
        return [layer] if chosen.any() else []

    calm = "under 50 % loaded, or no limit" if solved else ""
    under = [
        Layer(one) for table in panel.branches for one in _casings(schedule, panel, table, width)
    ]
    under.append(Layer(lines(calm, start[always], end[always], 0, color=CALM, width=width)))
    under += some(working & ~always, "", color=CALM, width=width)
    over = []
    for rank, (name, least, most, shade, wider) in enumerate(BANDS, start=1):
        within = (shares >= least) & (shares < most)
        over += some(within, name, rank, color=shade, width=wider * max(width, 1 + least))
    over += some(~working, "out of service", color=INK, width=max(width / 2, 1.5), dash="dot")
    if solved:
        over.append(_arrows(schedule, panel, start, end, np.nan_to_num(flows), shares))
    return under, over


def _casings(schedule: Schedule, panel: Panel, table: str, width: float) -> Iterator[Trace]:
    """What lies under a branch, and shows on both sides of it."""
    start, end = panel.ends(table)
    defended = Schedule(schedule.result).values(f"{table}.defended", 0.0)[0] > 0.5
    if defended.any():
        yield lines("hardened", start[defended], end[defended], color="#9fd6b8", width=width + 10)
    if table not in ("lines", "pipes"):
        shade = {"compressors": PURPLE, "dc_links": BLUE}.get(table, "#51606f")
        name = noun(table) if table in ("compressors", "dc_links") else "valve or fitting"
        yield lines(name, start, end, color=shade, width=3 * width + 1.5)


def _arrows(
    schedule: Schedule, panel: Panel, start: Floats, end: Floats, flows: Floats, shares: Floats
) -> Layer:
    unit, largest = schedule.unit("MW" if panel.electric else "kg/s"), np.abs(flows).max() or 1.0
    dx, dy = (end - start).T
    forwards, room = np.degrees(np.arctan2(dx, dy)), PIXELS * np.hypot(dx, dy) / 2

    def at(t: int) -> Trace:
        size = np.abs(flows[t]) / largest
        pixels = np.minimum(panel.scale * (8 + 10 * np.sqrt(size)), room.clip(3))
        angle = (forwards + 180 * (flows[t] < 0) + 180) % 360 - 180
        # An arrow too small to see can still be pointed at.
        seen = (size > 1e-4) & (panel.roomy | (pixels >= 5))
        return {
            "marker": {
                "angle": angle.round().astype(np.int16),
                "size": (pixels * seen).astype(np.uint8),
            },
            "customdata": compact(np.column_stack([unit(np.abs(flows[t])), shares[t]])),
        }

    names = [plain(called(table, id)) for table in panel.branches for id in schedule.ids(table)]
    flow = f": %{{customdata[0]:,.2f}} {plain(unit.label)}"
    hover = flow + ", %{customdata[1]:.0%} loaded"
    style = {"symbol": "arrow", "color": "#3e4c59", "opacity": 0.9, "line": {"width": 0}}
    trace = marks("", _stations(start, end), names, hover, **style)
    if not (limited := np.isfinite(shares).sum(axis=0) > 0).all():
        unlimited = marks("", start, names, flow)["hovertemplate"]
        trace["hovertemplate"] = [trace["hovertemplate"] if one else unlimited for one in limited]
    return Layer(trace, at)


def _stations(start: Floats, end: Floats) -> Floats:
    """The middle of each branch; parallel ones spread out along their common line."""
    parallel = defaultdict(list)
    for place, ends in enumerate(zip(start.tolist(), end.tolist(), strict=True)):
        parallel[tuple(sorted(map(tuple, ends)))].append(place)
    stations = (start + end) / 2
    for (one, other), places in parallel.items():
        if len(places) > 1:
            stations[places] = np.linspace(one, other, len(places) + 2)[1:-1]
    return stations
