"""Figures of one schedule over time. Each is None where the schedule has nothing to show."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Flags, Floats
from ..case.display import Shown
from .schedule import Schedule
from .style import (
    BLUE,
    FAINT,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    PURPLE,
    RED,
    Trace,
    bar,
    colour,
    component_colour,
    figure,
    kind_colours,
    line,
    over_time,
    plain,
)

NOISE = 1e-4  # in MW or kg/s
TONNES = Shown("tonnes", 1000)


def dispatch(schedule: Schedule, title: str = "Power supply") -> Any:
    if not any(map(schedule.has, ("generators.p_mw", "wind_farms.p_mw", "loads.shed_mw"))):
        return None
    case, total = schedule.case, schedule.total
    demand = schedule.values("loads.demand_mw", case.over_time(case.table("loads"), "p_mw"))
    bars = _by_kind(schedule, "generators.p_mw", "wind_farms.p_mw") + _visible(
        bar("shed", total("loads.shed_mw"), RED),
        bar("curtailed", total("wind_farms.curtailed_mw"), "#c9e6d7"),
        bar("power to gas", -total("p2g.p_mw"), GREY),
        bar("compressors", -total("compressors.p_mw"), INK),
        *_components(schedule, "power"),
    )
    traces = [*bars, line("demand", demand.sum(axis=1), INK)]
    return over_time(case, title, "MW", traces, barmode="relative")


def gas_supply(schedule: Schedule) -> Any:
    if not schedule.has("gas_nodes.pressure_bar"):
        return None
    case, total = schedule.case, schedule.total
    loads = case.over_time(case.table("gas_loads"), "flow_kg_s").sum(axis=1)
    bars = _largest(schedule, "wells.flow_kg_s", "wells") + _visible(
        bar("power to gas", total("p2g.flow_kg_s"), GREEN),
        *_components(schedule, "gas"),
        bar("from line pack", total("pipes.outflow_kg_s") - total("pipes.inflow_kg_s"), GREY),
        bar("shed", total("gas_loads.shed_kg_s"), RED),
    )
    lines = [line("gas loads", loads, INK, dash="dot")]
    # A gas market by itself knows the contracts, and not the units.
    contracted = total("gas_contracts.firm_kg") / (3600 * case.settings.period_hours)
    fuel = total("generators.fuel_kg_s") if schedule.has("generators.fuel_kg_s") else contracted
    if fuel.max() > NOISE:
        lines.append(line("with power plants", loads + fuel, INK))
    unit = schedule.unit("kg/s")
    traces = [{**trace, "y": unit(trace["y"])} for trace in bars + lines]
    return over_time(case, "Gas supply", unit.label, traces, barmode="relative")


def commitment(schedule: Schedule) -> Any:
    if not schedule.has("generators.on"):
        return None
    cells = {"colorscale": [[0, FAINT], [1, BLUE]], "zmin": 0, "zmax": 1, "showscale": False}
    return _heat_map(schedule, "generators.on", "Units that are on", cells | {"xgap": 1, "ygap": 1})


def storage(schedule: Schedule) -> Any:
    if not schedule.has(name := "storage_units.level_mwh"):
        return None
    bars = _largest(schedule, name, "stores")
    capacity = line(
        "capacity", schedule.given("storage_units", "capacity_mwh").sum(axis=1), INK, dash="dot"
    )
    return over_time(schedule.case, "Energy in store", "MWh", [*bars, capacity], barmode="stack")


def links(schedule: Schedule) -> Any:
    if not schedule.has("dc_links.p_mw"):
        return None
    return over_time(
        schedule.case,
        "DC links, at their from ends",
        "MW",
        _largest(schedule, "dc_links.p_mw", "links"),
        barmode="group",
    )


def reserves(schedule: Schedule) -> Any:
    """Upward reserves stand above the axis, and downward ones below it."""
    if not schedule.has("reserves.shortfall_mw"):
        return None
    table, offered = (
        schedule.case.table("reserves"),
        schedule.case.table("reserve_offers")["reserve"],
    )
    held = schedule.values("reserve_offers.held_mw", 0.0)
    short, traces = schedule.values("reserves.shortfall_mw"), []
    for k, reserve in enumerate(table):
        sign, name = 1 if reserve.direction == "up" else -1, plain(reserve.id)
        traces.append(bar(name, sign * held[:, offered == reserve.id].sum(axis=1), colour(k)))
        traces += _visible(bar(f"{name} short", sign * short[:, k], RED))
    return over_time(schedule.case, "Reserves held", "MW", traces, barmode="relative")


def reserve_prices(schedule: Schedule) -> Any:
    if not schedule.has(name := "reserves.price_per_mwh"):
        return None
    own = zip(schedule.ids(name), schedule.values(name).T, strict=True)
    traces = [line(plain(id), values, colour(k)) for k, (id, values) in enumerate(own)]
    return over_time(schedule.case, "Reserve prices", "per MW held for an hour", traces)


def emissions(schedule: Schedule) -> Any:
    if not schedule.has("generators.co2_t"):
        return None
    bars = _by_kind(schedule, "generators.co2_t")
    return over_time(schedule.case, "CO₂ emitted", "tonnes", bars, barmode="relative")


def linepack(schedule: Schedule) -> Any:
    if not schedule.has("pipes.linepack_kg"):
        return None
    unit = schedule.unit("kg", TONNES)
    held = unit(schedule.total("pipes.linepack_kg"))
    return over_time(schedule.case, "Line pack", unit.label, [line("all pipes", held, ORANGE)])


def pressures(schedule: Schedule) -> Any:
    if not schedule.has("gas_nodes.pressure_bar"):
        return None
    nodes, unit = schedule.case.table("gas_nodes"), schedule.unit("bar")
    values = unit(schedule.values("gas_nodes.pressure_bar"))
    ids, low, high = [plain(id) for id in nodes.ids], values.min(axis=0), values.max(axis=0)
    floor, ceiling = (
        unit(schedule.given("gas_nodes", "p_min_bar").min(axis=0)),
        unit(schedule.given("gas_nodes", "p_max_bar").max(axis=0)),
    )
    ends = {"x": ids, "mode": "markers", "marker": {"color": ORANGE, "size": 6}}
    traces = [
        {**bar("limits", ceiling - floor, FAINT), "x": ids, "base": floor},
        {**bar("range", high - low, ORANGE), "x": ids, "base": low, "width": 0.3},
        {**ends, "name": "highest", "y": high, "showlegend": False},
        {**ends, "name": "lowest", "y": low, "showlegend": False},
    ]
    # A limit that stands for "none" would flatten everything else.
    top = 1.03 * max(min(ceiling.max(), 2 * high.max()), high.max())
    bottom = min(floor.min(), low.min())
    return figure(
        "Pressures against their limits",
        traces,
        barmode="overlay",
        xaxis={"title": "gas node", "type": "category"},
        yaxis={"title": unit.label, "range": [bottom - 0.1 * abs(bottom), top]},
    )


def prices(schedule: Schedule, name: str, title: str, ours: str) -> Any:
    if not schedule.has(name):
        return None
    unit = schedule.unit(ours)
    low, high = price_range(values := unit(schedule.values(name)))
    cells = {"colorscale": "YlOrBr", "zmin": low, "zmax": high, "colorbar": {"thickness": 12}}
    return _heat_map(schedule, name, f"{title}, {plain(unit.label)}", cells | {"z": values.T})


def price_range(values: Floats) -> tuple[float, float]:
    """Wide enough that a solver's last digits do not show as a pattern."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    margin = max(0.01 * abs(high) - (high - low), 0) / 2 + 1e-6
    return low - margin, high + margin


def contracts(schedule: Schedule, scenario: Schedule | None) -> Any:
    if not schedule.has("gas_contracts.firm_kg"):
        return None
    case, unit = schedule.case, schedule.unit("kg", TONNES)
    firm, up, down = (
        unit(schedule.total(f"gas_contracts.{part}_kg"))
        for part in ("firm", "reserve_up", "reserve_down")
    )
    traces = [
        {**bar("reserve up", up, "#f3cf9c"), "base": firm},
        {**bar("reserve down", -down, "#b5cfee"), "base": firm},
        line("firm", firm, INK),
    ]
    if scenario:
        contracted = case.table("generators")["contract"] != ""
        burn = scenario.values("generators.fuel_kg_s", 0.0)[:, contracted].sum(axis=1)
        burnt = unit(3600 * case.settings.period_hours * burn)
        traces.append(line("burnt in the worst case", burnt, RED, dash="dot"))
    return over_time(
        case,
        "Gas under all contracts",
        unit.label,
        traces,
        {"rangemode": "tozero"},
        barmode="overlay",
    )


def contract_prices(schedule: Schedule) -> Any:
    unit = schedule.unit("/kg")
    traces = [
        line(f"{plain(id)} {part.replace('_', ' ')}", unit(values), colour(number), dash=dash)
        for part, dash in (("firm", "solid"), ("reserve_up", "dash"), ("reserve_down", "dot"))
        if schedule.has(name := f"gas_contracts.{part}_price_per_kg")
        for number, (id, values) in enumerate(
            zip(schedule.ids(name), schedule.values(name).T, strict=True)
        )
        if part == "firm" or np.abs(values).max() > 1e-6
    ]
    if not traces:
        return None
    return over_time(
        schedule.case, "Contract prices", plain(unit.label), traces, {"hoverformat": ".4f"}
    )


def wind(scenarios: list[Schedule], worst: Schedule) -> Any:
    if not worst.has(name := "wind_farms.available_mw"):
        return None
    case = worst.case
    forecast = case.over_time(case.table("wind_farms"), "capacity_mw").sum(axis=1)
    others = [
        line(plain(s.scenario), s.total(name), GREY, width=1) for s in scenarios if s != worst
    ]
    traces = [
        *({**trace, "showlegend": False} for trace in others),
        line("forecast", forecast, GREEN),
        line("worst case", worst.total(name), RED, dash="dot"),
    ]
    return over_time(case, "Wind in the stored scenarios", "MW", traces)


def convergence(steps: list[dict[str, Any]]) -> Any:
    traces: list[Trace] = []
    for key, name, shade in (("objective", "cost", BLUE), ("lower_bound", "bound", PURPLE)):
        if known := [step for step in steps if step[key] is not None]:
            trace = line(name, [step[key] for step in known], shade, shape="hv")
            seconds, text = [s["seconds"] for s in known], [plain(s["step"]) for s in known]
            traces.append({**trace, "x": seconds, "text": text, "mode": "lines+markers"})
    if not traces:
        return None
    axis = {"title": "seconds", "rangemode": "tozero"}
    return figure("Cost and bound at each step", traces, hovermode="closest", xaxis=axis)


def rounds(history: list[dict[str, Any]]) -> Any:
    if not history:
        return None
    numbers = [entry["round"] for entry in history]
    traces = [
        line(key.replace("_", " "), [entry.get(key) for entry in history], colour(number))
        for number, key in enumerate(("mismatch", "power_gain", "gas_gain"))
    ]
    return figure(
        "Distance from equilibrium in each round",
        ({**trace, "x": numbers, "mode": "lines+markers"} for trace in traces),
        xaxis={"title": "round", "type": "category"},
        yaxis={"exponentformat": "e"},
    )


def _by_kind(schedule: Schedule, of_units: str, of_farms: str = "") -> list[Trace]:
    """A bar for each kind. Units without one stand by themselves, and such farms are wind."""
    units, farms = (
        np.array([kind.casefold() or blank for kind in schedule.case.table(table)["kind"]], object)
        for table, blank in (("generators", ""), ("wind_farms", "wind"))
    )
    shades = kind_colours([*filter(None, units), *farms])
    totals = {kind: schedule.values(of_units, 0.0)[:, units == kind].sum(axis=1) for kind in shades}
    for kind in dict.fromkeys(farms) if of_farms else ():
        totals[kind] += schedule.values(of_farms, 0.0)[:, farms == kind].sum(axis=1)
    bars = [bar(plain(kind), totals[kind], shade) for kind, shade in shades.items()]
    return _largest(schedule, of_units, "units", units == "") + _visible(*bars)


def _largest(schedule: Schedule, name: str, plural: str, among: Flags | None = None) -> list[Trace]:
    """A bar for each element that runs, or for the largest and one for the rest."""
    values, ids = schedule.values(name, 0.0), schedule.ids(name)
    # In the plan's order, so that an element has one colour in every figure.
    planned = Schedule(schedule.result).values(name, 0.0)
    order = np.argsort(-np.abs(planned).sum(axis=0), kind="stable")
    order = order if among is None else order[among[order]]
    named = order if len(order) <= len(PALETTE) else order[: len(PALETTE) - 1]
    bars = [bar(plain(ids[k]), values[:, k], colour(place)) for place, k in enumerate(named)]
    rest = order[len(named) :]
    return _visible(
        *bars, bar(f"{len(rest)} other {plural}", values[:, rest].sum(axis=1), PALETTE[-1])
    )


def _components(schedule: Schedule, network: str) -> list[Trace]:
    exchanges = enumerate(schedule.exchanges(network).items())
    return [bar(plain(label), amounts, component_colour(k)) for k, (label, amounts) in exchanges]


def _visible(*traces: Trace) -> list[Trace]:
    return [trace for trace in traces if np.abs(trace["y"]).max() > NOISE]


def _heat_map(schedule: Schedule, name: str, title: str, style: Trace) -> Any:
    cells = {
        "type": "heatmap",
        "y": [plain(id) for id in schedule.ids(name)],
        "z": schedule.values(name).T,
        "hovertemplate": "%{y}, period %{x}: %{z:,.4~f}<extra></extra>",
    }
    axis = {"type": "category", "autorange": "reversed", "showgrid": False}
    unit = name.partition(".")[0].replace("_", " ")
    return over_time(schedule.case, title, unit, [cells | style], axis, hovermode="closest")
