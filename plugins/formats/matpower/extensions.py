"""MATPOWER's DC lines and reserves, and the storage of PowerModels.

Each takes its fields out of the case. One that is incomplete stays there, and is a loss.
"""

from __future__ import annotations

from math import inf
from typing import Any

from iegs_framework.reading import Conversion, Source

from ..matlab import Matrix, Value
from ..record import UNLIMITED_MW, Record
from .costs import POLYNOMIAL, cost_terms, is_free
from .tables import COLUMNS, records, width

DC_LINE = "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1"
CONVERTER = ("qmin", "qmax", "r", "x", "p_loss", "q_loss")
STORAGE = (
    "storage_bus ps qs energy energy_rating charge_rating discharge_rating charge_efficiency "
    f"discharge_efficiency thermal_rating {' '.join(CONVERTER)} status"
)


def add_dc_lines(source: Source, fields: dict[str, Value], into: Conversion) -> None:
    if width(fields.get("dcline")) < len(DC_LINE.split()):
        return
    lines, costs = records(source, fields, "dcline", DC_LINE), []
    if width(fields.get("dclinecost")):
        costs = records(source, fields, "dclinecost", COLUMNS["gencost"])
        if len(costs) != len(lines):
            raise source.error(f"dclinecost has {len(costs)} rows for {len(lines)} DC lines")
    links = [_add_dc_line(str(number), line, into) for number, line in enumerate(lines, start=1)]
    for link, cost in zip(links, costs, strict=False):
        if link["in_service"] and not is_free(cost):
            _price_dc_line(link, cost, into)


def _add_dc_line(id: str, line: Record, into: Conversion) -> dict[str, Any]:
    """PMIN and PMAX hold at the from end, and ours where the power is sent."""
    works, standing = line.number("BR_STATUS") > 0, line.number("LOSS0")
    low, high = _finite(line, "PMIN", into), _finite(line, "PMAX", into)
    if works and low < 0 and line.number("LOSS1"):
        message = (
            f"{line.what} may flow backwards, where its LOSS1 would make power and not lose it"
        )
        into.lose("dcline", line.source, message, line.line)
    return into.add(
        "dc_links",
        line.source,
        line.line,
        id=id,
        from_bus=line.label("F_BUS"),
        to_bus=line.label("T_BUS"),
        min_mw=low - standing * (low < 0),
        max_mw=high - standing * (low < 0 >= high),
        loss_mw=standing,
        loss_fraction=line.number("LOSS1"),
        **{
            f"q_{end}_{side}_mvar": _finite(line, f"Q{side}{end[0]}".upper(), into)
            for end in ("from", "to")
            for side in ("min", "max")
        },
        in_service=works,
    )


def _finite(row: Record, name: str, into: Conversion) -> float:
    if abs(value := row.limit(name)) < inf:
        return value
    into.note(row.source, f"DC lines and stores without a limit may reach {UNLIMITED_MW:,.0f} MW")
    return UNLIMITED_MW if value > 0 else -UNLIMITED_MW


def _price_dc_line(link: dict[str, Any], cost: Record, into: Conversion) -> None:
    """Ours is a price on what is sent, either way."""
    *higher, price, fixed = [0.0, 0.0, *cost_terms(cost)]
    if cost.number("MODEL") == POLYNOMIAL and link["min_mw"] >= 0:
        link["cost_per_mwh"] = price
        if not fixed and not any(higher):
            return
    message = f"{cost.what} is more than a price for each MWh that is sent forwards"
    into.lose("dclinecost", cost.source, message, cost.line)


def add_reserves(
    source: Source, fields: dict[str, Value], units: list[Record], into: Conversion
) -> None:
    if not all(f"reserves.{name}" in fields for name in ("zones", "req", "cost")):
        return
    zones = _rows(source, fields, "zones")
    needs, prices = (_column(source, fields, name) for name in ("req", "cost"))
    if len(zones) != len(needs) or any(len(zone) != len(units) for zone in zones):
        shape = f"a row for each of {len(needs)} zones, and a column for each of {len(units)} units"
        raise source.error(f"reserves.zones must have {shape}")
    shares = [[zone[n] for zone in zones] for n in range(len(units))]
    able = [n for n in range(len(units)) if any(shares[n])]
    most = _column(source, fields, "qty") if "reserves.qty" in fields else [inf] * len(prices)
    if len(prices) not in (len(units), len(able)) or len(most) != len(prices):
        counts = f"each of the {len(units)} units, or of the {len(able)} that are in a zone"
        raise source.error(f"reserves.cost and reserves.qty must both have a row for {counts}")
    for number, need in enumerate(needs, start=1):
        into.add("reserves", source, id=str(number), direction="up", requirement_mw=need)
    for place, n in enumerate(able):
        unit, row = units[n], n if len(prices) == len(units) else place
        if unit.number("GEN_STATUS") > 0 and [*filter(None, shares[n])] != [1]:
            message = f"{unit.what} counts its reserve in several zones, or in part; here each MW"
            into.lose("reserves", source, f"{message} counts once", unit.line)
        terms = {"max_mw": min(most[row], unit.limit("RAMP_10", 0) or inf)}
        for zone in (str(z) for z, share in enumerate(shares[n], start=1) if share):
            offer = {"id": f"{zone}.{n + 1}", "reserve": zone, "unit": str(n + 1), **terms}
            into.add("reserve_offers", source, unit.line, **offer, cost_per_mwh=prices[row])


def _rows(source: Source, fields: dict[str, Value], name: str) -> list[list[float]]:
    value = fields.pop(f"reserves.{name}")
    rows = value.rows if isinstance(value, Matrix) else [[value]]
    return [[Record(source, "reserves", {name: cell}).limit(name) for cell in row] for row in rows]


def _column(source: Source, fields: dict[str, Value], name: str) -> list[float]:
    return [cell for row in _rows(source, fields, name) for cell in row]


def add_storage(source: Source, fields: dict[str, Value], into: Conversion) -> None:
    if width(fields.get("storage")) < len(STORAGE.split()):
        return
    case = Record(source, "the case", {"time_elapsed": fields.pop("time_elapsed", None)})
    into.settings["period_hours"] = case.positive("time_elapsed", 1)
    for number, store in enumerate(records(source, fields, "storage", STORAGE), start=1):
        works, thermal = store.number("status") > 0, store.limit("thermal_rating")
        if works and (given := [name for name in CONVERTER if store.limit(name)]):
            message = f"{store.what} has {', '.join(given)}, and ours have no converter"
            into.lose("storage", source, message, store.line)
        into.add(
            "storage_units",
            source,
            store.line,
            id=str(number),
            bus=store.label("storage_bus"),
            capacity_mwh=store.number("energy_rating"),
            initial_mwh=store.number("energy"),
            final_mwh=0.0,
            charge_max_mw=min(_finite(store, "charge_rating", into), thermal),
            discharge_max_mw=min(_finite(store, "discharge_rating", into), thermal),
            charge_efficiency=store.number("charge_efficiency"),
            discharge_efficiency=store.number("discharge_efficiency"),
            in_service=works,
        )
