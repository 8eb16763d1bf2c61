"""The costs of a pandapower net, with the signs that its optimal power flow gives them."""

from __future__ import annotations

from itertools import pairwise

from ..record import Record
from .grid import Cells, Grid
from .units import CONSUMERS

Point = tuple[float, float]  # MW, and cost per hour


def add_costs(grid: Grid, units: dict[str, Cells]) -> None:
    polynomials, curves = grid.net.rows("poly_cost"), grid.net.rows("pwl_cost")
    if not polynomials and not curves:
        grid.note("has no costs, so each MWh costs 1, as in pandapower")
        for unit in units.values():
            unit["cost_per_mwh"] = 1.0
    priced = set()
    for row in polynomials + curves:
        element = f"{row.label('et')} {row.label('element')}"
        if row.label("et") == "dcline":
            continue  # It is priced where it is read.
        if element not in units:
            grid.note("the costs of elements that are not dispatched are left out")
            continue
        is_reactive = row.cells.get("power_type") == "q"
        if is_reactive or any(row.number(n, 0) for n in row.cells if n.startswith("cq")):
            grid.into.lose("reactive_costs", row.source, "reactive power has no cost here")
        if is_reactive:
            continue
        if element in priced:
            raise row.error(f"{element} already has a cost")
        priced.add(element)
        (_add_curve if "points" in row.cells else _add_polynomial)(grid, row, units[element])


def _add_polynomial(grid: Grid, row: Record, unit: Cells) -> None:
    """A load's output is its demand negated, and pandapower negates all three terms with it."""
    sign = -1 if row.label("et") in CONSUMERS else 1
    constant, linear, quadratic = (
        sign * row.number(name, 0) for name in ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2")
    )
    if sign < 0 and (constant or quadratic):
        grid.note("a load's cp0_eur and cp2_eur_per_mw2 count negated, as in pandapower")
    if constant and grid.net.rows("pwl_cost"):
        grid.note("cp0_eur does not count in a net with piecewise costs, as in pandapower")
        constant = 0
    if quadratic < 0:
        message = f"{row.what} has a quadratic term that makes the cost concave"
        grid.into.lose("concave_costs", row.source, message)
        quadratic = 0
    unit.update(cost_per_h=constant, cost_per_mwh=linear, cost_quadratic=quadratic)


def _add_curve(grid: Grid, row: Record, unit: Cells) -> None:
    points, prices = _points(row)
    if row.label("et") in CONSUMERS:
        # pandapower negates a load's prices, and not the powers at which they change.
        if any(before > after for before, after in pairwise(prices)):
            grid.note(f"the pieces of {row.what} count power as negative, as in pandapower")
            points = [(power, -cost) for power, cost in points]
        else:
            if len(set(prices)) > 1:
                grid.note(f"each piece of {row.what} counts, where pandapower sees only one")
            points = [(-power, cost) for power, cost in points]
    for number, (power, cost) in enumerate(points, start=1):
        point = {"generator": unit["id"], "p_mw": power, "cost_per_h": cost}
        grid.into.add("cost_points", row.source, id=f"{unit['id']}.{number}", **point)


def _points(row: Record) -> tuple[list[Point], list[float]]:
    """From pieces of [from MW, to MW, price], of which the first, extended, passes through 0."""
    pieces = row.cells["points"]
    if not isinstance(pieces, list) or not all(isinstance(piece, list) for piece in pieces):
        raise row.error("points must be a list of [from, to, price]")
    points: list[Point] = []
    prices = []
    for cells in pieces:
        piece = Record(
            row.source, row.what, dict(zip(("from", "to", "price"), cells, strict=False))
        )
        start, end, price = map(piece.number, ("from", "to", "price"))
        if not points:
            points.append((start, start * price))
        if start != points[-1][0]:
            raise row.error("each piece must start where the one before it ends")
        points.append((end, points[-1][1] + (end - start) * price))
        prices.append(price)
    return points, prices
