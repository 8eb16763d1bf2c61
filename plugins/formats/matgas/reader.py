"""The MATGAS files of GasModels, with or without a time series."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from math import inf
from typing import Any

from pydantic import Field

from iegs_framework.plugin import Format
from iegs_framework.reading import Conversion, Source

from .. import samples
from ..record import Record, flow_cells
from ..rounding import absorb_rounding
from .file import STRUCT, MatgasFile, Units
from .series import HEADER, TimeSeries

BOTH_WAYS, ONE_WAY, BYPASSED_BACKWARDS = 0, 1, 2
AIR_CONSTANT = 286.76  # J/(kg·K), as in GasModels' compressor power


class Matgas(Format):
    name = "matgas"
    description = "A GasModels network file, alone or with its time series"

    period_hours: float | None = Field(
        None, gt=0, description="Average a time series over periods this long, not its own steps"
    )

    @classmethod
    def recognises(cls, sources: Sequence[Source]) -> bool:
        networks = [source for source in sources if not source.mentions(HEADER)]
        return (
            len(sources) <= 2 and len(networks) <= 1 and all(s.mentions(STRUCT) for s in networks)
        )

    def read(self, sources: Sequence[Source], into: Conversion) -> None:
        network, *rest = sorted(sources, key=lambda source: source.mentions(HEADER))
        if network.mentions(HEADER):
            raise network.error("is a time series; give it together with its MATGAS network")
        if self.period_hours and not rest:
            raise network.error("has no time series for period_hours to average")
        series = TimeSeries(rest[0], self.period_hours) if rest else None
        GasNetwork(MatgasFile(network, into), into, series).read()

    def known_answer(self) -> tuple[Mapping[str, str], float]:
        files = {"line.m": samples.MATGAS, "day.csv": samples.MATGAS_SERIES}
        return files, samples.MATGAS_COST


class GasNetwork:
    def __init__(self, file: MatgasFile, into: Conversion, series: TimeSeries | None = None):
        self.file, self.into, self.series = file, into, series
        self.units = file.units
        self.nodes: dict[str, dict[str, Any]] = {}
        self.rows: dict[str, list[dict[str, Any]]] = defaultdict(list)

    def read(self, fuel_deliveries: Collection[str] = ()) -> None:
        """Add the network, but for the deliveries that gas-fired units take the place of."""
        self.into.settings["sound_speed_m_s"] = self.file.sound_speed
        for table, add in (
            ("junction", self.add_junction),
            ("pipe", self.add_pipe),
            ("compressor", self.add_compressor),
            ("short_pipe", lambda row: self.add_branch("valves", row, "short_")),
            ("valve", lambda row: self.add_branch("valves", row, switchable=True)),
            ("regulator", self.add_regulator),
            ("resistor", self.add_resistor),
            ("loss_resistor", self.add_loss_resistor),
            ("receipt", self.add_receipt),
            ("delivery", self.add_delivery),
            ("transfer", self.add_transfer),
            ("storage", self.add_storage),
            ("price_zone", self.lose_price_zone),
        ):
            for row in self.file.tables[table]:
                if table != "delivery" or row.label("id") not in fuel_deliveries:
                    add(row)
        weight = self.file.gas.number("economic_weighting", 1)
        if weight != 1 and self.file.tables["compressor"]:
            message = (
                f"economic_weighting = {weight:g} weighs compressor energy without giving it a "
                "price, which here is the column compressors.power_cost_per_mwh"
            )
            self.into.lose("economic_weighting", self.file.source, message)
        if self.series:
            elements = {row.what for rows in self.file.tables.values() for row in rows}
            self.series.finish(elements, self.into)
        elif not fuel_deliveries:
            absorb_rounding(self.rows, self.file.source, self.into)

    def add(self, table: str, row: Record, prefix: str = "", /, **cells: Any) -> dict[str, Any]:
        cells = {
            "id": prefix + row.label("id"),
            **cells,
            "in_service": row.flag("status", default=True),
        }
        self.rows[table].append(added := self.into.add(table, row.source, row.line, **cells))
        return added

    def add_junction(self, row: Record) -> None:
        is_slack = row.choice("junction_type", (0, 1), 0)
        low, high = (row.number("p_nominal" if is_slack else end) for end in ("p_min", "p_max"))
        node = self.add(
            "gas_nodes", row, p_min_bar=low * self.units.bar, p_max_bar=high * self.units.bar
        )
        self.nodes[node["id"]] = node
        if "lat" in row and "lon" in row:
            node.update(x=row.number("lon"), y=row.number("lat"))
        if self.units == Units():
            node["height_m"] = row.number("elevation", 0)
        elif row.number("elevation", 0):
            message = "the unit of elevation is known only in SI files"
            self.into.lose("elevation", row.source, message, row.line)

    def flow_range(self, row: Record) -> tuple[float, float]:
        low, high = row.limit("flow_min", -inf), row.limit("flow_max", inf)
        direction = row.choice("flow_direction", (-1, 0, 1), 0)
        if direction == 1 or not row.flag("is_bidirectional", default=True):
            low = max(low, 0)
        return low * self.units.kg_s, (min(high, 0) if direction == -1 else high) * self.units.kg_s

    def add_branch(self, table: str, row: Record, prefix: str = "", **cells: Any) -> None:
        low, high = self.flow_range(row)
        ends = {"from_node": row.label("fr_junction"), "to_node": row.label("to_junction")}
        self.add(table, row, prefix, **ends, **cells, **flow_cells(low, high))

    def keep_within(self, row: Record, end: str, prefix: str = "") -> None:
        """A branch's own pressure limits hold at its junction."""
        node = row.lookup(end, self.nodes)
        low = max(node["p_min_bar"], row.number(f"{prefix}p_min", 0) * self.units.bar)
        high = min(node["p_max_bar"], row.limit(f"{prefix}p_max", inf) * self.units.bar)
        if row.flag("status", default=True) and (low, high) != (
            node["p_min_bar"],
            node["p_max_bar"],
        ):
            node.update(p_min_bar=low, p_max_bar=high)
            self.into.note(row.source, "the pressure limits of branches narrow those of junctions")

    def add_pipe(self, row: Record) -> None:
        self.keep_within(row, "fr_junction")
        self.keep_within(row, "to_junction")
        self.add_branch(
            "pipes",
            row,
            length_km=row.number("length") * self.units.km,
            diameter_m=row.number("diameter") * self.units.diameter_m,
            friction=row.number("friction_factor"),
        )

    def add_compressor(self, row: Record) -> None:
        self.keep_within(row, "fr_junction", "inlet_")
        self.keep_within(row, "to_junction", "outlet_")
        way = row.choice("directionality", (BOTH_WAYS, ONE_WAY, BYPASSED_BACKWARDS), BOTH_WAYS)
        gas, reverses = self.file.gas, self.flow_range(row)[0] < 0
        kappa = gas.positive("specific_heat_capacity_ratio", 1.4)
        if kappa <= 1:
            raise gas.error("specific_heat_capacity_ratio must be above 1")
        if row.number("operating_cost", 0):
            self.into.note(
                row.source, "operating_cost is not read, as GasModels does not charge it"
            )
        exponent = (kappa - 1) / kappa
        work = AIR_CONSTANT / self.file.gravity * gas.positive("temperature") / exponent
        self.add_branch(
            "compressors",
            row,
            **self.ratios(row, "c_ratio", bypass=reverses and way == BYPASSED_BACKWARDS),
            two_way=reverses and way == BOTH_WAYS,
            power_max_mw=row.limit("power_max", inf) * self.units.mw,
            work_kj_per_kg=work / 1e3,
            work_exponent=exponent,
        )

    def add_regulator(self, row: Record) -> None:
        ratios = self.ratios(row, "reduction_factor", bypass=self.flow_range(row)[0] < 0)
        self.add_branch("regulators", row, **ratios, switchable=True)

    def ratios(self, row: Record, name: str, *, bypass: bool) -> dict[str, Any]:
        low, high = row.number(f"{name}_min"), row.number(f"{name}_max")
        if bypass and not low <= 1 <= high:
            message = f"{row.what} may be bypassed only backwards, and our bypass works both ways"
            self.into.lose("one_way_bypass", row.source, message, row.line)
        return {"ratio_min": low, "ratio_max": high, "bypass": bypass}

    def add_resistor(self, row: Record) -> None:
        if drag := row.number("drag"):
            diameter = row.number("diameter") * self.units.diameter_m
            self.add_branch("resistors", row, drag=drag, diameter_m=diameter)
        else:
            self.add_branch("valves", row, "resistor_")

    def add_loss_resistor(self, row: Record) -> None:
        self.add_branch("resistors", row, "loss_", drop_bar=row.number("p_loss") * self.units.bar)

    def varying(self, row: Record, name: str, power: int = 1) -> tuple[float, str | None]:
        """A flow, or with `power` −1 a price, in our units, and its profile if it has one."""
        if self.series and (found := self.series.take(row, name)):
            units = self.file.us_units if self.series.is_us else self.file.plain_units
            return found[0] * units.kg_s**power, found[1]
        if power < 0 and name not in row:
            self.into.note(row.source, f"{name} is 0 where it is not given")
        return row.number(name, 0 if power < 0 else None) * self.units.kg_s**power, None

    def offered(self, row: Record, flow: str) -> dict[str, Any]:
        """The range of a dispatchable flow. One profile scales both ends, so the low one is 0."""
        low = row.number(f"{flow}_min") * self.units.kg_s
        if low > 0:
            return {"min_kg_s": low, "max_kg_s": row.number(f"{flow}_max") * self.units.kg_s}
        high, profile = self.varying(row, f"{flow}_max")
        return {"min_kg_s": low, "max_kg_s": high, "profile": profile}

    def add_receipt(self, row: Record) -> None:
        if row.flag("is_dispatchable", default=False):
            price, profile = self.varying(row, "offer_price", -1)
            cells = self.offered(row, "injection") | {"cost_per_kg": price, "cost_profile": profile}
        else:
            flow, profile = self.varying(row, "injection_nominal")
            cells = {"min_kg_s": flow, "max_kg_s": flow, "profile": profile}
        self.add("wells", row, node=row.label("junction_id"), **cells)

    def add_delivery(self, row: Record, prefix: str = "") -> dict[str, Any]:
        node = row.label("junction_id")
        if not row.flag("is_dispatchable", default=False):
            flow, profile = self.varying(row, "withdrawal_nominal")
            return self.add("gas_loads", row, prefix, node=node, flow_kg_s=flow, profile=profile)
        price, profile = self.varying(row, "bid_price", -1)
        cells = self.offered(row, "withdrawal") | {"price_per_kg": price, "price_profile": profile}
        return self.add("gas_bids", row, prefix, node=node, **cells)

    def add_transfer(self, row: Record) -> None:
        """A bid, and also a well if it may put gas in."""
        bid = self.add_delivery(row, "transfer_")
        if (low := bid.get("min_kg_s", 0)) >= 0:
            return
        price, profile = self.varying(row, "offer_price", -1)
        limits = {"min_kg_s": max(-bid["max_kg_s"], 0), "max_kg_s": -low}
        self.add(
            "wells",
            row,
            "transfer_",
            node=bid["node"],
            **limits,
            cost_per_kg=price,
            cost_profile=profile,
        )
        bid.update(min_kg_s=0, max_kg_s=max(bid["max_kg_s"], 0))
        if bid["max_kg_s"] and price < bid["price_per_kg"]:
            message = f"{row.what} offers below its bid, so it would trade with itself"
            self.into.lose("transfer_direction", row.source, message, row.line)

    def add_storage(self, row: Record) -> None:
        message = f"{row.what} becomes a plain store, without the pressures of well and reservoir"
        self.into.lose("storage_wells", row.source, message, row.line)
        if self.units != Units():
            raise row.error("storage is read only from SI files that are not per unit")
        capacity = row.number("total_field_capacity")
        self.add(
            "gas_storage",
            row,
            node=row.label("junction_id"),
            capacity_kg=capacity,
            min_kg=row.number("base_gas_capacity"),
            initial_kg=capacity * row.number("initial_field_capacity_percent"),
            injection_max_kg_s=row.limit("flow_injection_rate_max"),
            withdrawal_max_kg_s=row.limit("flow_withdrawal_rate_max"),
        )

    def lose_price_zone(self, row: Record) -> None:
        if any(value for name, value in row.cells.items() if name not in ("id", "comment")):
            message = f"{row.what} prices gas by the zone's demand and pressure"
            self.into.lose("price_zones", row.source, message, row.line)
