"""How every figure looks."""

from __future__ import annotations

import html
import re
import zlib
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..case import Case
from .words import labels

Trace = dict[str, Any]

INK, GREY, FAINT = "#1f2933", "#9aa5b1", "#e8ebef"
BLUE, ORANGE, GREEN, RED, PURPLE = "#2f6db5", "#e08a1e", "#3d9a6c", "#cf3a3a", "#8a63b8"
# Without red, green and grey, which stand for shedding, wind and the rest.
PALETTE = (
    *(BLUE, ORANGE, PURPLE, "#35a6b8", "#8c6a4f", "#d27bb0"),
    *("#a5a52c", "#27406b", "#f2a7a0", "#8fb8e8", "#7a2f5c"),
)
_KINDS = {
    **dict.fromkeys(("solar", "pv"), "#f2c230"),
    **dict.fromkeys(("hydro", "ror"), "#3b8fd4"),
    "ocgt": "#f0b27a",
    **dict.fromkeys(("ccgt", "gas"), "#e0762e"),
    "offshore": "#2a7f86",
    "wind": GREEN,
    "nuclear": "#b0478f",
    "coal": "#5b6470",
    "lignite": "#7d5a3c",
    "oil": "#8c3b3b",
    "biomass": "#7f9a35",
    "geothermal": "#b5653f",
}
_HATCHES = ("", "/", ".", "\\", "x", "-", "|", "+")
MANY_PERIODS = 72
LEAST_SPAN = 0.01  # of an axis, as a share of its values: less would magnify a solver's last digits

_AXIS: dict[str, Any] = {
    "title": {"standoff": 8, "font": {"size": 12, "color": "#616e7c"}},
    "gridcolor": FAINT,
    "linecolor": GREY,
    "zerolinecolor": GREY,
    "automargin": True,
}
_NUMBERS = {"exponentformat": "none", "separatethousands": True}
_TEMPLATE = {
    "layout": {
        "font": {"family": "system-ui, Helvetica, Arial, sans-serif", "size": 12, "color": INK},
        "title": {
            "x": 0.01,
            "xanchor": "left",
            "y": 1,
            "yanchor": "top",
            "pad": {"t": 14},
            "font": {"size": 15},
        },
        "colorway": PALETTE,
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 48, "r": 12, "t": 48, "b": 44},
        "hovermode": "x unified",
        "xaxis": {**_AXIS, "showgrid": False},
        "yaxis": {**_AXIS, **_NUMBERS},
    }
}


def figure(title: str, traces: Iterable[Trace], frames: Any = None, **layout: Any) -> Any:
    """In `meta`, a page finds a `caption`, a `kind` of card, and changes for a `narrow` screen."""
    from plotly.graph_objects import Figure

    layout = {"template": _TEMPLATE, "title": {"text": title}, "height": 330, **layout}
    return Figure([{"type": "scatter", **trace} for trace in traces], layout, frames)


def over_time(
    case: Case,
    title: str,
    unit: str,
    traces: Iterable[Trace],
    yaxis: Any = None,
    caption: str = "",
    **layout: Any,
) -> Any:
    """A figure whose traces have a value for each period."""
    periods, traces = [plain(label) for label in labels(case.periods)], _told_apart(traces)
    wide, narrow = (_tick_step(case, periods, letters) for letters in (64, 36))
    # A long horizon gets zoomed into, so its labels cannot be fixed.
    long = len(periods) > MANY_PERIODS
    key, wide, narrow = ("nticks", 11, 3) if long else ("dtick", wide, narrow)
    if all("type" not in trace for trace in traces):
        yaxis = {"range": calm_range([trace["y"] for trace in traces]), **(yaxis or {})}
    return figure(
        title,
        ({"x": periods, **trace} for trace in traces),
        xaxis={"title": "period", "type": "category", key: wide, "tickangle": 0},
        yaxis={"title": unit, "hoverformat": ",.2f", **(yaxis or {})},
        bargap=0 if long else max(0.15, 0.7 - len(periods) / 10),
        meta={"caption": caption, "narrow": {f"xaxis.{key}": narrow}, "kind": "wide" * long},
        **layout,
    )


def calm_range(
    series: Sequence[Any], least: float = 1e-3, share: float = LEAST_SPAN
) -> tuple[float, float] | None:
    """An axis for values that hardly differ. Others can be left to plotly."""
    values = np.concatenate([[], *series])
    if not (values := values[np.isfinite(values)]).size:
        return None
    middle, span = (values.max() + values.min()) / 2, max(share * abs(values).max(), least)
    return None if np.ptp(values) >= span else (middle - 0.6 * span, middle + 0.6 * span)


def line(name: str, values: Any, colour: str, **style: Any) -> Trace:
    mode = "lines+markers" if len(values) <= 6 else "lines"
    width = 1.2 if len(values) > MANY_PERIODS else 2
    return {
        "name": name,
        "y": values,
        "mode": mode,
        "line": {"color": colour, "width": width} | style,
    }


def bar(name: str, values: Any, colour: str) -> Trace:
    marker = {"color": colour, "line": {"width": 0}}
    return {"type": "bar", "name": name, "y": values, "marker": marker}


def colour_of(id: str) -> str:
    """It follows from the id alone, so it is the same in every report. g1, g2, … all differ."""
    stem = id.rstrip("0123456789")
    serial = int(id[len(stem) :][-9:] or 0)
    return _KINDS.get(id.casefold()) or colour(zlib.crc32(stem.encode()) + serial)


def kind_colour(kind: str) -> str:
    """The usual colour of a kind that has a known word in it."""
    words = re.findall(r"[a-z]+", kind)
    return next((shade for word, shade in _KINDS.items() if word in words), colour_of(kind))


def component_colour(label: str) -> str:
    shades = ("#d6b85f", "#51606f", "#5bb5b0", "#c97fa8", "#a3b545", "#6f6fb8")
    usual = {"storage": 0, "gas storage": 0, "DC links": 1}
    return shades[usual.get(label, zlib.crc32(label.encode()) % len(shades))]


def colour(number: int) -> str:
    return PALETTE[number % len(PALETTE)]


def plain(text: object) -> str:
    """A user's text, which plotly would otherwise read as markup."""
    return html.escape(str(text), quote=False)


def ticks(ids: Sequence[str]) -> list[str]:
    """Ids for an axis. Long ones lose their middle, unless two would then read alike."""
    short = [id if len(id) <= 11 else f"{id[:5]}…{id[-5:]}" for id in ids]
    return [plain(id) for id in (short if len(set(short)) == len(ids) else ids)]


def _told_apart(traces: Iterable[Trace]) -> list[Trace]:
    """Bars that happen to share a colour keep it, and are hatched."""
    traces, shades = list(traces), list[str]()
    for marker in (trace["marker"] for trace in traces if trace.get("type") == "bar"):
        if hatch := _HATCHES[shades.count(marker["color"]) % len(_HATCHES)]:
            marker["pattern"] = {
                "shape": hatch,
                "fillmode": "overlay",
                "fgcolor": "white",
                "size": 6,
            }
        shades.append(marker["color"])
    return traces


def _tick_step(case: Case, periods: list[str], letters: int) -> int:
    """So that the labels fit in so many letters, and fall on round hours or days."""
    least = len(periods) / max(letters // (max(map(len, periods)) + 2), 1)
    day = max(round(24 / case.settings.period_hours), 1)
    steps = [step for step in range(1, min(day, len(periods)) + 1) if not day % step]
    return next((step for step in steps if step >= least), day * int(np.ceil(least / day)))
