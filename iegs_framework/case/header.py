"""What each column of a sheet stands for."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ..errors import Fault
from . import candidates
from .cells import is_blank
from .columns import Column, TableSchema
from .findings import Findings
from .scales import HEATING_VALUES
from .settings import Settings
from .sheet import Sheet, plain_name
from .slips import Slip, resembled, slip_in
from .stand_ins import AIDS, STAND_INS, StandIn, columns_given
from .unit_words import header_name
from .units import Unit, unit_in

FREE_TEXT = {"name", "note", "notes", "comment", "description"}
# By declared unit: its suffix, and those that always name the same column, so that both together
# are a fault. A header in any other unit may be the user's own, so these must never grow.
_RESERVED = {
    "bar": ("bar", "bara barg pa kpa mpa psi psia psig"),
    "km": ("km", "m mi"),
    "m": ("m", "mm in ft"),
    "kg/s": ("kg_s", "kg_h sm3_h mmscfd"),
    "MW": ("mw", "kw"),
    "Mvar": ("mvar", "kvar"),
}
# Optional columns that came after format 1 was first released. A header that is merely like one of
# them may be the user's own in a stored case, so it is neither refused nor converted.
# One that has its very name, but not values that fit it, is kept as the user's too.
LATER_COLUMNS = {
    "buses": ("fixed_angle_deg", "g_branch_mw"),
    "lines": ("emergency_mw",),
    "generators": ("mvar_per_mw", "kind", "co2_t_per_mwh", "backup_cost_per_mwh", "backup_max_mwh"),
    "gas_contracts": ("called_per_kg", "returned_per_kg"),
    "wind_farms": ("kind",),
}
# The components whose tables the first release had already, as part of its gas models.
FIRST_COMPONENTS = ("gas_storage", "gas_bids")


def later_columns(schema: TableSchema) -> list[str]:
    """Those of one table, with the columns of candidates if it has them."""
    of_candidates = [column.name for column in candidates.COLUMNS if column in schema.columns]
    return [*LATER_COLUMNS.get(schema.name, ()), *of_candidates]


@dataclass(frozen=True)
class Reading:
    """How a header is read: as a column of ours or a stand-in for one, and in which unit."""

    column: Column
    unit: Unit | None = None
    stand_in: StandIn | None = None

    @property
    def gives(self) -> str:
        return self.stand_in.gives if self.stand_in else self.column.name

    @property
    def fills(self) -> tuple[str, ...]:
        return columns_given(self.stand_in) if self.stand_in else (self.column.name,)


def reading_of(header: str, schema: TableSchema, currency: str | None = None) -> Reading | None:
    """What a header that is not the name of one of our columns could be converted to."""
    choices: list[tuple[Column, StandIn | None]] = [(column, None) for column in schema.columns]
    choices += [(stand_in.column, stand_in) for stand_in in STAND_INS.get(schema.name, ())]
    for column, stand_in in choices:
        if unit := unit_in(header, column, currency):
            return Reading(column, unit, stand_in)
    return None


class Header:
    """Sorts a sheet's columns into `ours`, those `converted`, and the user's `own`.

    A table that is complete in our columns keeps its meaning whatever stands beside them. Any
    other may give each quantity in one column for some rows, and in another for the rest.
    """

    def __init__(
        self, schema: TableSchema, sheet: Sheet, settings: Settings, findings: Findings
    ) -> None:
        self._schema, self._sheet, self._settings = schema, sheet, settings
        self._later = later_columns(schema)
        named = [self._named(header) for header in sheet.header]
        self.place = place_columns([name for name, _ in named], sheet, findings)
        self.ours = {name: reading for name, reading in named if reading}
        others = [name for name in self.place if name != "id" and name not in self.ours]
        self._offers = {name: offer for name in others if (offer := self._offer(name))}
        self.converted = {name: self._offers[name] for name in self._to_convert()}
        self.own = [name for name in others if name not in self.converted]
        self.refused: list[str] = []
        self._check(findings)

    def fault(self, name: str, message: str) -> Fault:
        return Fault(message, self._sheet.source, self._sheet.header_row, name)

    def can_fill(self, name: str) -> bool:
        return name in self.ours or any(name in r.fills for r in self.converted.values())

    def to_keep(self, idle: Collection[str]) -> frozenset[str]:
        """Which `idle` columns must be written, lest one of the user's be taken for them."""
        absent = set(idle)
        for name in self.own:
            while claimed := self._claimed_by(name, absent):
                absent.remove(claimed)
        return frozenset(idle) - absent

    def _named(self, header: str) -> tuple[str, Reading | None]:
        name = header_name(header)
        if column := self._schema._column(name):
            return name, Reading(column)
        for column in self._schema.columns if header not in self._sheet.changes else ():
            ours, others = _RESERVED.get(column.unit, ("", ""))
            stem = column.name.removesuffix(f"_{ours}")
            if stem != column.name and name in (f"{stem}_{other}" for other in others.split()):
                return column.name, Reading(column, unit_in(name, column))
        return name if name == "id" else header.strip(), None

    def _offer(self, name: str) -> Reading | None:
        offer = reading_of(name, self._schema, self._settings.currency)
        if offer and self._is_later(offer.column) and name not in self._sheet.changes:
            return None
        if offer and offer.stand_in and offer.stand_in.only_with and not self._sheet.changes:
            both = zip(self._filled(name), self._filled(offer.stand_in.only_with), strict=True)
            return offer if any(map(all, both)) else None
        return offer

    def _to_convert(self) -> list[str]:
        if self._sheet.changes:
            return [name for name in self._offers if name in self._sheet.changes]
        if any(self._lacks(name) for offer in self._offers.values() for name in offer.fills):
            return list(self._offers)
        absent = {column.name for column in self._schema.columns} - self.ours.keys()
        if self._is_recent or any(self._replaces(name, absent) for name in self._offers):
            return [name for name in self._offers if self._only_fills_blanks(name)]
        return []

    @property
    def _is_recent(self) -> bool:
        """Whether the case has a setting that came with the conversions, and so expects them."""
        keys = (*HEATING_VALUES.values(), "frequency_hz", "currency")
        return any(getattr(self._settings, key) for key in keys)

    def _only_fills_blanks(self, name: str) -> bool:
        gives = self._offers[name].gives
        if gives not in self.ours:
            return self._schema._column(gives) is not None
        rows = list(zip(self._filled(name), self._filled(gives), strict=True))
        return (True, False) in rows and (True, True) not in rows

    def _replaces(self, name: str, absent: Collection[str]) -> bool:
        """Whether a column is converted even in a table that is complete without it."""
        offer = self._offers[name]
        if offer.gives not in absent:
            return False
        return self._is_recent or bool(self._resembled(name, absent))

    def _lacks(self, name: str) -> bool:
        """Whether one of our columns is missing, or is blank where it needs a value."""
        column = self._schema._column(name)
        if column and column.required:
            return name not in self.ours or (column.default is None and not all(self._filled(name)))
        partners = [a if b == name else b for a, b in self._schema.together if name in (a, b)]
        return any(
            theirs and not ours
            for partner in partners
            for theirs, ours in zip(self._filled(partner), self._filled(name), strict=True)
        )

    def _check(self, findings: Findings) -> None:
        absent = {c.name for c in self._schema.columns if not self.can_fill(c.name)}
        if "id" not in self.place:
            findings.faults.append(self.fault("id", "is required"))
        for name in self.own:
            if slip := self._slip(name, absent, {c for c in absent if self._lacks(c)}):
                findings.faults.append(self.fault(name, slip[1]))
                absent.discard(slip[0])
                self.refused.append(name)
            elif plain_name(name) not in FREE_TEXT and not self._is_aid(name):
                findings.notes.append(self.fault(name, self._why_kept(name, absent)))
        for column in self._schema.columns:
            if column.required and column.name in absent:
                others = [s.column.name for s in self._stand_ins({column.name})]
                instead = f", or in its place one of {', '.join(others)}" if others else ""
                findings.faults.append(self.fault(column.name, f"is required{instead}"))

    def _slip(
        self, name: str, absent: Collection[str], lacking: Collection[str] = ()
    ) -> Slip | None:
        if name in self._offers or plain_name(name) in FREE_TEXT:
            return None
        if not lacking and not self._resembled(name, absent):
            return None
        stand_ins = [stand_in.column for stand_in in self._stand_ins(lacking)]
        wanted = [column for column in self._columns(absent) if not self._is_later(column)]
        return self._slip_among(name, [*wanted, *stand_ins])

    def _slip_among(self, name: str, wanted: Sequence[Column]) -> Slip | None:
        given = [column for column in self._schema.columns if column not in wanted]
        return slip_in(name, wanted, given, has_numbers=self._has_numbers(name))

    def _claimed_by(self, name: str, absent: Collection[str]) -> str | None:
        if name in self._offers:
            return self._offers[name].gives if self._replaces(name, absent) else None
        slip = self._slip(name, absent)
        return slip and slip[0]

    def _why_kept(self, name: str, absent: Collection[str]) -> str:
        if offer := self._offers.get(name):
            given = [column for column in offer.fills if column not in absent]
            if given and not self._only_fills_blanks(name):
                return f"is kept but not read, as the table has {', '.join(given)}"
            key = (offer.stand_in and offer.stand_in.setting) or "currency"
            if offer.unit and offer.unit.energy:
                key = "a heating value"
            return f"is kept but not read; set {key} in case.toml to convert it to {offer.gives}"
        kept = "is kept, but no built-in model reads it"
        slip = self._slip_among(name, self._columns(absent))
        meant = slip[0] if slip else self._resembled(name, absent)
        return f"{kept}; {meant} is not given" if meant and self._has_numbers(name) else kept

    def _is_aid(self, name: str) -> bool:
        return any(unit_in(name, aid) for aid in AIDS.get(self._schema.name, ()))

    def _stand_ins(self, names: Collection[str]) -> list[StandIn]:
        stand_ins = STAND_INS.get(self._schema.name, ())
        return [s for s in stand_ins if any(name in names for name in columns_given(s))]

    def _resembled(self, name: str, absent: Collection[str]) -> str | None:
        return resembled(name, {c.name: c for c in self._columns(absent) if not self._is_later(c)})

    def _is_later(self, column: Column) -> bool:
        return column.name in self._later

    def _columns(self, names: Collection[str]) -> list[Column]:
        return [column for column in self._schema.columns if column.name in names]

    def _has_numbers(self, name: str) -> bool:
        return any(re.match(r"[-+−.,]*\d", str(cell)) for cell in self._cells(name))

    def _cells(self, name: str) -> list[object]:
        k = self.place.get(name)
        return [None if k is None or k >= len(row) else row[k] for _, row in self._sheet.rows]

    def _filled(self, name: str) -> list[bool]:
        return [not is_blank(cell) for cell in self._cells(name)]


def place_columns(
    names: Sequence[str], sheet: Sheet, findings: Findings, key: int | None = None
) -> dict[str, int]:
    for name, count in Counter(names).items():
        if name and count > 1:
            findings.faults.append(Fault("appears twice", sheet.source, sheet.header_row, name))
    for i, name in enumerate(names):
        if name or i == key:
            continue
        if any(i < len(cells) and not is_blank(cells[i]) for _, cells in sheet.rows):
            message = f"column {i + 1} has values but no name"
            findings.faults.append(Fault(message, sheet.source, sheet.header_row))
    return {name: i for i, name in enumerate(names) if name}
