"""External grids, generators, and whatever else is dispatched."""

from __future__ import annotations

from math import inf

import numpy as np

from ..record import Record
from .grid import Cells, Grid, narrow
from .net import add, in_service

UNITS = ("ext_grid", "gen", "sgen", "load", "storage")
CONSUMERS = ("load", "storage")  # whose p_mw is what they draw
HEADROOM = 10  # an output without limits may reach this multiple of all the powers given
POWERS = ("p_mw", "ps_mw", "pz_mw", "pn_mech_mw", "p_a_mw", "p_b_mw", "p_c_mw")
OTHER_DEMANDS = ("shunt", "ward", "xward", "motor", "asymmetric_load", "asymmetric_sgen", "dcline")

Range = tuple[float, float]


def add_units(grid: Grid) -> dict[str, Cells]:
    """The generators, by their names in the net, such as `gen 3`."""
    units, plenty = {}, _plenty_mw(grid)
    dispatched = _dispatched_gens(grid)
    for table in UNITS:
        for row in grid.net.rows(table):
            bus = row.lookup("bus", grid.buses)
            if table == "ext_grid":
                active, reactive = _active(grid, row, plenty), _reactive(grid, row)
            elif table == "gen":
                active, reactive = _gen_ranges(grid, row, plenty, row.what in dispatched)
            elif row.flag("controllable", default=False):
                active, reactive = _active(grid, row, plenty), _reactive(grid, row)
            else:
                continue
            if table == "storage" and in_service(row):
                grid.note(
                    "a controllable storage is a unit with no limit on energy, as in pandapower"
                )
            if table in CONSUMERS:
                active, reactive = (-active[1], -active[0]), (-reactive[1], -reactive[0])
            names = ("p_min_mw", "p_max_mw", "q_min_mvar", "q_max_mvar")
            limits = dict(zip(names, (*active, *reactive), strict=True))
            units[row.what] = add(grid.into, "generators", row, bus=bus["id"], **limits)
            if table in ("ext_grid", "gen") and in_service(row) and bus["in_service"]:
                _control_bus(grid, table, row, row.what in dispatched)
    return units


def _dispatched_gens(grid: Grid) -> set[str]:
    """A gen that is not marked, has no cost and is among none with limits keeps its set point."""
    gens, costs = grid.net.rows("gen"), grid.net.rows("poly_cost") + grid.net.rows("pwl_cost")
    priced = {f"{cost.label('et')} {cost.label('element')}" for cost in costs}
    limited = any("min_p_mw" in gen or "max_p_mw" in gen for gen in gens)
    return {
        gen.what
        for gen in gens
        if grid.optimal and gen.flag("controllable", default=limited or gen.what in priced)
    }


def _gen_ranges(grid: Grid, row: Record, plenty: float, dispatched: bool) -> tuple[Range, Range]:
    if dispatched:
        return _active(grid, row, plenty), _reactive(grid, row)
    scaling = row.number("scaling", 1)
    if grid.optimal and "controllable" in row:
        if scaling != 1:
            grid.note(f"{row.what} is not scaled, as in pandapower's optimal power flow")
        return (row.number("p_mw"),) * 2, _reactive(grid, row)
    grid.note("gens keep their p_mw and vm_pu whatever their reactive limits, as in a power flow")
    if row.flag("slack", default=False):
        return _active(grid, row, plenty), (-inf, inf)
    return (scaling * row.number("p_mw"),) * 2, (-inf, inf)


def _control_bus(grid: Grid, table: str, row: Record, dispatched: bool) -> None:
    bus = row.lookup("bus", grid.buses)
    if table == "ext_grid":
        grid.slack_angles[bus["id"]] = row.number("va_degree", 0)
        dispatched = grid.optimal and row.flag("controllable", default=False)
    elif row.flag("slack", default=False):
        grid.slack_angles.setdefault(bus["id"], 0.0)
    if not dispatched:
        grid.hold_voltage(bus, row)
    elif table == "gen":
        narrow(bus, row)


def _active(grid: Grid, row: Record, plenty: float) -> Range:
    lowest, highest = row.limit("min_p_mw", -inf), row.limit("max_p_mw", inf)
    if lowest == -inf or highest == inf:
        grid.note(f"outputs without limits may reach ±{plenty:g} MW")
    return (
        min(-plenty, highest) if lowest == -inf else lowest,
        max(plenty, lowest) if highest == inf else highest,
    )


def _reactive(grid: Grid, row: Record) -> Range:
    if not grid.optimal:
        return -inf, inf
    if row.flag("reactive_capability_curve", default=False):
        if grid.net.rows("q_capability_characteristic"):
            grid.note("capability curves are taken at each unit's p_mw, as in pandapower")
            return _capability(grid, row)
        grid.note("capability curves have no effect without q_capability_characteristic")
    return row.limit("min_q_mvar", -inf), row.limit("max_q_mvar", inf)


def _capability(grid: Grid, row: Record) -> Range:
    curve = row.label("id_q_capability_characteristic")
    points = [
        [point.number(name) for name in ("p_mw", "q_min_mvar", "q_max_mvar")]
        for point in grid.net.rows("q_capability_curve_table")
        if point.label("id_q_capability_curve") == curve
    ]
    if not points:
        raise row.error(f"q_capability_curve_table has no curve {curve}")
    outputs, *limits = zip(*sorted(points), strict=True)
    lowest, highest = (float(np.interp(row.number("p_mw"), outputs, q)) for q in limits)
    return lowest, highest


def _plenty_mw(grid: Grid) -> float:
    total = 0.0
    for table in (*UNITS, *OTHER_DEMANDS):
        for row in grid.net.rows(table):
            given = sum(abs(row.number(name, 0)) for name in POWERS)
            given *= max(abs(row.number("scaling", 1)), 1)
            if table in ("sgen", *CONSUMERS) and row.flag("controllable", default=False):
                limits = (abs(row.limit(name, 0)) for name in ("min_p_mw", "max_p_mw"))
                given = max(given, *(limit if limit < inf else 0 for limit in limits))
            total += given
    return HEADROOM * (total or grid.base)
