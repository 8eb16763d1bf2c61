"""The three-phase tables of an IEEE test feeder, reduced to a balanced network."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations
from statistics import fmean

from iegs_framework.plugin import Format
from iegs_framework.reading import Conversion, Source

from . import samples
from .record import Record

# Each table, with a column that its header must have and the columns that hold numbers.
TABLES = {
    "substation": ("kva", "kva|kv"),
    "line_segments": ("bus1", "length"),
    "line_configurations": ("config", "[rxb][abc]{2}"),
    "switches": ("config", "resistance"),
    "regulators": ("config", "tap_."),
    "transformers": ("config", "kva|kv_.*|[rx]pu"),
    "spot_loads": ("bus", "k(w|var)_ph."),
    "distributed_loads": ("bus1", "k(w|var)_ph."),
    "capacitors": ("bus", "kvar_ph."),
    "bus_coords": ("bus", "x|y"),
}
SEGMENTS = r"(?i)^(?=.*\bbus1\b)(?=.*\bconfig\b)"
METRES = {"ft": 0.3048, "mi": 1609.344, "m": 1.0, "km": 1000.0}
BASE_MVA = 10.0
SWITCH_OHMS = 1e-3  # keeps a loop of switches from having any flow it likes


class IeeeFeeder(Format):
    name = "ieee_feeder"
    description = "A folder of three-phase feeder tables, as its balanced equivalent"

    @classmethod
    def recognises(cls, sources: Sequence[Source]) -> bool:
        return any(source.mentions(SEGMENTS) for source in sources)

    def read(self, sources: Sequence[Source], into: Conversion) -> None:
        _Feeder(sources, into).read()

    def known_answer(self) -> tuple[Mapping[str, str], float]:
        return samples.FEEDER, 0.0


class _Feeder:
    def __init__(self, sources: Sequence[Source], into: Conversion) -> None:
        self.into = into
        self.tables: dict[str, list[Record]] = defaultdict(list)
        for source in sources:
            if (table := source.name.lower().removesuffix(".csv")) in TABLES:
                rows = source.records(*TABLES[table])
                self.tables[table] = [Record(source, table, cells, row) for row, cells in rows]
            elif source.name.lower().endswith(".csv"):
                into.lose("other_tables", source, f"is none of {', '.join(TABLES)}")
        if len(self.tables["substation"]) != 1 or not self.tables["line_segments"]:
            raise sources[0].error("a feeder needs line_segments.csv and one row in substation.csv")
        [self.substation] = self.tables["substation"]
        self.kinds: dict[str, Record] = {}
        for table in ("line_configurations", "switches", "regulators", "transformers"):
            for row in self.tables[table]:
                if self.kinds.setdefault(row.label("config").casefold(), row) is not row:
                    raise row.error(f"the config {row.label('config')} is defined twice")
        self.merged: dict[str, str] = {}
        self.kv = {self.substation.label("bus"): self.substation.positive("kv")}

    def read(self) -> None:
        station, into = self.substation, self.into
        into.settings["base_mva"] = BASE_MVA
        self.add_lines()
        rating = station.positive("kva") / 1e3
        limits = {"p_max_mw": rating, "q_min_mvar": -rating, "q_max_mvar": rating}
        into.add("generators", station.source, id="substation", bus=station.label("bus"), **limits)
        into.note(station.source, "gives no price or voltage limits: power is free, at ±5 %")
        message = "its voltage is chosen within those limits, and its kva bounds MW and Mvar each"
        into.note(station.source, message)
        buses = {
            id: into.add("buses", station.source, id=id, v_min_pu=0.95, v_max_pu=1.05)
            for id in self.kv
        }
        buses[station.label("bus")]["reference"] = True
        for row in self.tables["bus_coords"]:
            buses.get(row.label("bus"), {}).update(x=row.number("x"), y=row.number("y"))
        for row in self.tables["capacitors"]:
            if self.is_supplied(row, "bus"):
                bus = buses[self.merged.get(row.label("bus"), row.label("bus"))]
                bus["b_shunt_mvar"] = bus.get("b_shunt_mvar", 0) + sum(_phases(row, "kvar"))
                if len(set(_phases(row, "kvar"))) > 1:
                    into.lose("unbalance", row.source, "a capacitor differs by phase", row.line)
        self.add_loads()

    def add_lines(self) -> None:
        """Outwards from the substation, so that what open switches cut off is left out."""
        at_bus = defaultdict(list)
        for number, segment in enumerate(self.tables["line_segments"]):
            if self.is_closed(segment):
                for end in ("bus1", "bus2"):
                    at_bus[segment.label(end)].append(number)
        loaded = {row.label("bus") for t in ("spot_loads", "capacitors") for row in self.tables[t]}
        reached, done = [self.substation.label("bus")], set()
        for near in reached:
            for number in (number for number in at_bus[near] if number not in done):
                done.add(number)
                segment = self.tables["line_segments"][number]
                ends = segment.label("bus1"), segment.label("bus2")
                far = ends[1] if ends[0] == near else ends[0]
                kind, start = self.kind(segment), self.merged.get(near, near)
                if kind.what == "transformers" and len(at_bus[far]) == 1 and far not in loaded:
                    continue
                if far in reached and (kind.what == "regulators" or far in self.merged):
                    raise segment.error("closes a loop at a regulator, which is not read")
                reached.append(far)
                if kind.what == "regulators":
                    self.merged[far] = start
                    automatic = "mode" in kind and kind.label("mode").casefold() != "manual"
                    if automatic or any(kind.number(f"tap_{k}", 0) for k in "123"):
                        message = "a regulator's taps are taken as neutral"
                        self.into.lose("regulator_taps", kind.source, message, kind.line)
                    continue
                is_transformer = kind.what == "transformers"
                self.kv[far] = kind.positive("kv_low") if is_transformer else self.kv[start]
                row = {"id": "-".join(ends), "from_bus": start, "to_bus": far}
                impedance = self.impedance(segment, self.kv[start] ** 2 / BASE_MVA)
                if is_transformer:
                    impedance |= self.ratio(kind, self.kv[start])
                self.into.add("lines", segment.source, segment.line, **row, **impedance)
        if cut_off := sorted(set(at_bus) - set(reached)):
            message = f"these buses serve nothing, and are left out: {', '.join(cut_off)}"
            self.into.note(self.tables["line_segments"][0].source, message)

    def ratio(self, transformer: Record, kv: float) -> dict[str, float]:
        """Off nominal where it is fed at another voltage than its own. A delta and a wye shift."""
        high = transformer.positive("kv_high", kv)
        if abs(transformer.positive("kv_low") - kv) < abs(high - kv):
            raise transformer.error("is fed at its kv_low, and only step-down ones are read")
        deltas = sum(
            side in transformer and transformer.label(side).casefold() == "d"
            for side in ("conn_high", "conn_low")
        )
        return {"tap": high / kv, "shift_deg": 30.0 * (deltas == 1)}

    def is_supplied(self, row: Record, *columns: str) -> bool:
        """False, with a note, behind an open switch. A bus that no segment has is a slip."""
        for column in columns:
            if (bus := row.label(column)) not in self.kv and bus not in self.merged:
                segments = self.tables["line_segments"]
                row.lookup(column, {s.label(end): s for s in segments for end in ("bus1", "bus2")})
                self.into.note(row.source, f"bus {bus} is cut off, so what it has is left out")
                return False
        return True

    def kind(self, segment: Record) -> Record:
        if (config := segment.label("config").casefold()) not in self.kinds:
            raise segment.error(f"no table defines the config {config}")
        return self.kinds[config]

    def is_closed(self, segment: Record) -> bool:
        kind = self.kind(segment)
        state = kind.label("state").casefold() if kind.what == "switches" else "closed"
        if state not in ("open", "closed"):
            raise kind.error(f"state must be open or closed, got '{state}'")
        return state == "closed"

    def impedance(self, segment: Record, base_ohms: float) -> dict[str, float]:
        """Own less mutual impedance. With n phases, each carries 3/n of a balanced current."""
        kind = self.kind(segment)
        if "phases" in kind and len(kind.label("phases")) < 3:
            self.into.lose(
                "unbalance", kind.source, f"one of its {kind.what} lacks a phase", kind.line
            )
        if kind.what == "switches":
            ohms = kind.number("resistance", 0)
            return {"r_pu": ohms / base_ohms, "x_pu": SWITCH_OHMS / base_ohms}
        if kind.what == "transformers":
            rebase = 1e3 * BASE_MVA / kind.positive("kva")
            return {"r_pu": kind.number("rpu") * rebase, "x_pu": kind.number("xpu") * rebase}
        phases = [phase for phase in "abc" if any(kind.number(f"{k}{phase}{phase}") for k in "rx")]
        if not phases:
            raise kind.error("has no phase with an impedance")
        if len(phases) < 3:
            self.into.lose("unbalance", segment.source, "a line lacks a phase", segment.line)
        length = segment.positive("length") * _metres(segment) / _metres(kind)

        def sequence(part: str) -> float:
            mutual = [kind.number(f"{part}{a}{b}") for a, b in combinations(phases, 2)]
            own = fmean(kind.number(f"{part}{phase}{phase}") for phase in phases)
            # Each other phase lies 120° away, and so counts with cos 120° = −1/2.
            return length * (own - sum(mutual) / len(phases))

        share = len(phases) / 3
        return {
            "r_pu": sequence("r") / share / base_ohms,
            "x_pu": sequence("x") / share / base_ohms,
            "b_pu": 1e-6 * sequence("b") * share * base_ohms,
        }

    def add_loads(self) -> None:
        """Half of a distributed load goes to each end of its line."""
        demand: dict[str, complex] = defaultdict(complex)
        for table, ends in (("spot_loads", ["bus"]), ("distributed_loads", ["bus1", "bus2"])):
            for row in (row for row in self.tables[table] if self.is_supplied(row, *ends)):
                active, reactive = _phases(row, "kw"), _phases(row, "kvar")
                if len(set(active)) > 1 or len(set(reactive)) > 1:
                    self.into.lose("unbalance", row.source, "a load differs by phase", row.line)
                if row.label("type").upper() != "PQ":
                    message = "a load depends on the voltage"
                    self.into.lose("voltage_dependence", row.source, message, row.line)
                for bus in map(row.label, ends):
                    power = complex(sum(active), sum(reactive)) / len(ends)
                    demand[self.merged.get(bus, bus)] += power
                if len(ends) > 1:
                    self.into.note(row.source, "half of each load is put at each end of its line")
        for bus, power in demand.items():
            cells = {"id": bus, "bus": bus, "p_mw": power.real, "q_mvar": power.imag}
            self.into.add("loads", row.source, **cells)


def _phases(row: Record, unit: str) -> list[float]:
    return [row.number(f"{unit}_ph{phase}") / 1e3 for phase in "123"]


def _metres(row: Record) -> float:
    if (unit := row.label("unit").casefold()) not in METRES:
        raise row.error(f"unit must be one of {', '.join(METRES)}, got '{unit}'")
    return METRES[unit]
