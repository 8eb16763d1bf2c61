"""The nodes, the gas and the arcs of a GasLib network."""

from __future__ import annotations

from math import exp, inf, log10
from statistics import fmean
from typing import Any

from iegs_framework.reading import Conversion, Source

from ..record import Record, branch_cells
from .files import quantity, to_number, to_record

ATMOSPHERE_BAR = 1.01325


class GasLibNetwork:
    def __init__(self, source: Source, into: Conversion) -> None:
        self.source, self.into, self.root = source, into, source.xml()
        self.points, self.arcs = (
            [(one.tag, to_record(source, one, into)) for one in self.root.iterfind(f"{part}/*")]
            for part in ("nodes", "connections")
        )
        self.entries = [row for kind, row in self.points if kind == "source"]
        if not self.entries:
            raise source.error("has no source, and so no gas properties")
        self.density = self.mean("normDensity")
        self.nodes = {row.label("id"): self.add_node(kind, row) for kind, row in self.points}

    def mean(self, name: str) -> float:
        values = [entry.positive(name) for entry in self.entries]
        if len(set(values)) > 1:
            self.into.note(self.source, "the sources' gases differ, and their mean is taken")
        return fmean(values)

    def calorific_value(self) -> float:
        """The sources' mean, in MJ per normal m³."""
        values = [
            quantity(entry, value, {"MJ_per_m_cube": (1, 0)})
            for entry, source in zip(self.entries, self.root.iterfind("nodes/source"), strict=True)
            for value in source.findall("calorificValue")[:1]
        ]
        if len(values) < len(self.entries) or min(values) <= 0:
            raise self.source.error("a nomination of power needs a calorificValue at each source")
        return fmean(values)

    def set_gas(self) -> None:
        """Z by Papay's formula, halfway between the mean pressure limits."""
        temperature = self.mean("gasTemperature")
        pressure = fmean(n["p_min_bar"] + n["p_max_bar"] for n in self.nodes.values()) / 2
        reduced_p = pressure / self.mean("pseudocriticalPressure")
        reduced_t = temperature / self.mean("pseudocriticalTemperature")
        z = (
            1
            - 3.52 * reduced_p * exp(-2.26 * reduced_t)
            + 0.274 * reduced_p**2 * exp(-1.878 * reduced_t)
        )
        gas = {"temperature_k": temperature, "molar_mass_kg_mol": self.mean("molarMass")}
        self.into.settings.update(gas, compressibility=z)
        message = f"the gas is taken at {temperature:.1f} K, with Z = {z:.3f}"
        self.into.note(self.source, f"{message}, and its flow as fully turbulent")

    def add_node(self, kind: str, row: Record) -> dict[str, Any]:
        if kind not in ("source", "sink", "innode"):
            raise row.error("a node must be a source, a sink or an innode")
        return self.into.add(
            "gas_nodes",
            self.source,
            id=row.label("id"),
            p_min_bar=row.number("pressureMin"),
            p_max_bar=row.number("pressureMax"),
            height_m=row.number("height", 0),
            **{axis: to_number(row, axis, row.label(axis)) for axis in "xy" if axis in row},
        )

    def add_arcs(self) -> None:
        adders = {
            "pipe": self.add_pipe,
            "shortPipe": lambda row: self.add_arc("valves", row),
            "valve": self.add_valve,
            "resistor": self.add_resistor,
            "controlValve": self.add_control_valve,
            "compressorStation": self.add_compressor,
        }
        for kind, row in self.arcs:
            if kind in adders:
                adders[kind](row)
            else:
                self.into.lose(kind, self.source, f"no table here holds {row.what}")

    def add_arc(self, table: str, row: Record, **cells: Any) -> None:
        low, high = (self.density * row.limit(f"flow{end}") for end in ("Min", "Max"))
        ends = row.label("from"), row.label("to")
        is_passive = table not in ("compressors", "regulators")
        branch = branch_cells(row, ends, low, high, self.into, reversible=is_passive)
        self.into.add(table, self.source, **({"id": row.label("id")} | branch | cells))
        if "drag" in cells:
            message = "drag acts at the mean density of a resistor's ends, and not at the inlet's"
            self.into.note(self.source, message)

    def add_pipe(self, row: Record) -> None:
        """Friction by Nikuradse's law for rough pipes."""
        for end in ("from", "to"):
            node = row.lookup(end, self.nodes)
            node["p_min_bar"] = max(node["p_min_bar"], row.number("pressureMin", 0))
            node["p_max_bar"] = min(node["p_max_bar"], row.limit("pressureMax", inf))
        if not (length := row.number("length") / 1e3):
            self.into.note(self.source, "pipes without length are short pipes")
            self.add_arc("valves", row)
            return
        diameter, roughness = row.positive("diameter"), row.positive("roughness")
        if roughness >= diameter:
            raise row.error("the roughness must be less than the diameter")
        friction = (2 * log10(diameter / roughness) + 1.138) ** -2
        self.add_arc("pipes", row, length_km=length, diameter_m=diameter, friction=friction)

    def add_valve(self, row: Record) -> None:
        held = row.limit("pressureDifferentialMax", inf)
        self.add_arc("valves", row, switchable=True, drop_max_bar=held)

    def add_resistor(self, row: Record) -> None:
        loss = _loss(row, "") if row.limit("flowMin") or row.limit("flowMax") else {}
        self.add_arc("resistors" if loss else "valves", row, **loss)

    def add_control_valve(self, row: Record) -> None:
        least, most = (
            row.number("pressureDifferentialMin", 0),
            row.limit("pressureDifferentialMax", inf),
        )
        self.add_station("regulators", row, drop_min_bar=least, drop_max_bar=most)

    def add_compressor(self, row: Record) -> None:
        self.into.note(self.source, "compressor stations have no power limit, and burn no fuel")
        widest = row.number("pressureOutMax") / (row.number("pressureInMin") or ATMOSPHERE_BAR)
        self.add_station("compressors", row, ratio_max=max(widest, 1))

    def add_station(self, table: str, row: Record, **cells: Any) -> None:
        """A machine that may be closed, between its two losses, and a bypass around all three."""
        id, inlet, outlet = (
            row.label("id"),
            row.number("pressureInMin", 0),
            row.limit("pressureOutMax", inf),
        )
        bypass = row.cells.get("internalBypassRequired", "1") not in ("0", "false")
        for side, end, other in (("In", "from", "to"), ("Out", "to", "from")):
            if not (loss := _loss(row, side)):
                continue
            outer, inner = row.lookup(end, self.nodes), f"{id}_{side.lower()}"
            if side == "In":
                limits = {"p_min_bar": min(outer["p_min_bar"], inlet)}
            else:
                limits = {"p_max_bar": max(outer["p_max_bar"], row.number("pressureOutMax", 0))}
            self.into.add("gas_nodes", self.source, **(outer | limits | {"id": inner}))
            self.add_arc("resistors", row, id=inner, **{f"{other}_node": inner}, min_kg_s=0, **loss)
            cells[f"{end}_node"] = inner
        if bypass and cells.keys() & {"from_node", "to_node"}:
            self.add_arc("valves", row, id=f"{id}_bypass", switchable=True)
            bypass = False
        cells.update(inlet_min_bar=inlet, outlet_max_bar=outlet, bypass=bypass, switchable=True)
        self.add_arc(table, row, **cells)


def _loss(row: Record, side: str) -> dict[str, float]:
    drag, drop = row.number(f"dragFactor{side}", 0), row.number(f"pressureLoss{side}", 0)
    if drag and drop:
        raise row.error(f"has both dragFactor{side} and pressureLoss{side}")
    if drag:
        return {"drag": drag, "diameter_m": row.number(f"diameter{side}")}
    return {"drop_bar": drop} if drop else {}
