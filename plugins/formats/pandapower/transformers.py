"""Transformers of two and three windings, with their tap changers."""

from __future__ import annotations

import cmath
from dataclasses import dataclass, replace
from math import asin, copysign, degrees, radians, sqrt

from ..record import Record
from .grid import Cells, Grid
from .net import id_of, in_service

# The short-circuit voltages of three windings are named after the first of each pair.
PAIRS = (("hv", "mv"), ("mv", "lv"), ("lv", "hv"))
WINDINGS = ("hv", "mv", "lv")


@dataclass(frozen=True)
class Terminal:
    bus: Cells
    nominal_kv: float
    rated_kv: complex  # times what its tap changers do
    cut: bool = False

    def turned(self, turn: complex) -> Terminal:
        return replace(self, rated_kv=self.rated_kv * turn)


def add_transformers(grid: Grid) -> None:
    for table, add_row in (("trafo", _add_two_windings), ("trafo3w", _add_three_windings)):
        for row in grid.net.rows(table):
            if in_service(row) and row.flag("tap_dependent_impedance", default=False):
                message = f"{row.what} has a spline for its impedance"
                grid.into.lose("tap_tables", row.source, message)
            add_row(grid, row)


def _add_two_windings(grid: Grid, row: Record) -> None:
    ends = {side: _terminal(grid, row, side, "t") for side in ("hv", "lv")}
    for changer in ("tap", "tap2"):
        if (turn := _turn(grid, row, changer, tuple(ends))) != 1:
            side = row.label(f"{changer}_side")
            ends[side] = ends[side].turned(turn)
    rating = row.positive("sn_mva")
    z, y = _leakage(_at_its_tap(grid, row), ""), _magnetising(row, rating)
    _add_t_circuit(grid, row, ends["hv"], ends["lv"], rating, z, y, row.number("shift_degree", 0))


def _add_three_windings(grid: Grid, row: Record) -> None:
    """Three transformers of two windings, which meet at a star point."""
    ends = {side: _terminal(grid, row, side, "t3") for side in WINDINGS}
    rating = {side: row.positive(f"sn_{side}_mva") for side in WINDINGS}
    between = {  # per MVA
        pair: _leakage(_at_its_tap(grid, row), f"_{pair[0]}") / min(map(rating.__getitem__, pair))
        for pair in PAIRS
    }
    works = in_service(row) and any(e.bus["in_service"] and not e.cut for e in ends.values())
    point = grid.inner_bus(f"{id_of(row)}_star", works=works, like=grid.listed_bus(row, "hv_bus"))
    turn, at_star = _turn(grid, row, "tap", WINDINGS), row.flag("tap_at_star_point", default=False)
    if (iron_side := row.cells.get("loss_side", "hv")) not in WINDINGS:
        grid.note(f"{row.what} has no iron losses, as its loss_side is no winding")
    for side, end in ends.items():
        star = Terminal(point, ends["hv"].nominal_kv, ends["hv"].rated_kv)
        if side == row.cells.get("tap_side"):
            star, end = (star.turned(1 / turn), end) if at_star else (star, end.turned(turn))
        z = sum(z if side in pair else -z for pair, z in between.items()) / 2 * rating[side]
        y = _magnetising(row, rating[side]) if side == iron_side else 0
        high, low = (end, star) if side == "hv" else (star, end)
        shift = 0 if side == "hv" else row.number(f"shift_{side}_degree", 0)
        winding = replace(row, what=f"{row.what} {side}")
        _add_t_circuit(grid, winding, high, low, rating[side], z, y, shift)


def _terminal(grid: Grid, row: Record, side: str, switch_type: str) -> Terminal:
    end = f"{side}_bus"
    return Terminal(
        row.lookup(end, grid.buses),
        row.lookup(end, grid.kv),
        row.positive(f"vn_{side}_kv"),
        grid.is_open(row, end, switch_type),
    )


def _add_t_circuit(
    grid: Grid,
    row: Record,
    high: Terminal,
    low: Terminal,
    rating: float,
    z: complex,
    y: complex,
    shift: float,
) -> None:
    """The exact π equivalent of a leakage z with y at a point along it, per unit of the rating."""
    high_ratio, low_ratio = (abs(end.rated_kv) / end.nominal_kv for end in (high, low))
    rebase = grid.base / rating / row.positive("parallel", 1) * low_ratio**2
    z, y = z * rebase, y / rebase
    near = complex(
        z.real * row.number("leakage_resistance_ratio_hv", 0.5),
        z.imag * row.number("leakage_reactance_ratio_hv", 0.5),
    )
    far = z - near
    if not (series := z + near * far * y):
        raise row.error("its short-circuit voltage must not be 0")
    grid.add_branch(
        row,
        (high.bus, low.bus),
        series,
        (far * y / series, near * y / series),
        cut=(high.cut, low.cut),
        tap=high_ratio / low_ratio,
        shift_deg=shift + degrees(cmath.phase(high.rated_kv / low.rated_kv)),
        limit_mw=grid.limit(row, rating),
    )


def _leakage(row: Record, winding: str) -> complex:
    size, real = (row.number(f"{name}{winding}_percent") / 100 for name in ("vk", "vkr"))
    if abs(real) > abs(size):
        raise row.error(f"vkr{winding}_percent must not exceed vk{winding}_percent")
    return complex(real, copysign(sqrt(size**2 - real**2), size))


def _magnetising(row: Record, rating: float) -> complex:
    """Inductive, whatever the sign of i0_percent."""
    iron, size = row.number("pfe_kw", 0) / 1e3 / rating, row.number("i0_percent", 0) / 100
    return complex(iron, -sqrt(max(size**2 - iron**2, 0)))


def _at_its_tap(grid: Grid, row: Record) -> Record:
    """The row that holds its short-circuit voltages."""
    if row.flag("tap_dependency_table", default=False):
        return grid.net.step("trafo_characteristic_table", row, "tap_pos")
    return row


def _turn(grid: Grid, row: Record, changer: str, sides: tuple[str, ...]) -> complex:
    """What a tap changer multiplies the rated voltage of its side by."""
    if f"{changer}_pos" not in row:
        return 1
    has_side = row.cells.get(f"{changer}_side") in sides
    if changer == "tap" and has_side and (step := _at_its_tap(grid, row)) is not row:
        return cmath.rect(step.positive("voltage_ratio"), radians(step.number("angle_deg")))
    steps = row.number(f"{changer}_pos") - row.number(f"{changer}_neutral", 0)
    size = row.number(f"{changer}_step_percent", 0) / 100
    angle = radians(row.number(f"{changer}_step_degree", 0))
    if not steps or not (size or angle):
        return 1
    kind, at_star = _kind(grid, row, changer), row.flag("tap_at_star_point", default=False)
    for column, given in (
        ("changer_type", kind in ("Ratio", "Symmetrical", "Ideal")),
        ("side", has_side),
        ("neutral", f"{changer}_neutral" in row),
        ("step_degree", not at_star or f"{changer}_step_degree" in row),
    ):
        if not given:
            grid.note(
                f"the {changer}_pos of {row.what} has no effect, as in pandapower: "
                f"it lacks a valid {changer}_{column}"
            )
            return 1
    if abs(steps * size) >= 1:
        raise row.error("its tap would change the voltage by 100 % or more")
    if kind != "Ideal":
        return 1 + cmath.rect(steps * size, angle)
    if size and angle:
        raise row.error(f"an ideal phase shifter takes {changer}_step_percent or _degree, not both")
    if at_star:
        grid.note(f"{row.what} shifts the phase at its star point, which pandapower does not model")
    return cmath.rect(1, steps * angle or 2 * asin(steps * size / 2))


def _kind(grid: Grid, row: Record, changer: str) -> object:
    """Nets from before pandapower 3 name no type, and it goes by their steps."""
    if f"{changer}_changer_type" in row.cells:
        return row.cells[f"{changer}_changer_type"]
    if not row.number(f"{changer}_step_percent", 0):
        return "Ideal"
    if row.flag(f"{changer}_phase_shifter", default=False):
        grid.note(f"{row.what} changes its ratio, as pandapower 3 drops {changer}_phase_shifter")
    return "Ratio"
