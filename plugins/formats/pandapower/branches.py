"""Lines, impedances, and switches that have an impedance."""

from __future__ import annotations

from math import inf, pi, sqrt

from ..record import Record
from .grid import Grid
from .net import in_service

ENDS = ("from_bus", "to_bus")
SWITCH_PHASE = (2 + 1j) / sqrt(5)  # pandapower's usual R/X of 2


def add_branches(grid: Grid) -> None:
    for row in grid.net.rows("line"):
        _add_line(grid, row)
    for row in grid.net.rows("impedance"):
        _add_impedance(grid, row)
    for row in grid.closed_couplers():
        if (ohms := row.number("z_ohm", 0)) > 0:
            z = ohms * SWITCH_PHASE * grid.base / row.lookup("bus", grid.kv) ** 2
            grid.add_branch(
                row, (row.lookup("bus", grid.buses), row.lookup("element", grid.buses)), z
            )
            grid.note("switches with a z_ohm are lines with R/X = 2; rundcopp alone takes 0.5")


def _add_line(grid: Grid, row: Record) -> None:
    """A bus that is out of service cuts a line as an open switch does."""
    kv, length = row.lookup("from_bus", grid.kv), row.number("length_km")
    count, ohms = row.positive("parallel", 1), kv**2 / grid.base
    series = complex(row.number("r_ohm_per_km"), row.number("x_ohm_per_km"))
    charging = 2e-9 * pi * grid.net.number("f_hz") * row.number("c_nf_per_km", 0)
    y = complex(1e-6 * row.number("g_us_per_km", 0), charging) * length * count * ohms / 2
    start, end = (row.lookup(end, grid.buses) for end in ENDS)
    grid.add_branch(
        row,
        (start, end),
        series * length / count / ohms,
        (y, y),
        cut=(
            grid.is_open(row, "from_bus", "l") or not start["in_service"],
            grid.is_open(row, "to_bus", "l") or not end["in_service"],
        ),
        limit_mw=grid.limit(row, sqrt(3) * kv * row.limit("max_i_ka", inf)),
    )


def _add_impedance(grid: Grid, row: Record) -> None:
    there, back = (
        complex(row.number(f"r{way}_pu"), row.number(f"x{way}_pu")) for way in ("ft", "tf")
    )
    if in_service(row) and there != back:
        grid.into.lose("asymmetry", row.source, f"{row.what} differs by direction")
    rating = row.positive("sn_mva")
    rebase = grid.base / rating
    near, far = (
        complex(row.number(f"g{end}_pu", 0), row.number(f"b{end}_pu", 0)) / rebase for end in "ft"
    )
    if grid.optimal:
        grid.note("an impedance carries at most its sn_mva, as in pandapower's optimal power flow")
    start, end = (row.lookup(end, grid.buses) for end in ENDS)
    limit = rating if grid.optimal else inf
    grid.add_branch(row, (start, end), there * rebase, (near, far), limit_mw=limit)
