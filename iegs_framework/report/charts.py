"""Figures of one schedule over time. Each is None where the schedule has nothing to show."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..case.display import Shown
from . import supply
from .schedule import NOISE, TONNES, Schedule
from .scope import scope_of
from .style import (
    BLUE,
    FAINT,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    Trace,
    bar,
    colour_of,
    figure,
    line,
    over_time,
    plain,
    ticks,
)
from .supply import Group
from .words import counted, noun

MOST_ROWS = 24


def bars(groups: Iterable[Group], unit: Shown | None = None) -> list[Trace]:
    return [bar(plain(g.name), unit(g.values) if unit else g.values, g.colour) for g in groups]


def dispatch(schedule: Schedule, title: str = "Power supply") -> Any:
    if not any(map(schedule.has, ("generators.p_mw", "wind_farms.p_mw", "loads.shed_mw"))):
        return None
    curtailed = Group("curtailed", schedule.total("wind_farms.curtailed_mw"), "#c9e6d7")
    traces = bars([*supply.power_supply(schedule), *supply.visible(curtailed)])
    traces.append(line("demand", schedule.demand.sum(axis=1), INK))
    return over_time(schedule.case, title, "MW", traces, barmode="relative")


def gas_supply(schedule: Schedule, title: str = "Gas supply") -> Any:
    if not schedule.has("gas_nodes.pressure_bar"):
        return None
    unit = schedule.unit("kg/s")
    loads, fuel = schedule.gas_demand.sum(axis=1), schedule.burn[1].sum(axis=1)
    traces = bars(supply.gas_supply(schedule), unit)
    traces.append(line("gas loads", unit(loads), INK, dash="dot"))
    if fuel.max() > NOISE:
        traces.append(line("with power plants", unit(loads + fuel), INK))
    caption = "The wells' costs are not counted, so this need not be the cheapest way to deliver."
    caption *= not scope_of(schedule.result).counts_wells
    return over_time(schedule.case, title, unit.label, traces, caption=caption, barmode="relative")


def commitment(schedule: Schedule) -> Any:
    if not schedule.has(name := "generators.on"):
        return None
    on = schedule.values(name, 0.0).round()
    rows = np.sort(np.argsort(-np.abs(np.diff(on, axis=0)).sum(axis=0), kind="stable")[:MOST_ROWS])
    cells = {"colorscale": [[0, FAINT], [1, BLUE]], "zmin": 0, "zmax": 1, "showscale": False}
    cells |= {"xgap": int(len(on) <= 48), "ygap": 1}
    chosen = "that start and stop most often"
    return heat_map(schedule, name, on, rows, "Units that are on, in blue", chosen, cells)


def storage(schedule: Schedule, title: str = "Energy in store") -> Any:
    if not schedule.has(name := "storage_units.level_mwh"):
        return None
    room = schedule.given("storage_units", "capacity_mwh") * schedule.working("storage_units")
    traces = bars(supply.by_id(schedule, name, "stores"))
    traces.append(line("capacity", room.sum(axis=1), INK, dash="dot"))
    return over_time(schedule.case, title, "MWh", traces, barmode="stack")


def gas_storage(schedule: Schedule) -> Any:
    if not schedule.has(name := "gas_storage.level_kg"):
        return None
    unit = schedule.unit("kg", TONNES)
    room = schedule.given("gas_storage", "capacity_kg") * schedule.working("gas_storage")
    traces = bars(supply.by_id(schedule, name, "stores"), unit)
    traces.append(line("capacity", unit(room.sum(axis=1)), INK, dash="dot"))
    return over_time(schedule.case, "Gas in store", unit.label, traces, barmode="stack")


def links(schedule: Schedule) -> Any:
    if not schedule.has(name := "dc_links.p_mw"):
        return None
    traces, caption = (
        bars(supply.by_id(schedule, name, "links")),
        "A flow is positive if it goes the way that the link is drawn.",
    )
    return over_time(schedule.case, "DC links", "MW", traces, caption=caption, barmode="group")


def reserves(schedule: Schedule) -> Any:
    if not schedule.has("reserves.shortfall_mw"):
        return None
    case, groups = schedule.case, []
    offered = case.table("reserve_offers")["reserve"]
    held, short = (
        schedule.values("reserve_offers.held_mw", 0.0),
        schedule.values("reserves.shortfall_mw"),
    )
    for k, reserve in enumerate(case.table("reserves")):
        sign, id = 1 if reserve.direction == "up" else -1, reserve.id
        groups.append(Group(id, sign * held[:, offered == id].sum(axis=1), colour_of(id)))
        groups += supply.visible(Group(f"{id} short", sign * short[:, k], RED))
    caption = "Upward reserves stand above the axis, and downward ones below it."
    return over_time(case, "Reserves held", "MW", bars(groups), caption=caption, barmode="relative")


def emissions(schedule: Schedule) -> Any:
    if not schedule.has(name := "generators.co2_t"):
        return None
    traces = bars(supply.by_kind(schedule, name))
    return over_time(schedule.case, "CO₂ emitted", "tonnes", traces, barmode="relative")


def linepack(schedule: Schedule) -> Any:
    if not schedule.has("pipes.linepack_kg"):
        return None
    unit = schedule.unit("kg", TONNES)
    traces = [line("all pipes", unit(schedule.total("pipes.linepack_kg")), ORANGE)]
    return over_time(schedule.case, "Line pack: the gas in the pipes", unit.label, traces)


def pressures(schedule: Schedule) -> Any:
    if not schedule.has("gas_nodes.pressure_bar"):
        return None
    unit = schedule.unit("bar")
    values = unit(schedule.values("gas_nodes.pressure_bar"))
    floors, ceilings = (unit(schedule.given("gas_nodes", f"p_{e}_bar")) for e in ("min", "max"))
    fixed = np.asarray(np.isclose(floors, ceilings).all(axis=0))
    nearest = np.where(fixed, np.inf, np.fmin.reduce(np.fmin(values - floors, ceilings - values)))
    shown = np.sort(np.argsort(nearest, kind="stable")[:MOST_ROWS])
    ids = np.array(ticks([schedule.ids("gas_nodes")[k] for k in shown]), object)
    low, high = np.fmin.reduce(values)[shown], np.fmax.reduce(values)[shown]
    floor, ceiling, held = floors.min(axis=0)[shown], ceilings.max(axis=0)[shown], fixed[shown]
    ends = {"x": ids[~held], "mode": "markers", "marker": {"color": ORANGE, "size": 6}}
    traces = [
        {**bar("allowed", ceiling - floor, FAINT), "x": ids, "base": floor, "hoverinfo": "skip"},
        {
            **bar("used", high - low, ORANGE),
            "x": ids,
            "base": low,
            "width": 0.3,
            "hoverinfo": "skip",
        },
        {**ends, "name": "highest", "y": high[~held], "showlegend": False},
        {**ends, "name": "lowest", "y": low[~held], "showlegend": False},
    ]
    if held.any():
        mark = {"color": INK, "size": 8, "symbol": "diamond"}
        traces.append({**ends, "name": "fixed", "x": ids[held], "y": high[held], "marker": mark})
    # A limit that stands for "none" would flatten everything else.
    top, bottom = np.nanmax(high), min(floor.min(), np.nanmin(low))
    top = 1.03 * max(min(ceiling.max(), 2 * top), top)
    caption = _some_of(len(shown), len(fixed), "node", "that come nearest to a limit")
    return figure(
        "Pressures against their limits",
        traces,
        barmode="overlay",
        xaxis={"title": "gas node", "type": "category"},
        yaxis={
            "title": unit.label,
            "range": [bottom - 0.1 * abs(bottom), top],
            "hoverformat": ",.2f",
        },
        meta={"caption": caption},
    )


def wind(scenarios: list[Schedule], worst: Schedule) -> Any:
    if not worst.has(name := "wind_farms.available_mw"):
        return None
    case = worst.case
    forecast = case.over_time(case.table("wind_farms"), "capacity_mw").sum(axis=1)
    others = [s for s in scenarios if s.scenario != worst.scenario][:MOST_ROWS]
    traces = [
        *(
            line(plain(s.scenario), s.total(name), GREY, width=1) | {"showlegend": False}
            for s in others
        ),
        line("forecast", forecast, GREEN),
        line("worst case", worst.total(name), RED, dash="dot"),
    ]
    return over_time(case, "Wind", "MW", traces, caption="Other scenarios are grey." * bool(others))


def heat_map(
    schedule: Schedule, name: str, values: Floats, rows: Ints, title: str, chosen: str, style: Trace
) -> Any:
    """Some `rows` of a table's elements, by period. `chosen` says how they were picked."""
    ids, what = schedule.ids(name), noun(name.partition(".")[0])
    cells = {
        "type": "heatmap",
        "y": ticks([ids[k] for k in rows]),
        "z": values[:, rows].T,
        "hovertemplate": "%{y}, period %{x}: %{z:,.4~f}<extra></extra>",
    }
    axis = {"type": "category", "autorange": "reversed", "dtick": 1, "showgrid": False}
    caption = _some_of(len(rows), len(ids), what, chosen)
    layout = {"hovermode": "closest", "height": max(330, 100 + 15 * len(rows))}
    drawn = over_time(schedule.case, title, what, [cells | style], axis, caption, **layout)
    meta = drawn.layout.meta  # On a phone, the ids need the room of the axis's title.
    return drawn.update_layout(meta=meta | {"narrow": meta["narrow"] | {"yaxis.title": None}})


def _some_of(shown: int, of: int, what: str, chosen: str) -> str:
    return f"Of {counted(of, what)}, the {shown} {chosen}." * (shown < of)
