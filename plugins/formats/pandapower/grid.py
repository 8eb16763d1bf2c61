"""A pandapower net, with the limits that its own optimal power flow would apply."""

from __future__ import annotations

import cmath
from math import degrees, inf, pi, radians, sqrt
from typing import Any

import networkx as nx

from iegs_framework.reading import Conversion

from ..record import Record
from .net import PandaNet, add, in_service

UNITS = ("ext_grid", "gen", "sgen", "load")
TABLES = (*UNITS, "bus", "switch", "line", "trafo", "impedance", "shunt", "poly_cost", "pwl_cost")
# Stand-ins for limits that a net does not give.
VOLTAGES, HEADROOM = (0.5, 1.5), 10


class Grid:
    def __init__(self, net: PandaNet, into: Conversion) -> None:
        self.net, self.into, self.base = net, into, net.number("sn_mva")
        self.tables = {table: net.rows(table) for table in TABLES}
        self.kv = {bus.label("index"): bus.positive("vn_kv") for bus in self.tables["bus"]}
        self.buses: dict[str, dict[str, Any]] = {}
        self.units: dict[str, dict[str, Any]] = {}
        self.graph: nx.Graph[str] = nx.Graph()
        self.open = {
            (switch.label("et"), switch.label("element"), switch.label("bus"))
            for switch in self.tables["switch"]
            if not switch.flag("closed", default=True)
        }
        given = (abs(row.number("p_mw", 0)) for table in UNITS for row in self.tables[table])
        self.plenty_mw = HEADROOM * (sum(given) or self.base)

    def read(self) -> None:
        self.into.settings["base_mva"] = self.base
        self.net.lose_other_tables(TABLES, self.into)
        self.add_buses()
        for table, add_row in (
            ("line", self.add_line),
            ("trafo", self.add_transformer),
            ("impedance", self.add_impedance),
            ("shunt", self.add_shunt),
        ):
            for row in self.tables[table]:
                add_row(row)
        for table in UNITS:
            for row in self.tables[table]:
                self.add_unit(table, row)
        self.add_costs()
        for island in nx.connected_components(self.graph):
            if (
                sum(self.buses[bus].get("reference", False) for bus in island if bus in self.buses)
                > 1
            ):
                message = "several slack buses fix angles in one island, and here only one does"
                self.into.lose("slack_angles", self.net.source, message)

    def add_buses(self) -> None:
        """Buses that closed switches join are one, named as the first."""
        rows = {bus.label("index"): bus for bus in self.tables["bus"]}
        if len(rows) < len(self.tables["bus"]):
            raise self.net.source.error("two buses have the same index")
        joined: nx.Graph[str] = nx.empty_graph(rows)
        for switch in self.tables["switch"]:
            if switch.label("et") == "b" and switch.flag("closed", default=True):
                ends = [switch.lookup(end, rows) for end in ("bus", "element")]
                if all(map(in_service, ends)):
                    joined.add_edge(*(end.label("index") for end in ends))
                    self.into.note(switch.source, "buses that closed switches join are merged")
                if switch.number("z_ohm", 0):
                    self.into.lose("switch_impedance", switch.source, f"{switch.what} has a z_ohm")
        for id, row in rows.items():
            if id not in self.buses:
                bus = add(self.into, "buses", row, id=id, g_shunt_mw=0.0, b_shunt_mvar=0.0)
                bus.update(v_min_pu=VOLTAGES[0], v_max_pu=VOLTAGES[1])
                self.buses.update(dict.fromkeys(nx.node_connected_component(joined, id), bus))
            _narrow(self.buses[id], row.number("min_vm_pu", 0), row.limit("max_vm_pu", inf))
            if "min_vm_pu" not in row or "max_vm_pu" not in row:
                self.into.note(row.source, f"voltages without limits may lie within {VOLTAGES}")

    def add_branch(
        self, row: Record, ends: tuple[str, str], z: complex, y: complex, **cells: Any
    ) -> None:
        """A π branch with the shunt y at each end. One that is open at an end still charges."""
        buses, key = (
            [row.lookup(end, self.buses) for end in ends],
            (row.what[0], row.label("index")),
        )
        cut = [
            (*key, row.label(end)) in self.open or not bus["in_service"]
            for end, bus in zip(ends, buses, strict=True)
        ]
        works = in_service(row) and not all(cut) and not (any(cut) and y == 0)
        if works and any(cut):
            stub = {"id": f"{row.what} end".replace(" ", "_"), "g_shunt_mw": 0.0}
            limits = {"v_min_pu": VOLTAGES[0], "v_max_pu": VOLTAGES[1]}
            buses[cut.index(True)] = self.into.add("buses", row.source, **stub, **limits)
        if works:
            self.graph.add_edge(buses[0]["id"], buses[1]["id"])
            buses[0]["g_shunt_mw"] += self.base * y.real / cells.get("tap", 1) ** 2
            buses[1]["g_shunt_mw"] += self.base * y.real
        cells.update(from_bus=buses[0]["id"], to_bus=buses[1]["id"], in_service=works)
        add(self.into, "lines", row, r_pu=z.real, x_pu=z.imag, b_pu=2 * y.imag, **cells)

    def limit(self, row: Record, rated_mva: float) -> float:
        if not (percent := row.number("max_loading_percent", 0)):
            return inf
        self.into.note(row.source, "current limits become power limits at the nominal voltage")
        return percent / 100 * rated_mva * row.number("df", 1) * row.number("parallel", 1)

    def add_line(self, row: Record) -> None:
        kv, length, count = (
            row.lookup("from_bus", self.kv),
            row.number("length_km"),
            row.positive("parallel", 1),
        )
        series = complex(row.number("r_ohm_per_km"), row.number("x_ohm_per_km"))
        charging = 2e-9 * pi * self.net.number("f_hz") * row.number("c_nf_per_km", 0)
        shunt, ohms = complex(1e-6 * row.number("g_us_per_km", 0), charging), kv**2 / self.base
        z, y = series * length / count / ohms, shunt * length * count * ohms / 2
        limit = self.limit(row, sqrt(3) * kv * row.limit("max_i_ka", inf))
        self.add_branch(row, ("from_bus", "to_bus"), z, y, limit_mw=limit)

    def add_transformer(self, row: Record) -> None:
        """pandapower's T circuit, as its exact π equivalent."""
        kv = {side: row.positive(f"vn_{side}_kv") for side in ("hv", "lv")}
        shift = row.number("shift_degree", 0)
        if turn := self.tap_changer(row):
            side = row.label("tap_side")
            if side not in kv:
                raise row.error(f"tap_side must be hv or lv, got '{side}'")
            kv[side] *= abs(turn)
            shift += degrees(cmath.phase(turn)) * (1 if side == "hv" else -1)
        high, low = (kv[side] / row.lookup(f"{side}_bus", self.kv) for side in kv)
        rating = row.positive("sn_mva")
        rebase = self.base / rating / row.positive("parallel", 1) * low**2
        z = _from_parts(row.number("vkr_percent"), row.number("vk_percent")) / 100 * rebase
        iron = _from_parts(
            row.number("pfe_kw", 0) / 1e3 / rating, row.number("i0_percent", 0) / 100
        )
        y = iron.conjugate() / rebase
        star = 1 + z * y / 4
        cells = {"tap": high / low, "shift_deg": shift, "limit_mw": self.limit(row, rating)}
        self.add_branch(row, ("hv_bus", "lv_bus"), z * star, y / 2 / star, **cells)

    def tap_changer(self, row: Record) -> complex | None:
        """What it multiplies its side's voltage by, unless it is neutral."""
        ideal = "Ideal" if row.flag("tap_phase_shifter", default=False) else "Ratio"
        kind, neutral = row.cells.get("tap_changer_type", ideal), row.number("tap_neutral", 0)
        if (
            row.flag("tap_dependency_table", default=False)
            or "tap2_pos" in row
            or kind == "Tabular"
        ):
            self.into.lose("tap_tables", row.source, f"{row.what} has a tap table or two changers")
        if not (steps := row.number("tap_pos", neutral) - neutral) or kind not in (
            "Ratio",
            "Symmetrical",
            "Ideal",
        ):
            return None
        size, angle = row.number("tap_step_percent", 0) / 100, row.number("tap_step_degree", 0)
        if abs(steps * size) >= 1:
            raise row.error("its tap would change the voltage by 100 % or more")
        if kind != "Ideal":
            return 1 + cmath.rect(steps * size, radians(angle))
        return cmath.rect(1, radians(steps * angle) or 2 * cmath.asin(steps * size / 2).real)

    def add_impedance(self, row: Record) -> None:
        there, back = (
            complex(row.number(f"r{way}_pu"), row.number(f"x{way}_pu")) for way in ("ft", "tf")
        )
        near, far = (
            complex(row.number(f"g{end}_pu", 0), row.number(f"b{end}_pu", 0)) for end in "ft"
        )
        if in_service(row) and (there, near) != (back, far):
            self.into.lose("asymmetry", row.source, f"{row.what} differs by direction")
        rebase = self.base / row.positive("sn_mva")
        self.add_branch(row, ("from_bus", "to_bus"), there * rebase, near / rebase)

    def add_shunt(self, row: Record) -> None:
        if row.flag("step_dependency_table", default=False):
            self.into.lose("tap_tables", row.source, f"{row.what} has a table of steps")
        bus, kv = row.lookup("bus", self.buses), row.lookup("bus", self.kv)
        size = in_service(row) * row.number("step", 1) * (kv / row.positive("vn_kv", kv)) ** 2
        bus["g_shunt_mw"] += size * row.number("p_mw", 0)
        bus["b_shunt_mvar"] -= size * row.number("q_mvar")

    def add_unit(self, table: str, row: Record) -> None:
        """A generator if anything about it is free, and otherwise a load."""
        bus, scaling = row.lookup("bus", self.buses), row.number("scaling", 1)
        is_slack = table == "ext_grid" or row.flag("slack", default=False)
        is_free = row.flag("controllable", default=table == "gen" and "max_p_mw" in row)
        if in_service(row) and any(row.number(n, 0) for n in row.cells if n.startswith("const_")):
            self.into.lose("voltage_dependence", row.source, f"{row.what} depends on the voltage")
        if table in ("sgen", "load") and not is_free:
            sign = scaling if table == "load" else -scaling
            demand = {"p_mw": sign * row.number("p_mw"), "q_mvar": sign * row.number("q_mvar", 0)}
            add(self.into, "loads", row, bus=bus["id"], **demand)
            return
        if not is_free and not is_slack:
            active = [scaling * row.number("p_mw")] * 2
        else:
            active = [
                row.number("min_p_mw", -self.plenty_mw),
                row.number("max_p_mw", self.plenty_mw),
            ]
            if "min_p_mw" not in row or "max_p_mw" not in row:
                self.into.note(
                    row.source, f"outputs without limits may reach ±{self.plenty_mw:g} MW"
                )
        reactive = [row.limit("min_q_mvar", -inf), row.limit("max_q_mvar", inf)]
        if table == "load":
            active, reactive = [-active[1], -active[0]], [-reactive[1], -reactive[0]]
        limits = zip(
            ("p_min_mw", "p_max_mw", "q_min_mvar", "q_max_mvar"), active + reactive, strict=True
        )
        self.units[row.what] = add(self.into, "generators", row, bus=bus["id"], **dict(limits))
        if in_service(row):
            bus["reference"] = is_slack or bus.get("reference", False)
            _narrow(bus, row.number("min_vm_pu", 0), row.limit("max_vm_pu", inf))
            if not is_free:
                bus["v_min_pu"] = bus["v_max_pu"] = row.number("vm_pu")

    def add_costs(self) -> None:
        if not self.tables["poly_cost"] and not self.tables["pwl_cost"]:
            self.into.note(self.net.source, "has no costs, so each MWh costs 1, as in pandapower")
            for each in self.units.values():
                each["cost_per_mwh"] = 1.0
        for row in self.tables["poly_cost"] + self.tables["pwl_cost"]:
            if (unit := self.units.get(f"{row.label('et')} {row.label('element')}")) is None:
                self.into.note(
                    row.source, "the costs of elements that are not dispatched are left out"
                )
                continue
            sign = -1 if row.label("et") == "load" else 1
            if row.cells.get("power_type") == "q" or any(
                row.number(n, 0) for n in row.cells if n.startswith("cq")
            ):
                self.into.lose("reactive_costs", row.source, "reactive power has no cost here")
            if "points" not in row:
                unit.update(
                    cost_per_h=row.number("cp0_eur", 0),
                    cost_per_mwh=sign * row.number("cp1_eur_per_mw"),
                    cost_quadratic=row.number("cp2_eur_per_mw2", 0),
                )
            elif row.cells.get("power_type") != "q":
                for number, (output, cost) in enumerate(_cost_points(row), start=1):
                    point = {"generator": unit["id"], "p_mw": sign * output, "cost_per_h": cost}
                    self.into.add("cost_points", row.source, id=f"{unit['id']}.{number}", **point)


def _narrow(bus: dict[str, Any], lowest: float, highest: float) -> None:
    bus.update(v_min_pu=max(bus["v_min_pu"], lowest), v_max_pu=min(bus["v_max_pu"], highest))


def _from_parts(real: float, size: float) -> complex:
    """The number with this real part and this size, whose sign goes to the imaginary part."""
    return complex(real, sqrt(max(size**2 - real**2, 0)) * (1 if size >= 0 else -1))


def _cost_points(row: Record) -> list[tuple[float, float]]:
    """From pieces of [from MW, to MW, price], of which the first, extended, passes through 0."""
    pieces = row.cells["points"]
    points: list[tuple[float, float]] = []
    if not isinstance(pieces, list) or not all(isinstance(piece, list) for piece in pieces):
        raise row.error("points must be a list of [from, to, price]")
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
    return points
