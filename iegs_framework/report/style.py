"""How every figure looks."""

from __future__ import annotations

import html
import re
from collections.abc import Iterable, Mapping
from typing import Any

from ..case import Case

Trace = dict[str, Any]

INK, GREY, FAINT = "#1f2933", "#9aa5b1", "#e8ebef"
BLUE, ORANGE, GREEN, RED, PURPLE = "#2f6db5", "#e08a1e", "#3d9a6c", "#cf3a3a", "#8a63b8"
PALETTE = (BLUE, ORANGE, PURPLE, "#35a6b8", "#8c6a4f", "#d27bb0", "#a5a52c", "#51606f", "#8fb8e8")
_KINDS = {
    **dict.fromkeys(("solar", "pv"), "#f2c230"),
    **dict.fromkeys(("hydro", "ror"), "#3b8fd4"),
    **dict.fromkeys(("gas", "ccgt"), "#e0762e"),
    "ocgt": "#f0a868",
    "offshore": "#2a7f86",
    "wind": GREEN,
    "nuclear": "#b0478f",
    "coal": "#4a4f57",
    "lignite": "#7d5a3c",
    "oil": "#8c3b3b",
    "biomass": "#7f9a35",
    "geothermal": "#b5653f",
}

_AXIS: dict[str, Any] = {
    "title": {"standoff": 10},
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
        "margin": {"l": 68, "r": 16, "t": 48, "b": 60},
        "hovermode": "x unified",
        "xaxis": {**_AXIS, "showgrid": False},
        "yaxis": {**_AXIS, **_NUMBERS},
    }
}


def figure(title: str, traces: Iterable[Trace], frames: Any = None, **layout: Any) -> Any:
    from plotly.graph_objects import Figure

    layout = {"template": _TEMPLATE, "title": {"text": title}, "height": 360, **layout}
    return Figure([{"type": "scatter", **trace} for trace in traces], layout, frames)


def over_time(
    case: Case, title: str, unit: str, traces: Iterable[Trace], yaxis: Any = None, **layout: Any
) -> Any:
    """A figure whose traces have a value for each period."""
    periods = [plain(period) for period in case.periods]
    return figure(
        title,
        ({"x": periods, **trace} for trace in traces),
        xaxis={"title": "period", "type": "category", "nticks": 13},
        yaxis={"title": unit, "hoverformat": ",.2f", **(yaxis or {})},
        **layout,
    )


def line(name: str, values: Any, colour: str, **style: Any) -> Trace:
    marks: Mapping[str, Any] = {"mode": "lines+markers" if len(values) <= 6 else "lines"}
    return {"name": name, "y": values, "line": {"color": colour, **style}, **marks}


def bar(name: str, values: Any, colour: str) -> Trace:
    return {"type": "bar", "name": name, "y": values, "marker": {"color": colour}}


def component_colour(number: int) -> str:
    shades = ("#d9c58b", "#5bb5b0", "#c97fa8", "#8c6d4f", "#a3b545", "#6f6fb8")
    return shades[number % len(shades)]


def kind_colours(kinds: Iterable[str]) -> dict[str, str]:
    """The usual colour of each kind that has a known word in it, and another for the rest."""
    shades: dict[str, str] = {}
    for number, kind in enumerate(dict.fromkeys(kinds)):
        usual = (shade for word, shade in _KINDS.items() if word in re.findall(r"[a-z]+", kind))
        shade = next(usual, None)
        shades[kind] = shade if shade and shade not in shades.values() else colour(number + 2)
    return shades


def colour(number: int) -> str:
    return PALETTE[number % len(PALETTE)]


def plain(text: object) -> str:
    """A user's text, which plotly would otherwise read as markup."""
    return html.escape(str(text), quote=False)
