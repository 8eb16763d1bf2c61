"""The case of one window: its periods, and the state in which the kept periods left the units."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..case import Case, Table
from ..case.table import Series
from ..case.validate import in_service
from ..modelling.window import Window, window_of, within
from .spans import Span

# An initial output of 0 means off, so this stands for a unit that is on and makes nothing.
IDLING_MW = 1e-9


class WindowCase(Case):
    """What is out all through the window still takes part: a store keeps its level, a pipe its gas.

    So it is in any copy that a problem makes, unless that takes the element out for good.
    """

    @cached_property
    def _active(self) -> dict[str, Table]:
        horizon, contents, varying = window_of(self).horizon, self._contents, {}
        for name, table in contents.tables.items():
            own = contents.series.get(f"{name}.in_service", Series((), {})).values
            ever = set(horizon._active[name].ids if horizon is not self else ())
            rows = zip(table.ids, table["in_service"], strict=True)
            elsewhen = [id in ever and (usually or id in own) for id, usually in rows]
            now = self._varying[name].get("in_service", table["in_service"])
            varying[name] = {"in_service": np.vstack([now, np.array(elsewhen, bool)])}
        return in_service(contents.tables, varying)


def case_of(span: Span, window: Window) -> Case:
    contents, rows = window.horizon._contents, slice(span.start, span.stop)
    tables = dict(contents.tables)
    for name, columns in _initial_state(window).items():
        tables[name] = _with_cells(tables[name], window.horizon.table(name), columns)
    series = {name: one.during(rows) for name, one in contents.series.items()}
    with within(window):
        return WindowCase(replace(contents, tables=tables, series=series))


def _initial_state(window: Window) -> dict[str, dict[str, Floats]]:
    """As far as a case can state it. Pipes and stores ask the window for the rest."""
    state, nodes = {}, window.horizon.table("gas_nodes")
    if "generators.p_mw" in window._kept:
        state["generators"] = _state_of_units(window)
    if "gas_nodes.pressure_bar" in window._kept:
        pressures = window.past("gas_nodes.pressure_bar", nodes.ids)[-1]
        state["gas_nodes"] = {"p_initial_bar": np.fmax(pressures, np.finfo(float).tiny)}
    return state


def _state_of_units(window: Window) -> dict[str, Floats]:
    case, units, past = window.horizon, window.horizon.table("generators"), slice(window.start)
    chosen = "generators.on" in window._kept
    on = (window.past("generators.on", units.ids) if chosen else case.commitment[past]) > 0.5
    initial = units["p_initial_mw"]
    switched = on != np.vstack([np.where(np.isnan(initial), on[0], initial != 0), on[:-1]])
    since = switched[::-1].argmax(axis=0) + 1  # periods, of which the switch was the first
    ever, step = switched.any(axis=0), case.settings.period_hours
    all_along = np.where(np.isnan(initial), np.inf, units["initial_hours"]) + window.start * step
    hours = np.where(ever, since * step, all_along)
    # A unit that an outage took off may start as soon as it is back.
    working = case.by_period(units, "in_service")[window.start - since, np.arange(len(units))]
    hours[ever & ~working] = np.inf
    output = window.past("generators.p_mw", units.ids)[-1]
    running = np.where(np.abs(output) < IDLING_MW, IDLING_MW, output)
    return {"p_initial_mw": np.where(on[-1], running, 0.0), "initial_hours": hours}


def _with_cells(table: Table, rows: Table, columns: Mapping[str, Floats]) -> Table:
    cells = dict(table._cells)
    for name, values in columns.items():
        new = dict(zip(rows.ids, values.tolist(), strict=True))
        cells[name] = tuple(map(new.get, table.ids, cells[name]))
    return replace(table, _cells=cells)
