"""DC lines, which pandapower takes for a pair of gens."""

from __future__ import annotations

from ..record import UNLIMITED_MW, Record
from .grid import Cells, Grid
from .net import add, in_service


def add_dc_lines(grid: Grid) -> None:
    for row in grid.net.rows("dcline"):
        # Each carries power one way only, which is backwards unless its p_mw is positive.
        forward = row.number("p_mw") > 0
        cells = _dispatched(grid, row, forward) if grid.optimal else _scheduled(row)
        for ours, end in zip(("from", "to"), ("from", "to")[:: 1 if forward else -1], strict=True):
            bus = row.lookup(f"{end}_bus", grid.buses)
            cells[f"{ours}_bus"] = bus["id"]
            for side, most in (("min", -UNLIMITED_MW), ("max", UNLIMITED_MW)):
                limit = row.limit(f"{side}_q_{end}_mvar", most) if grid.optimal else most
                cells[f"q_{ours}_{side}_mvar"] = max(-UNLIMITED_MW, min(limit, UNLIMITED_MW))
            if not grid.optimal and in_service(row) and bus["in_service"]:
                grid.hold_voltage(bus, row, f"vm_{end}_pu")
        if not forward and in_service(row):
            grid.note(f"{row.what} carries power only from its to_bus, as its p_mw is not positive")
        add(grid.into, "dc_links", row, **cells)


def _scheduled(row: Record) -> Cells:
    sent = abs(row.number("p_mw"))
    losses = {"loss_fraction": row.number("loss_percent", 0) / 100}
    return {"min_mw": sent, "max_mw": sent, "loss_mw": row.number("loss_mw", 0), **losses}


def _dispatched(grid: Grid, row: Record, forward: bool) -> Cells:
    """The optimal power flow takes loss_percent of what flows at the to_bus."""
    share, standing = row.number("loss_percent", 0) / 100, row.number("loss_mw", 0)
    if share < 0:
        raise row.error("loss_percent must not be negative")
    price = _price(grid, row)
    if not forward and in_service(row) and (share or (price and standing)):
        message = "flows backwards, where pandapower counts its losses as gains"
        grid.into.lose("dcline", row.source, f"{row.what} {message}")
    return {
        "min_mw": standing,
        "max_mw": min(row.limit("max_p_mw", UNLIMITED_MW), UNLIMITED_MW),
        "loss_fraction": share / (1 + share),
        "loss_mw": standing / (1 + share),
        "cost_per_mwh": price if forward else -price,
    }


def _price(grid: Grid, row: Record) -> float:
    """Of what the from_bus sends."""
    costs, price = grid.net.rows("poly_cost") + grid.net.rows("pwl_cost"), 0.0
    if not costs and in_service(row):
        grid.note(
            "the losses of DC lines are paid for, though pandapower leaves them out of its sum"
        )
    for cost in costs:
        if f"{cost.label('et')} {cost.label('element')}" == row.what:
            price = cost.number("cp1_eur_per_mw", 0)
            others = (name for name in cost.cells if name.startswith(("cp0", "cp2", "cq")))
            if in_service(row) and ("points" in cost or any(cost.number(n, 0) for n in others)):
                message = f"{cost.what} is more than a price for each MWh that {row.what} sends"
                grid.into.lose("dcline", row.source, message)
    return price
