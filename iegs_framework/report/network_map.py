"""Both networks side by side, with their flows, period by period."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Flags, Floats
from ..case import Case
from ..case.schema import GAS_BRANCHES
from .binding import NEAR
from .charts import price_range
from .positions import positions
from .schedule import Schedule, label_of
from .style import BLUE, GREEN, GREY, INK, PURPLE, RED, Trace, component_colour, figure, plain

MOST_LABELS = 40
MOST_FRAMES = 96
PIXELS_PER_UNIT = 400
LABEL_SIZE = 0.15, 0.04  # its width and height, where a network is 1 wide
Places = dict[str, dict[str, Floats]]  # by table of nodes, and then by id


@dataclass(frozen=True)
class Branches:
    """One table of branches, with the (x, y) of each end."""

    table: str
    ids: tuple[str, ...]
    start: Floats
    end: Floats

    def lines(self, name: str, keep: Flags | slice = slice(None), **style: Any) -> Trace:
        start, end = self.start[keep], self.end[keep]
        x, y = np.stack([start, end, np.full_like(start, np.nan)], axis=1).reshape(-1, 2).T
        return {"name": name, "x": x, "y": y, "mode": "lines", "line": style, "hoverinfo": "skip"}

    def arrows(self, flows: Floats, largest: float, unit: str, shade: str, size: float) -> Trace:
        """An arrow on each branch that points along its flow, and grows with it."""
        flows = np.nan_to_num(flows)
        dx, dy = ((self.end - self.start) * np.where(flows < 0, -1, 1)[:, None]).T
        x, y = self._stations().T
        room = np.maximum(PIXELS_PER_UNIT * np.hypot(dx, dy) / 2, 4)
        marker = {
            "symbol": "arrow",
            "angle": np.degrees(np.arctan2(dx, dy)).round(),
            "size": np.minimum(size * (0.55 + np.sqrt(np.abs(flows) / largest)), room).round(1),
            "color": shade,
            "opacity": (np.abs(flows) > 1e-4 * largest).astype(float),
        }
        text = [f"{plain(id)}: {abs(f):,.2f} {unit}" for id, f in zip(self.ids, flows, strict=True)]
        return _points(x, y, text, marker)

    def _stations(self) -> Floats:
        """The middle of each branch; parallel ones spread out along their common line."""
        parallel = defaultdict(list)
        for place, ends in enumerate(zip(self.start.tolist(), self.end.tolist(), strict=True)):
            parallel[tuple(sorted(map(tuple, ends)))].append(place)
        stations = np.empty_like(self.start)
        for (one, other), places in parallel.items():
            stations[places] = np.linspace(one, other, len(places) + 2)[1:-1]
        return stations


def places_of(case: Case) -> Places:
    """The power network on the left, and the gas network to its right."""
    places: Places = {}
    for nodes, tables in (("buses", ["lines"]), ("gas_nodes", GAS_BRANCHES)):
        if table := case.table(nodes):
            ends = [pair for name in tables for pair in zip(*_ends(case, name), strict=True)]
            points = positions(table, ends) + np.array([1.2 * len(places), 0])
            places[nodes] = dict(zip(table.ids, points, strict=True))
    return places


def network_map(schedule: Schedule, places: Places, title: str) -> Any:
    if not places:
        return None
    periods = schedule.case.periods
    branches = [*_branches(schedule.case, places)]
    fixed = [*_couplings(schedule.case, places), *_skeleton(schedule, branches)]
    shown = range(0, len(periods), -(-len(periods) // MOST_FRAMES))
    states = {t: [*_state(schedule, places, branches, t)] for t in shown}
    moving = list(range(len(fixed), len(fixed) + len(states[0])))
    frames = [{"name": str(t), "data": data, "traces": moving} for t, data in states.items()]
    at_once = {"mode": "immediate", "frame": {"duration": 0}, "transition": {"duration": 0}}
    steps = [
        {"label": plain(periods[t]), "method": "animate", "args": [[str(t)], at_once]}
        for t in shown
    ]
    slider = {"steps": steps, "currentvalue": {"prefix": "period "}, "pad": {"t": 0, "b": 8}}
    sliding = len(steps) > 1 and schedule.result.objective is not None
    return figure(
        title,
        fixed + states[0],
        frames if sliding else None,
        sliders=[slider] if sliding else [],
        height=620,
        hovermode="closest",
        xaxis={"visible": False, "range": [-0.1, 1.2 * len(places) - 0.1]},
        yaxis={"visible": False, "scaleanchor": "x", "range": [-0.08, 1.08]},
        legend={"orientation": "h", "y": 1, "yanchor": "bottom", "x": 1, "xanchor": "right"},
        margin={"l": 24, "r": 24, "t": 88, "b": 16},
    )


def _ends(case: Case, name: str) -> tuple[Any, Any]:
    table, node = case.table(name), "bus" if name == "lines" else "node"
    return table[f"from_{node}"], table[f"to_{node}"]


def _branches(case: Case, places: Places) -> Iterator[Branches]:
    for name in ("lines", *GAS_BRANCHES):
        if table := case.table(name):
            at = places["buses" if name == "lines" else "gas_nodes"]
            start, end = (np.array([at[id] for id in ids]) for ids in _ends(case, name))
            yield Branches(name, table.ids, start, end)


def _couplings(case: Case, places: Places) -> Iterator[Trace]:
    if links := case.table("dc_links"):
        start, end = (
            np.array([places["buses"][id] for id in links[e]]) for e in ("from_bus", "to_bus")
        )
        yield Branches("dc_links", links.ids, start, end).lines(
            "DC lines", color=BLUE, width=1.5, dash="dashdot"
        )
    for table, name, shade in (("generators", "fuel", GREY), ("p2g", "power to gas", GREEN)):
        if rows := [row for row in case.table(table) if row.gas_node]:
            start = np.array([places["buses"][row.bus] for row in rows])
            end = np.array([places["gas_nodes"][row.gas_node] for row in rows])
            trace = Branches(table, (), start, end).lines(name, color=shade, width=1, dash="dot")
            yield trace | {"visible": True if len(rows) <= 3 else "legendonly", "opacity": 0.7}


def _skeleton(schedule: Schedule, branches: list[Branches]) -> Iterator[Trace]:
    plan = Schedule(schedule.result)
    for own in branches:
        shade = {"lines": "#a9c3e3", "pipes": "#f0c48a", "compressors": PURPLE}.get(own.table, GREY)
        if (defended := plan.values(f"{own.table}.defended", 0.0)[0] > 0.5).any():
            yield own.lines(f"defended {own.table}", defended, color="#9fd6b8", width=10)
        out = schedule.values(f"{own.table}.available", 1.0)[0] < 0.5
        yield own.lines(own.table, ~out, color=shade, width=2 if own.table == "lines" else 3)
        if out.any():
            yield own.lines(f"{own.table} out", out, color=INK, width=2.5, dash="dash")


def _state(schedule: Schedule, places: Places, branches: list[Branches], t: int) -> Iterator[Trace]:
    """What changes with the period. Every period gives the same traces, in the same order."""
    units = {own.table: schedule.unit("MW" if own.table == "lines" else "kg/s") for own in branches}
    flows = {table: unit(_flows(schedule, table)) for table, unit in units.items()}
    for own in branches:
        electric = own.table == "lines"
        if electric and (full := schedule.line_loading >= 1 - NEAR).any():
            yield own.lines("line at its limit", full[t], color=RED, width=3) | {"showlegend": True}
        if np.isfinite(flows[own.table]).any():
            alike = [f for table, f in flows.items() if (table == "lines") == electric]
            largest = max(float(np.abs(np.nan_to_num(f)).max()) for f in alike) or 1.0
            unit, shade = units[own.table].label, BLUE if electric else "#b5650a"
            size = 15 if len(own.ids) <= MOST_LABELS else 9
            yield own.arrows(flows[own.table][t], largest, unit, shade, size)
    for nodes, at in places.items():
        yield from _components(schedule, nodes, at, t)
        yield _nodes(schedule, nodes, at, t)


def _components(schedule: Schedule, nodes: str, at: dict[str, Floats], t: int) -> Iterator[Trace]:
    """A mark beside each node where a component's equipment stands, with what it exchanges."""
    case, electric = schedule.case, nodes == "buses"
    unit = schedule.unit("MW" if electric else "kg/s")
    kinds: dict[str, dict[tuple[str, str], float]] = defaultdict(lambda: defaultdict(float))
    for flow in case.flows("power" if electric else "gas"):
        table, amounts = case.table(flow.table), schedule.values(flow.quantity, 0.0)[t]
        for id, node, amount in zip(table.ids, table[flow.column], amounts, strict=True):
            if node:
                kinds[label_of(flow)][id, node] += flow.sign * unit(float(amount))
    for number, (label, amounts_at) in enumerate(kinds.items()):
        x, y = (np.array([at[node] for _, node in amounts_at]) - [0.025 * number, 0.04]).T
        text = [
            f"{plain(id)} {'takes' if amount < 0 else 'gives'} {abs(amount):,.2f} {unit.label}"
            for (id, _), amount in amounts_at.items()
        ]
        marker = {"symbol": "diamond", "size": 10, "color": component_colour(number)}
        yield _points(x, y, text, marker) | {"name": plain(label), "showlegend": True}


def _flows(schedule: Schedule, table: str) -> Floats:
    if table == "pipes":
        return schedule.pipe_flow
    quantity = {"lines": "p_mw", "compressors": "inflow_kg_s"}.get(table, "flow_kg_s")
    return schedule.values(f"{table}.{quantity}")


def _nodes(schedule: Schedule, table: str, at: dict[str, Floats], t: int) -> Trace:
    electric = table == "buses"
    units = {"price_per_mwh": "/MWh", "v_pu": "pu"}
    units = units if electric else {"pressure_bar": "bar", "price_per_kg": "/kg"}
    shown = {f"{table}.{quantity}": schedule.unit(ours) for quantity, ours in units.items()}
    known = {plain(u.label): u(schedule.values(n)) for n, u in shown.items() if schedule.has(n)}
    few = len(at) <= MOST_LABELS
    marker: Trace = {
        "symbol": "square" if electric else "circle",
        "size": 13 if few else 7,
        "color": "white",
        "line": {"color": INK, "width": 1},
    }
    if known:
        unit, values = next(iter(known.items()))
        low, high = price_range(values)
        legend = {"title": unit, "thickness": 10, "len": 0.6, "x": 0 if electric else 1}
        legend["xanchor"] = "right" if electric else "left"
        scale = "Blues" if electric else "Oranges"
        marker |= {"color": values[t], "cmin": low, "cmax": high, "colorscale": scale}
        marker["colorbar"] = legend
    text = [
        "<br>".join([plain(id), *(f"{v[t, k]:,.5g} {unit}" for unit, v in known.items())])
        for k, id in enumerate(at)
    ]
    x, y = np.array(list(at.values())).T
    labels = {"mode": "markers+text", "text": _labels(at), "textposition": "top right"}
    return _points(x, y, text, marker) | (labels if few else {})


def _points(x: Floats, y: Floats, text: list[str], marker: Trace) -> Trace:
    hover = {"hovertext": text, "hoverinfo": "text", "showlegend": False}
    return {"x": x, "y": y, "mode": "markers", "marker": marker, **hover}


def _labels(at: dict[str, Floats]) -> list[str]:
    """Each node's id, unless it would be written over an earlier one."""
    labels, taken = [], np.empty((0, 2))
    for id, point in at.items():
        crowded = (np.abs(taken - point) < LABEL_SIZE).all(axis=1).any()
        labels.append("" if crowded else plain(id))
        taken = taken if crowded else np.vstack([taken, point])
    return labels
