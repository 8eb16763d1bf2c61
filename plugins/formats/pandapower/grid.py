"""The buses of a pandapower net, and what every kind of element does to them."""

from __future__ import annotations

import cmath
from math import inf, radians
from typing import Any

import networkx as nx

from iegs_framework.reading import Conversion

from ..record import Record
from .net import PandaNet, add, id_of, in_service, listed

Cells = dict[str, Any]
UNLIMITED = (0.0, 2.0)  # what pandapower puts for voltages without limits
# Between those, a local solver strays to a solution of low voltage, or finds none.
STAND_INS = (0.5, 1.5)


class Grid:
    """`optimal` says whether the net means an optimal power flow, or a plain one."""

    def __init__(self, net: PandaNet, into: Conversion, *, optimal: bool) -> None:
        self.net, self.into, self.optimal = net, into, optimal
        self.base = net.number("sn_mva")
        self._listed = net.indexed("bus")
        self.kv = {id: bus.positive("vn_kv") for id, bus in self._listed.items()}
        self.buses: dict[str, Cells] = {}  # by index; several may share one row
        self.slack_angles: dict[str, float] = {}
        self._rows: dict[str, Cells] = {}  # by id, with the buses inside elements
        self._held: dict[str, float] = {}
        self._graph: nx.Graph[str] = nx.Graph()
        self._open = {
            (switch.label("et"), switch.label("element"), switch.label("bus"))
            for switch in net.rows("switch")
            if not switch.flag("closed", default=True)
        }
        self._add_buses()

    def note(self, message: str) -> None:
        self.into.note(self.net.source, message)

    def listed_bus(self, row: Record, column: str) -> Record:
        bus: Record = row.lookup(column, self._listed)
        return bus

    def closed_couplers(self) -> list[Record]:
        """The closed switches between two buses in service."""
        return [
            switch
            for switch in self.net.rows("switch")
            if switch.label("et") == "b"
            and switch.flag("closed", default=True)
            and all(in_service(self.listed_bus(switch, end)) for end in ("bus", "element"))
        ]

    def _add_buses(self) -> None:
        """Buses that closed switches without impedance join are one, named as the first."""
        joined: nx.Graph[str] = nx.empty_graph(self.kv)
        for switch in self.closed_couplers():
            if switch.number("z_ohm", 0) <= 0:
                joined.add_edge(switch.label("bus"), switch.label("element"))
                self.note("buses that closed switches join are merged, with their tightest limits")
        for id, row in self._listed.items():
            if id not in self.buses:
                bus = self._rows[id] = add(self.into, "buses", row, id=id, **_bare_bus())
                self.buses.update(dict.fromkeys(nx.node_connected_component(joined, id), bus))
            narrow(self.buses[id], row)

    def inner_bus(self, id: str, *, works: bool = True, like: Record | None = None) -> Cells:
        """One that the net does not list, such as a star point, with the limits of another."""
        cells = {"id": id, **_bare_bus(), "in_service": works}
        if like:
            narrow(cells, like)
        self._rows[id] = self.into.add("buses", self.net.source, **cells)
        return self._rows[id]

    def hold_voltage(self, bus: Cells, row: Record, column: str = "vm_pu") -> None:
        voltage = row.positive(column)
        if abs(self._held.get(bus["id"], voltage) - voltage) > 1e-8:
            self.note(f"bus {bus['id']} has several vm_pu, of which that of {row.what} holds")
        self._held[bus["id"]] = voltage

    def add_shunt(self, bus: Cells, power: complex) -> None:
        """What it draws at 1 pu, in MVA."""
        bus["g_shunt_mw"] += power.real
        bus["b_shunt_mvar"] -= power.imag

    def is_open(self, row: Record, end: str, switch_type: str) -> bool:
        """Whether a switch at this end of a branch is open."""
        return (switch_type, row.label("index"), row.label(end)) in self._open

    def add_branch(
        self,
        row: Record,
        ends: tuple[Cells, Cells],
        z: complex,
        shunts: tuple[complex, complex] = (0, 0),
        *,
        cut: tuple[bool, bool] = (False, False),
        **cells: Any,
    ) -> None:
        """A π branch in per unit, tapped at its first end. One that is cut at an end charges."""
        start, end = ends
        works = (
            in_service(row)
            and (not any(cut) or (any(shunts) and not all(cut)))
            and all(is_cut or bus["in_service"] for is_cut, bus in zip(cut, ends, strict=True))
        )
        if works and any(cut):
            stub = self.inner_bus(f"{id_of(row)}_end")
            start, end = (stub, end) if cut[0] else (start, stub)
            if self.optimal:
                self.note("open ends of branches have no voltage limits; pandapower's are ±10 %")
        tap, (near, far) = cells.get("tap", 1), shunts
        if start is end:
            if works:
                turns = cmath.rect(tap, radians(cells.get("shift_deg", 0)))
                loop = abs(1 / turns - 1) ** 2
                self._add_admittance(start, near / tap**2 + far + (loop and loop / z))
            self.note(f"{row.what} has both ends at bus {start['id']}, and is a shunt there")
            return
        charging = (near.imag + far.imag) / 2
        if works:
            self._graph.add_edge(start["id"], end["id"])
            self._add_admittance(start, (near - 1j * charging) / tap**2)
            self._add_admittance(end, far - 1j * charging)
        cells.update(from_bus=start["id"], to_bus=end["id"], in_service=works)
        add(self.into, "lines", row, r_pu=z.real, x_pu=z.imag, b_pu=2 * charging, **cells)

    def _add_admittance(self, bus: Cells, y: complex) -> None:
        self.add_shunt(bus, self.base * y.conjugate())
        if y.real:
            bus["g_branch_mw"] = bus.get("g_branch_mw", 0) + self.base * y.real

    def limit(self, row: Record, rated_mva: float) -> float:
        if not (percent := row.number("max_loading_percent", 0)):
            return inf
        self.note("current limits become power limits at the nominal voltage")
        return percent / 100 * rated_mva * row.number("df", 1) * row.number("parallel", 1)

    def settle(self) -> None:
        """Fix the voltages that are held, and give each island its slack or take it out."""
        for id, bus in self._rows.items():
            self._limit_voltage(bus, self._held.get(id))
        if not self.slack_angles:
            self.note("has no slack, which pandapower would need; each island balances by itself")
            return
        order = {id: place for place, id in enumerate(self._rows)}
        self._graph.add_nodes_from(id for id, bus in self._rows.items() if bus["in_service"])
        dead: list[str] = []
        for island in nx.connected_components(self._graph):
            if slacks := sorted(island & self.slack_angles.keys(), key=order.__getitem__):
                self._fix_angles(slacks)
            else:
                dead += island
        for id in dead:
            self._rows[id]["in_service"] = False
        if dead:
            names = listed([f"bus {id}" for id in sorted(dead, key=order.__getitem__)])
            self.note(f"what is cut off from every slack is left out, as in pandapower: {names}")

    def _limit_voltage(self, bus: Cells, held: float | None) -> None:
        lowest, highest = (held, held) if held else (bus["v_min_pu"], bus["v_max_pu"])
        if lowest == UNLIMITED[0] or highest == UNLIMITED[1]:
            self.note(f"voltages without limits may lie within {STAND_INS}")
        bus["v_min_pu"] = min(STAND_INS[0], highest) if lowest == UNLIMITED[0] else lowest
        bus["v_max_pu"] = max(STAND_INS[1], lowest) if highest == UNLIMITED[1] else highest

    def _fix_angles(self, slacks: list[str]) -> None:
        """A power flow holds the angle of every slack, and an optimal one that of the first."""
        if self.optimal and len(slacks) > 1:
            self.note(
                f"of the slack buses {listed(slacks)}, only the first holds its angle, "
                "as in pandapower's optimal power flow"
            )
            slacks = slacks[:1]
        self._rows[slacks[0]]["reference"] = True
        if len(slacks) > 1 or self.slack_angles[slacks[0]]:
            for id in slacks:
                self._rows[id]["fixed_angle_deg"] = self.slack_angles[id]


def narrow(bus: Cells, row: Record) -> None:
    """Keep the bus within the row's voltage limits too."""
    lowest, highest = row.limit("min_vm_pu", -inf), row.limit("max_vm_pu", inf)
    bus.update(v_min_pu=max(bus["v_min_pu"], lowest), v_max_pu=min(bus["v_max_pu"], highest))


def _bare_bus() -> Cells:
    lowest, highest = UNLIMITED
    return {"g_shunt_mw": 0.0, "b_shunt_mvar": 0.0, "v_min_pu": lowest, "v_max_pu": highest}
