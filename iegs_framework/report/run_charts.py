"""Figures of how a run came to its answer."""

from __future__ import annotations

from typing import Any

from .style import BLUE, PURPLE, Trace, calm_range, colour, figure, line, plain

_DISTANCES = {
    "mismatch": "quantities differ",
    "power_gain": "electricity market could gain",
    "gas_gain": "gas market could gain",
}


def convergence(steps: list[dict[str, Any]]) -> Any:
    traces: list[Trace] = []
    for key, name, shade in (("objective", "cost", BLUE), ("lower_bound", "lower bound", PURPLE)):
        if known := [step for step in steps if step[key] is not None]:
            trace = line(name, [step[key] for step in known], shade, shape="hv")
            seconds, text = [s["seconds"] for s in known], [plain(s["step"]) for s in known]
            traces.append({**trace, "x": seconds, "text": text, "mode": "lines+markers"})
    if not traces:
        return None
    return figure(
        "Cost and bound at each step",
        traces,
        hovermode="closest",
        xaxis={"title": "seconds", "rangemode": "tozero"},
        yaxis={"range": calm_range([trace["y"] for trace in traces], least=1)},
    )


def rounds(history: list[dict[str, Any]]) -> Any:
    if not history:
        return None
    numbers = [entry["round"] for entry in history]
    traces = [
        line(name, [entry.get(key) for entry in history], colour(place))
        for place, (key, name) in enumerate(_DISTANCES.items())
    ]
    known = [[value for value in trace["y"] if value is not None] for trace in traces]
    return figure(
        "Distance from equilibrium in each round",
        ({**trace, "x": numbers, "mode": "lines+markers"} for trace in traces),
        xaxis={"title": "round", "type": "category"},
        yaxis={"tickformat": ".3~%", "range": calm_range(known)},
    )
