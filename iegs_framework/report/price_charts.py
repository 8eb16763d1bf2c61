"""Figures of prices and contracts. Each is None where the schedule has nothing to show."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Floats
from .charts import MOST_ROWS, heat_map
from .schedule import TONNES, Schedule
from .style import INK, RED, bar, calm_range, colour_of, line, over_time, plain

MOST_CONTRACTS = 6


def prices(schedule: Schedule, name: str, title: str, ours: str) -> Any:
    if not schedule.has(name):
        return None
    unit = schedule.unit(ours)
    values = unit(schedule.values(name))
    rows = np.arange(values.shape[1])
    if len(rows) > MOST_ROWS:
        highest = np.fmax.reduce(values)
        ranked = np.argsort(-highest, kind="stable")[: np.isfinite(highest).sum()]
        rows = ranked[np.unique(np.linspace(0, len(ranked) - 1, MOST_ROWS).astype(int))]
    low, high = colour_range(values[:, rows])
    bar_of_colours = {"thickness": 10, "outlinewidth": 0, "xpad": 4, "exponentformat": "SI"}
    cells = {"colorscale": "YlOrBr", "zmin": low, "zmax": high, "colorbar": bar_of_colours}
    chosen = "shown are picked evenly from the dearest to the cheapest"
    return heat_map(schedule, name, values, rows, f"{title}, {plain(unit.label)}", chosen, cells)


def colour_range(values: Floats) -> tuple[float, float]:
    """Wide enough that a slight difference shows as a slight one."""
    return calm_range([values.ravel()], 0.01, share=0.1) or (
        float(np.nanmin(values)),
        float(np.nanmax(values)),
    )


def reserve_prices(schedule: Schedule) -> Any:
    if not schedule.has(name := "reserves.price_per_mwh"):
        return None
    own = zip(schedule.ids(name), schedule.values(name).T, strict=True)
    traces = [line(plain(id), values, colour_of(id)) for id, values in own]
    return over_time(schedule.case, "Reserve prices", "per MW held for an hour", traces)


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
    if scenario and scenario.has("generators.fuel_kg_s"):
        contracted = case.table("generators")["contract"] != ""
        burn = scenario.values("generators.fuel_kg_s", 0.0)[:, contracted].sum(axis=1)
        burnt = unit(3600 * schedule.hours * burn)
        traces.append(line("burnt in the worst case", burnt, RED, dash="dot"))
    title, axis = "Gas under all contracts", {"rangemode": "tozero"}
    return over_time(case, title, unit.label, traces, axis, barmode="overlay")


def contract_prices(schedule: Schedule) -> Any:
    unit, ids = schedule.unit("/kg"), schedule.ids("gas_contracts")
    sizes = schedule.values("gas_contracts.firm_kg", 0.0).sum(axis=0)
    largest = np.sort(np.argsort(-sizes, kind="stable")[:MOST_CONTRACTS])
    traces = [
        line(
            f"{plain(ids[k])} {part.replace('_', ' ')}", unit(values), colour_of(ids[k]), dash=dash
        )
        for part, dash in (("firm", "solid"), ("reserve_up", "dash"), ("reserve_down", "dot"))
        if schedule.has(name := f"gas_contracts.{part}_price_per_kg")
        for k, values in zip(largest, schedule.values(name).T[largest], strict=True)
        if part == "firm" or np.abs(values).max() > 1e-6
    ]
    if not traces:
        return None
    caption = f"The {len(largest)} largest of {len(ids):,} contracts." * (len(largest) < len(ids))
    axis = {"hoverformat": ".4f"}
    return over_time(schedule.case, "Contract prices", plain(unit.label), traces, axis, caption)
