"""The buses of a RAW file, and what every kind of element does to them."""

from __future__ import annotations

from collections import Counter
from math import inf
from typing import Any

from iegs_framework.reading import Conversion

from ..record import Record
from .file import RawFile

Cells = dict[str, Any]
LOAD_BUS, SWING, ISOLATED = 1, 3, 4
HIDDEN_VOLTAGES = {"v_min_pu": 0.5, "v_max_pu": 1.5}  # PSS/E does not limit a star point


class Network:
    def __init__(self, file: RawFile, into: Conversion) -> None:
        self.file, self.into = file, into
        self.base = into.settings["base_mva"] = file.header.positive("SBASE", 100)
        self._taken: Counter[tuple[str, str]] = Counter()
        self._listed = {bus.label("I"): bus for bus in file.sections["bus"]}
        self._rows = {bus.label("I"): self._add_bus(bus) for bus in file.sections["bus"]}
        if not self._rows:
            raise file.source.error("has no buses")
        swings = {id: bus for id, bus in self._listed.items() if bus.number("IDE", 1) == SWING}
        if len(swings) > 1 or any(bus.number("VA", 0) for bus in swings.values()):
            for id, bus in swings.items():
                self._rows[id]["fixed_angle_deg"] = bus.number("VA", 0)

    def note(self, message: str) -> None:
        self.into.note(self.file.source, message)

    def lose(self, name: str, row: Record, message: str) -> None:
        self.into.lose(name, row.source, f"{row.what} {message}", row.line)

    def add(self, table: str, row: Record, **cells: Any) -> Cells:
        self._taken[table, cells["id"]] += 1
        if (count := self._taken[table, cells["id"]]) > 1 and table != "buses":
            cells["id"] += f"_{count}"
            self.note(f"{row.what} occurs again, and the repeat is kept as {cells['id']}")
        named = {"name": row.label("NAME")} if "NAME" in row else {}
        return self.into.add(table, row.source, row.line, **cells, **named)

    def listed_bus(self, row: Record, end: str = "I") -> Record:
        """A minus sign only marks the metered end."""
        if (id := row.label(end).removeprefix("-")) not in self._listed:
            raise row.error(f"{end} is bus {id}, which the file does not define")
        return self._listed[id]

    def bus(self, row: Record, end: str = "I") -> Cells:
        return self._rows[self.listed_bus(row, end).label("I")]

    def star_point(self, row: Record, id: str, *, works: bool) -> Cells:
        return self.add("buses", row, id=id, **HIDDEN_VOLTAGES, in_service=works)

    def add_shunt(self, bus: Cells, admittance_mva: complex, *, of_branch: bool = False) -> None:
        for column, value in (
            ("g_shunt_mw", admittance_mva.real),
            ("b_shunt_mvar", admittance_mva.imag),
            ("g_branch_mw", admittance_mva.real * of_branch),
        ):
            if value:
                bus[column] = bus.get(column, 0) + value

    def ratings(self, row: Record, unit_flag: str) -> dict[str, float | None]:
        """Its first and third. `unit_flag` is the header's field that says what they are."""
        first, third = row.limit("RATE", 0), row.limit("RATE3", 0)
        if (first or third) and self.file.header.number(unit_flag, 0) > 0:
            self.note("ratings of current become power limits at the nominal voltage")
        if emergency := third if 0 < third != first else None:
            self.note("the third rating is read as emergency_mw, which only problem.security uses")
        return {"limit_mw": first or inf, "emergency_mw": emergency}

    def _add_bus(self, bus: Record) -> Cells:
        bus.positive("I")
        kind = bus.choice("IDE", (LOAD_BUS, 2, SWING, ISOLATED), LOAD_BUS)
        return self.add(
            "buses",
            bus,
            id=bus.label("I"),
            reference=kind == SWING,
            v_min_pu=bus.number("NVLO", 0.9),
            v_max_pu=bus.number("NVHI", 1.1),
            in_service=kind != ISOLATED,
        )


def id_of(row: Record, *ends: str) -> str:
    """Such as `101_1` for a unit, and `101_102_1` for a branch."""
    own = row.cells.get("CKT") or row.cells.get("ID") or "1"
    return "_".join([*(row.label(end).removeprefix("-") for end in ends), own])


def is_on(row: Record, field: str = "STAT") -> bool:
    return bool(row.choice(field, (0, 1), 1))
