"""Both networks side by side, with a slider for the period."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..binding import Stress
from ..price_charts import colour_range
from ..schedule import PRICES, Schedule, costliest
from ..style import FAINT, GREY, INK, Trace, figure, plain
from ..words import Element, called, labels, period, prose
from .branches import branch_layers
from .candidates import candidate_layers
from .captions import Captions
from .equipment import equipment_layers
from .panels import FEW_NODES, Layer, Panel, compact, marks

MOST_PERIODS = 96
# Of numbers, over all periods on a slider. The page of a plan has a second map, of its worst case.
MOST_BYTES, MOST_BYTES_OF_TWO = 2_300_000, 1_600_000
_BLUES = [[0, "#e3eefa"], [1, "#123f7a"]]
_TEALS = [[0, "#e0f3f0"], [1, "#0b5d57"]]


def network_map(
    schedule: Schedule,
    panels: list[Panel],
    title: str,
    stress: Stress,
    named: Sequence[Element],
    caption: str = "",
) -> Any:
    """It opens at the most stressed period, and points at the elements that are `named`."""
    if not panels:
        return None
    panels = [replace(panel, spots={}) for panel in panels]  # Each map places its own equipment.
    layers: list[Layer] = []
    first = stress.order[0]
    layout: dict[str, Any] = {"annotations": [], "coloraxis": {}, "coloraxis2": {}}
    for panel, number in zip(panels, ("", "2"), strict=False):
        axes = {"xaxis": f"x{number}", "yaxis": f"y{number}"}
        ties, equipment = equipment_layers(schedule, panel)
        nodes, colours = _nodes(schedule, panel, f"coloraxis{number}")
        candidates = candidate_layers(schedule, panel)
        captions = Captions(panel)
        on_axes = {"xref": axes["xaxis"], "yref": axes["yaxis"]}
        layout["annotations"] += [flag | on_axes for flag in captions.flags(named)]
        under, loaded = branch_layers(schedule, panel)
        # In a crowded network, the nodes would hide the branches that matter.
        middle = [*loaded, nodes, *equipment] if panel.roomy else [nodes, *equipment, *loaded]
        own = [*candidates, *ties, *under, *middle, *captions.others()]
        layers += [Layer(layer.trace | axes | _on_a_phone(layer, panel), layer.at) for layer in own]
        layout |= _axes(panel, number) | colours
    answered = schedule.result.objective is not None
    room = MOST_BYTES_OF_TWO if costliest(schedule.result) else MOST_BYTES
    shown = _periods(layers, stress.order, room) if answered else [first]
    wide, narrow = (_arranged(panels, len(shown) > 1, stacked=stacked) for stacked in (False, True))
    moving = {k: layer.at for k, layer in enumerate(layers) if layer.at}
    frames = [
        {"name": str(t), "data": [at(t) for at in moving.values()], "traces": [*moving]}
        for t in shown * (len(shown) > 1)
    ]
    drawn = figure(
        title,
        _once_in_the_legend([_at(layer, first) for layer in layers]),
        frames or None,
        sliders=[_slider(schedule, shown, first)] if frames else [],
        hovermode="closest",
        dragmode="pan",
        legend={
            "orientation": "h",
            "y": 1,
            "yanchor": "bottom",
            "tracegroupgap": 0,
            "font": {"size": 11},
        },
        meta={
            "caption": prose(caption, _caption(schedule, shown, stress)),
            "narrow": narrow,
            "kind": "wide map",
        },
        **layout,
    )
    return drawn.update_layout(wide)


def _on_a_phone(layer: Layer, panel: Panel) -> Trace:
    """The marks of a crowded network shrink with the screen."""
    if panel.roomy or "marker" not in layer.trace:
        return {}
    size = layer.trace["marker"].get("size")
    return {"meta": {"narrow": {"marker.size": 0.7 * size} if size else {"marker.sizeref": 1.6}}}


def _at(layer: Layer, t: int) -> Trace:
    state = layer.at(t) if layer.at else {}
    marker = {**layer.trace.get("marker", {}), **state.get("marker", {})}
    return layer.trace | state | {"marker": marker}


def _once_in_the_legend(traces: list[Trace]) -> list[Trace]:
    first = {trace["name"]: trace for trace in reversed(traces) if trace["showlegend"]}
    return [t | {"showlegend": first.get(t["name"]) is t} for t in traces]


def _nodes(schedule: Schedule, panel: Panel, axis: str) -> tuple[Layer, dict[str, Any]]:
    """Buses are coloured by their price or else their voltage, and gas nodes by their pressure."""
    price = PRICES[panel.nodes]
    units = {price: "/MWh", "buses.v_pu": "pu"}
    units = units if panel.electric else {"gas_nodes.pressure_bar": "bar", price: "/kg"}
    known = [
        (name, plain(unit.label), unit(schedule.values(name)))
        for name, ours in units.items()
        if schedule.has(name) and (unit := schedule.unit(ours))
    ]
    names = [plain(called(panel.nodes, id)) for id in schedule.ids(panel.nodes)]
    places = ("marker.color", "customdata")
    hover = "".join(f"<br>%{{{at}:,.5~r}} {one[1]}" for at, one in zip(places, known, strict=False))
    outline = (
        {"color": INK, "width": 1}
        if panel.roomy
        else {"color": GREY, "width": 0.5 * (panel.scale > 0.4)}
    )
    style = {"symbol": "square", "size": round(13 * panel.scale**1.25), "line": outline}
    if not known:
        return Layer(marks("", panel.points, names, "", color="white", **style)), {}
    (name, label, values), *others = known
    low, high = colour_range(values)
    what = {price: "Price", "buses.v_pu": "Voltage"}.get(name, "Pressure")
    title = {"text": f"{what}, {label}", "side": "top", "font": {"size": 12}}
    bar = {"title": title, "orientation": "h", "thickness": 8, "outlinewidth": 0, "nticks": 5}
    bar |= {"lenmode": "pixels", "len": 250, "yanchor": "top", "ypad": 0}
    scale = {"colorscale": _BLUES if panel.electric else _TEALS, "cmin": low, "cmax": high}

    def at(t: int) -> Trace:
        more = {"customdata": compact(others[0][2][t])} if others else {}
        return {"marker": {"color": compact(values[t])}, **more}

    trace = marks("", panel.points, names, hover, coloraxis=axis, **style)
    return Layer(trace, at), {axis: scale | {"colorbar": bar}}


def _axes(panel: Panel, number: str) -> dict[str, Any]:
    x, y = panel.extent
    return {
        f"xaxis{number}": {"visible": False, "range": [-x, x], "anchor": f"y{number}"},
        f"yaxis{number}": {
            "visible": False,
            "range": [-y, y],
            "anchor": f"x{number}",
            "scaleanchor": f"x{number}",
        },
    }


def _arranged(panels: list[Panel], sliding: bool, *, stacked: bool) -> dict[str, Any]:
    """The layout with the panels beside each other, or for a narrow screen one above the other."""
    shapes = [panel.extent for panel in panels]
    shares = np.array([max(len(panel.points), FEW_NODES) ** 0.15 for panel in panels])
    edges = np.r_[0, shares.cumsum() / shares.sum()].tolist()
    widths = [340] * len(panels) if stacked else 1150 * np.diff(edges)
    tallest = 400 if stacked else 480 if all(panel.scale > 0.85 for panel in panels) else 620
    heights = [
        float(np.clip(w * y / x, 160, tallest)) for w, (x, y) in zip(widths, shapes, strict=True)
    ]
    key, margin = 56, {"l": 4, "r": 4, "t": 104, "b": 76 if sliding else 4}
    inner = sum(heights) + key * len(panels) if stacked else max(heights) + key
    layout: dict[str, Any] = {"height": round(inner + margin["t"] + margin["b"])}
    layout["margin"] = margin | {"autoexpand": False}
    top = 1.0
    for k, (height, number) in enumerate(zip(heights, ("", "2"), strict=False)):
        left, right = (0.0, 1.0) if stacked else edges[k : k + 2]
        bottom = top - (height if stacked else max(heights)) / inner
        layout[f"xaxis{number}.domain"] = [left + 0.005, right - 0.005]
        layout[f"yaxis{number}.domain"] = [bottom, top]
        layout[f"coloraxis{number}.colorbar.x"] = (left + right) / 2
        layout[f"coloraxis{number}.colorbar.y"] = bottom
        top = bottom - key / inner if stacked else 1.0
    return layout


def _periods(layers: list[Layer], by_stress: Sequence[int], room: int) -> list[int]:
    """All, or as many as the page can hold: half the most stressed, and half evenly spread."""
    size = sum(_bytes(layer.at(by_stress[0])) for layer in layers if layer.at)
    most = int(np.clip(room // max(size, 1), 2, MOST_PERIODS))
    if len(by_stress) <= most:
        return sorted(by_stress)
    spread = np.linspace(0, len(by_stress) - 1, most // 2).astype(int).tolist()
    return sorted([*dict.fromkeys([*spread, *by_stress])][:most])


def _bytes(state: Any) -> int:
    return sum(map(_bytes, state.values())) if isinstance(state, dict) else np.asarray(state).nbytes


def _slider(schedule: Schedule, shown: list[int], first: int) -> Trace:
    at_once = {"mode": "immediate", "frame": {"duration": 0}, "transition": {"duration": 0}}
    names = labels(schedule.case.periods)
    room = min(8 + 3 * max(map(len, names)), 80)  # for the first and last labels
    steps = [
        {"label": plain(names[t]), "method": "animate", "args": [[str(t)], at_once]} for t in shown
    ]
    return {
        **{"steps": steps, "active": shown.index(first), "pad": {"t": 0, "l": room, "r": room}},
        **{"currentvalue": {"prefix": "Period: ", "font": {"size": 13}}, "font": {"size": 11}},
        **{
            "bgcolor": FAINT,
            "bordercolor": GREY,
            "tickcolor": GREY,
            "ticklen": 4,
            "minorticklen": 2,
        },
    }


def _caption(schedule: Schedule, shown: list[int], stress: Stress) -> str:
    periods = labels(schedule.case.periods)
    if len(shown) == 1:
        return ""
    opening = f"It opens at {period(periods[stress.order[0]])}, when {stress.reason}."
    some = f"The slider has {len(shown)} of the {len(periods):,} periods."
    return prose(opening * bool(stress.reason), some * (len(shown) < len(periods)))
