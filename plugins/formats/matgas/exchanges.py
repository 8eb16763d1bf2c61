"""Where gas enters and leaves a MATGAS network, and at what price."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from ..record import Record
from ..rounding import absorb_rounding
from .file import MatgasFile
from .series import TimeSeries


class Exchanges:
    def __init__(self, file: MatgasFile, series: TimeSeries | None = None, *, priced: bool = True):
        self.file, self.series, self.priced = file, series, priced
        self.into, self.units = file.into, file.units
        self.rows: dict[str, list[dict[str, Any]]] = defaultdict(list)

    def read(self, fuel_deliveries: Collection[str] = ()) -> None:
        """Add them all, but for the deliveries that gas-fired units take the place of."""
        for table, add in (
            ("receipt", self.add_receipt),
            ("delivery", self.add_delivery),
            ("transfer", self.add_transfer),
            ("storage", self.add_storage),
            ("price_zone", self.lose_price_zone),
        ):
            for row in self.file.tables[table]:
                if table != "delivery" or row.label("id") not in fuel_deliveries:
                    add(row)
        if self.series:
            elements = {row.what for rows in self.file.tables.values() for row in rows}
            self.series.finish(elements, self.into)
        elif not fuel_deliveries:
            absorb_rounding(self.rows, self.file.source, self.into)

    @property
    def has_prices(self) -> bool:
        rows = (*self.rows["wells"], *self.rows["gas_bids"])
        return any(row.get("cost_per_kg") or row.get("price_per_kg") for row in rows)

    def add(self, table: str, row: Record, prefix: str = "", /, **cells: Any) -> dict[str, Any]:
        added = self.file.add(table, row, prefix, node=row.label("junction_id"), **cells)
        self.rows[table].append(added)
        return added

    def varying(self, row: Record, name: str, power: int = 1) -> tuple[float, str | None]:
        """A flow, or with `power` −1 a price, in our units, and its profile if it has one."""
        if self.series and (found := self.series.take(row, name)):
            units = self.file.us_units if self.series.is_us else self.file.plain_units
            return found[0] * units.kg_s**power, found[1]
        return row.number(name, 0 if power < 0 else None) * self.units.kg_s**power, None

    def price(self, row: Record, name: str) -> tuple[float, str | None]:
        if not self.priced:
            return 0, None
        price, profile = self.varying(row, name, -1)
        if name not in row and not profile:
            self.file.note(f"{name} is 0 where it is not given; GasModels takes 1 per base flow")
        return price, profile

    def offered(self, row: Record, flow: str) -> dict[str, Any]:
        """The range of a dispatchable flow. One profile scales both ends, so the low one is 0."""
        low = row.number(f"{flow}_min") * self.units.kg_s
        if low > 0:
            return {"min_kg_s": low, "max_kg_s": row.number(f"{flow}_max") * self.units.kg_s}
        high, profile = self.varying(row, f"{flow}_max")
        return {"min_kg_s": low, "max_kg_s": high, "profile": profile}

    def add_receipt(self, row: Record) -> None:
        if row.flag("is_dispatchable", default=False):
            price, profile = self.price(row, "offer_price")
            cells = self.offered(row, "injection") | {"cost_per_kg": price, "cost_profile": profile}
        else:
            flow, profile = self.varying(row, "injection_nominal")
            cells = {"min_kg_s": flow, "max_kg_s": flow, "profile": profile}
        self.add("wells", row, **cells)

    def add_delivery(self, row: Record, prefix: str = "") -> dict[str, Any]:
        if not row.flag("is_dispatchable", default=False):
            flow, profile = self.varying(row, "withdrawal_nominal")
            return self.add("gas_loads", row, prefix, flow_kg_s=flow, profile=profile)
        price, profile = self.price(row, "bid_price")
        cells = self.offered(row, "withdrawal") | {"price_per_kg": price, "price_profile": profile}
        return self.add("gas_bids", row, prefix, **cells)

    def add_transfer(self, row: Record) -> None:
        """A bid, and also a well if it may put gas in."""
        bid = self.add_delivery(row, "transfer_")
        if (low := bid.get("min_kg_s", 0)) >= 0:
            return
        price, profile = self.price(row, "offer_price")
        limits = {"min_kg_s": max(-bid["max_kg_s"], 0), "max_kg_s": -low}
        self.add("wells", row, "transfer_", **limits, cost_per_kg=price, cost_profile=profile)
        bid.update(min_kg_s=0, max_kg_s=max(bid["max_kg_s"], 0))
        if price != bid["price_per_kg"]:
            self.file.note(
                "transfers buy at bid_price and sell at offer_price, as in GasModels' transient "
                "problems; its steady ones give a transfer one price"
            )
        if bid["max_kg_s"] and price < bid["price_per_kg"]:
            message = f"{row.what} offers below its bid, so it would trade with itself"
            self.into.lose("transfer_direction", row.source, message, row.line)

    def add_storage(self, row: Record) -> None:
        message = f"{row.what} becomes a plain store, without the pressures of well and reservoir"
        self.into.lose("storage_wells", row.source, message, row.line)
        capacity = row.number("total_field_capacity") * self.units.kg
        self.add(
            "gas_storage",
            row,
            capacity_kg=capacity,
            min_kg=row.number("base_gas_capacity") * self.units.kg,
            initial_kg=capacity * row.number("initial_field_capacity_percent"),
            injection_max_kg_s=row.limit("flow_injection_rate_max") * self.units.kg_s,
            withdrawal_max_kg_s=row.limit("flow_withdrawal_rate_max") * self.units.kg_s,
        )

    def lose_price_zone(self, row: Record) -> None:
        if any(value for name, value in row.cells.items() if name not in ("id", "comment")):
            message = f"{row.what} prices gas by the zone's demand and pressure"
            self.into.lose("price_zones", row.source, message, row.line)
