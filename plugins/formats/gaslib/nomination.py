"""What a GasLib nomination asks of its network."""

from __future__ import annotations

from collections import defaultdict
from math import inf
from typing import Any
from xml.etree.ElementTree import Element

from iegs_framework.reading import Source

from ..record import Record
from ..rounding import absorb_rounding
from .files import THERMAL, to_record
from .network import GasLibNetwork

DESCRIPTIVE = ("meta", "scenarioProbability", "temperatureMin", "temperatureMax")
USUAL_TYPE = {"source": "entry", "sink": "exit"}


class Nomination:
    def __init__(self, network: GasLibNetwork, found: tuple[Source, Element] | None) -> None:
        self.network, self.into, self.is_given = network, network.into, found is not None
        self.source, self.scenario = found or (network.source, Element("scenario"))
        self.rows: dict[str, list[dict[str, Any]]] = defaultdict(list)

    def read(self) -> None:
        nominated, free = self.nominated_nodes(), []
        zero_by_default = self.scenario.get("defaultPowerAndFlowZero", "0").strip()
        if zero_by_default not in ("0", "1", "false", "true"):
            raise self.source.error("defaultPowerAndFlowZero must be 0, 1, false or true")
        for kind, point in self.network.points:
            id = point.label("id")
            row = nominated.get(id, Record(self.source, f"node {id}", {"id": id}))
            self.limit_pressure(row)
            if (flows := self.flow_range(row)) != (-inf, inf):
                self.add_flow(row, kind, *self.within_limits(point, *flows))
            elif kind != "innode" and zero_by_default in ("1", "true"):
                self.add_flow(row, kind, 0, 0)
            elif kind != "innode":
                self.add_flow(row, kind, *self.within_limits(point, *flows))
                free.append(id)
        if not self.is_given:
            self.into.note(self.source, "comes without a nomination, so no flow is demanded")
        elif free:
            names = ", ".join(free[:3]) + (f" and {len(free) - 3} more" if len(free) > 3 else "")
            self.into.note(self.source, f"gives no flow for {names}, so any within limits will do")
        absorb_rounding(self.rows, self.network.source, self.into)

    def nominated_nodes(self) -> dict[str, Record]:
        """A node may be listed more than once, and all its bounds hold."""
        merged: dict[str | None, Element] = {}
        for element in self.scenario:
            if element.tag == "node":
                node = merged.setdefault(element.get("id"), Element("node", element.attrib))
                if node.get("type") != element.get("type"):
                    raise self.source.error(f"node {node.get('id')} is listed with two types")
                node.extend(element)
            elif element.tag not in DESCRIPTIVE and (
                set(element.attrib) - {"id"} or any(not c.tag.startswith(THERMAL) for c in element)
            ):
                what = f"{element.tag} {element.get('id', '')}".strip()
                self.into.lose("scenario_data", self.source, f"it sets data of {what}")
        rows = [to_record(self.source, node, self.into) for node in merged.values()]
        for row in rows:
            row.lookup("id", self.network.nodes)
            if any(name in row for name in ("flow", "power", "pressure")):
                raise row.error("a flow, power or pressure needs its bound")
        return {row.label("id"): row for row in rows}

    def limit_pressure(self, row: Record) -> None:
        node = row.lookup("id", self.network.nodes)
        node["p_min_bar"] = max(node["p_min_bar"], row.number("pressure lower", 0))
        node["p_max_bar"] = min(node["p_max_bar"], row.limit("pressure upper", inf))
        for name, is_narrower in (
            ("contractPressureMin", row.number("contractPressureMin", 0) > node["p_min_bar"]),
            ("contractPressureMax", row.limit("contractPressureMax", inf) < node["p_max_bar"]),
        ):
            if is_narrower:
                self.into.lose(name, self.source, f"the {name} of {row.what} narrows its limits")

    def flow_range(self, row: Record) -> tuple[float, float]:
        """In normal m³/s, be it nominated as flow, as power or as both."""
        low, high = row.limit("flow lower", -inf), row.limit("flow upper", inf)
        if "power lower" in row or "power upper" in row:
            heat = self.network.calorific_value()
            self.into.note(self.source, f"power becomes flow at the sources' mean {heat:.5g} MJ/m³")
            low = max(low, row.limit("power lower", -inf) / heat)
            high = min(high, row.limit("power upper", inf) / heat)
        return low, high

    def within_limits(self, point: Record, low: float, high: float) -> tuple[float, float]:
        """Gas goes against a node's type only where a negative flow is nominated."""
        least, most = point.limit("flowMin", -inf), point.limit("flowMax", inf)
        if low == -inf and high >= 0:
            low = 0
        if max(low, least) <= min(high, most):
            return max(low, least), min(high, most)
        message = "lies outside the network's flowMin and flowMax, and is kept"
        self.into.note(self.source, f"the flow nominated for {point.what} {message}")
        return low if low > -inf else high, high if high < inf else low

    def add_flow(self, row: Record, kind: str, low: float, high: float) -> None:
        if (way := row.cells.get("type", USUAL_TYPE.get(kind))) not in ("entry", "exit"):
            raise row.error("its type must be entry or exit")
        if low > high:
            raise row.error("the lower bound of its flow is above the upper")
        low, high = self.network.density * low, self.network.density * high
        if high >= 0:
            self.add_one_way(row, max(low, 0), high, is_entry=way == "entry")
        if low < 0:
            self.add_one_way(row, max(-high, 0), -low, is_entry=way != "entry")

    def add_one_way(self, row: Record, low: float, high: float, *, is_entry: bool) -> None:
        id, table = (
            row.label("id"),
            "wells" if is_entry else "gas_loads" if low == high else "gas_bids",
        )
        cells = {"flow_kg_s": low} if table == "gas_loads" else {"min_kg_s": low, "max_kg_s": high}
        self.rows[table].append(self.into.add(table, self.source, id=id, node=id, **cells))
