"""GasLib networks and nominations, zipped or not."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import exp, inf, log10
from statistics import fmean
from typing import Any
from xml.etree.ElementTree import Element

from pydantic import Field

from iegs_framework.plugin import Format
from iegs_framework.reading import Conversion, Source

from .. import samples
from ..record import Record, flow_cells
from ..rounding import absorb_rounding
from .files import kind_of, to_number, to_record, unpacked

# An isothermal model of one gas has no use for these.
THERMAL = ("calorificValue", "coefficient-", "heatTransfer", "soilTemp", "cooler", "increasedOut")


class GasLib(Format):
    name = "gaslib"
    description = "A GasLib .net file and its .scn nomination, loose, in a folder or zipped"

    scenario: str | None = Field(
        None, description="Among several nominations: its id, or part of its file's path"
    )

    @classmethod
    def recognises(cls, sources: Sequence[Source]) -> bool:
        return any(map(kind_of, unpacked(sources)))

    def read(self, sources: Sequence[Source], into: Conversion) -> None:
        files = defaultdict(list)
        for file in unpacked(sources):
            files[kind_of(file)].append(file)
        if len(files["net"]) != 1:
            raise sources[0].error(f"needs one GasLib network, and {len(files['net'])} are given")
        for file in files[None]:
            if file.name.lower().endswith((".net", ".scn", ".cs")):
                raise file.error("is not a GasLib file")
            into.note(file, "is not a GasLib file, and is ignored")
        for file in files["cs"]:
            message = "the machines' characteristic diagrams and drives limit what a station can do"
            into.lose("compressor_maps", file, message)
        _Instance(files["net"][0], into).read(self._nomination(files["scn"], sources[0]))

    def known_answer(self) -> tuple[Mapping[str, str], float]:
        return {"line.net": samples.GASLIB_NET, "line.scn": samples.GASLIB_SCN}, 0.0

    def _nomination(self, files: list[Source], given: Source) -> tuple[Source, Element] | None:
        if not files and self.scenario is None:
            return None
        named = [file for file in files if self.scenario and self.scenario in file.name]
        found = [
            (file, scenario)
            for file in named or files
            for scenario in file.xml().findall("scenario")
            if named or self.scenario in (None, scenario.get("id"))
        ]
        if len(found) != 1:
            some = ", ".join(f"{file.name} ({one.get('id')})" for file, one in found[:2])
            how = f"; choose one with the option scenario, among {some} and so on" if found else ""
            matching = f" that match '{self.scenario}'" if self.scenario else ""
            raise given.error(f"holds {len(found)} nominations{matching}{how}")
        return found[0]


class _Instance:
    def __init__(self, source: Source, into: Conversion) -> None:
        self.source, self.into, root = source, into, source.xml()
        self.points, self.arcs = (
            [(element.tag, self.record(source, element)) for element in root.iterfind(f"{part}/*")]
            for part in ("nodes", "connections")
        )
        self.entries = [row for kind, row in self.points if kind == "source"]
        if not self.entries:
            raise source.error("has no source, and so no gas properties")
        self.density = self.mean("normDensity")
        self.nodes: dict[str, dict[str, Any]] = {}
        self.flows: dict[str, list[dict[str, Any]]] = defaultdict(list)

    def record(self, source: Source, element: Element) -> Record:
        row = to_record(source, element)
        for name, value in row.cells.items():
            if value is True and not name.startswith(THERMAL):
                self.into.lose(name, source, f"no column here holds the {name} of {row.what}")
        return row

    def mean(self, name: str) -> float:
        values = [entry.positive(name) for entry in self.entries]
        if len(set(values)) > 1:
            self.into.note(self.source, "the sources' gases differ, and their mean is taken")
        return fmean(values)

    def read(self, nomination: tuple[Source, Element] | None) -> None:
        nominated = {}
        if nomination is None:
            self.into.note(self.source, "comes without a nomination, so no flow is demanded")
        else:
            for element in nomination[1]:
                row = self.record(nomination[0], element)
                if element.tag == "node":
                    row.lookup("id", {point.label("id"): point for _, point in self.points})
                    nominated[row.label("id")] = row
                elif set(row.cells) - {"id", "soilTemperature"} and element.tag != "meta":
                    self.into.lose("scenario_data", row.source, f"it sets data of {row.what}")
        for kind, row in self.points:
            self.add_node(kind, row, nominated.get(row.label("id"), row))
        self.set_gas()
        absorb_rounding(self.flows, self.source, self.into)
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
        self.into.note(self.source, f"the gas is taken at {temperature:.1f} K, with Z = {z:.3f}")

    def add_node(self, kind: str, row: Record, nominated: Record) -> None:
        id = row.label("id")
        self.nodes[id] = self.into.add(
            "gas_nodes",
            self.source,
            id=id,
            p_min_bar=max(row.number("pressureMin"), nominated.number("pressure lower", 0)),
            p_max_bar=min(row.number("pressureMax"), nominated.limit("pressure upper", inf)),
            height_m=row.number("height", 0),
            **{axis: to_number(row, axis, row.label(axis)) for axis in "xy" if axis in row},
        )
        if kind == "innode":
            return
        if kind not in ("source", "sink"):
            raise row.error("a node must be a source, a sink or an innode")
        if "flow" in nominated or "pressure" in nominated:
            raise nominated.error("a flow or pressure needs its bound")
        low = self.density * nominated.number("flow lower", max(row.number("flowMin"), 0))
        high = self.density * nominated.number("flow upper", row.number("flowMax"))
        is_entry = nominated.cells.get("type", "entry" if kind == "source" else "exit") == "entry"
        table = "wells" if is_entry else "gas_loads" if low == high else "gas_bids"
        cells = {"flow_kg_s": low} if table == "gas_loads" else {"min_kg_s": low, "max_kg_s": high}
        self.flows[table].append(self.into.add(table, nominated.source, id=id, node=id, **cells))

    def add_arc(self, table: str, row: Record, **cells: Any) -> None:
        ends = {"id": row.label("id"), "from_node": row.label("from"), "to_node": row.label("to")}
        flows = flow_cells(*(self.density * row.limit(f"flow{end}") for end in ("Min", "Max")))
        self.into.add(table, self.source, **(ends | flows | cells))

    def add_pipe(self, row: Record) -> None:
        """Friction by Nikuradse's law for rough pipes."""
        diameter, roughness = row.positive("diameter"), row.positive("roughness")
        if roughness >= diameter:
            raise row.error("the roughness must be less than the diameter")
        for end in ("from", "to"):
            node = row.lookup(end, self.nodes)
            node["p_max_bar"] = min(node["p_max_bar"], row.limit("pressureMax", inf))
        friction = (2 * log10(diameter / roughness) + 1.138) ** -2
        length = row.number("length") / 1e3
        self.add_arc("pipes", row, length_km=length, diameter_m=diameter, friction=friction)

    def add_valve(self, row: Record) -> None:
        held = row.limit("pressureDifferentialMax", inf)
        self.add_arc("valves", row, switchable=True, drop_max_bar=held)

    def add_resistor(self, row: Record) -> None:
        loss = _loss(row, "")
        self.add_arc("resistors" if loss else "valves", row, **loss)

    def add_control_valve(self, row: Record) -> None:
        least, most = (
            row.number("pressureDifferentialMin", 0),
            row.limit("pressureDifferentialMax", inf),
        )
        self.add_station("regulators", row, drop_min_bar=least, drop_max_bar=most)

    def add_compressor(self, row: Record) -> None:
        widest = row.number("pressureOutMax") / row.positive("pressureInMin")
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
