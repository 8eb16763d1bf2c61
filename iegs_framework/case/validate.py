"""From raw settings and sheets to the checked contents of a case."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import files
from ..errors import Fault, InputError, suggestion
from .by_period import Varying, column_named, crossed_limits, parse_by_period
from .candidates import flagged
from .catalogue import Catalogue
from .findings import Findings
from .parse import TableParser, parse_series
from .rules import Draft, check_rules
from .scales import Scales
from .schema import HOSTS, key_of
from .setting_keys import absent_components, parse_settings
from .settings import Settings
from .sheet import Sheet
from .table import Series, Table


@dataclass
class RawCase:
    """What a reader found. `unreadable` names the parts whose faults it has already recorded."""

    catalogue: Catalogue
    settings: Mapping[str, Any] = field(default_factory=dict)
    sheets: dict[str, Sheet] = field(default_factory=dict)
    settings_source: str = "settings"
    findings: Findings = field(default_factory=Findings)
    unreadable: set[str] = field(default_factory=set)

    @property
    def absent(self) -> list[str]:
        """The components that it needs and that are not installed."""
        return absent_components(self.settings, self.catalogue)


@dataclass(frozen=True, eq=False)
class Contents:
    catalogue: Catalogue
    settings: Settings
    tables: Mapping[str, Table]
    series: Mapping[str, Series]
    notes: tuple[Fault, ...]
    # By table, the settings with which its columns were converted.
    settings_used: Mapping[str, frozenset[str]] = field(default_factory=dict)
    # Tables that only an absent component could read. They are kept as they were typed.
    unread: Mapping[str, Sheet] = field(default_factory=dict)


def validate(raw: RawCase) -> Contents:
    """Raise one `InputError` with every fault of the case, or return its contents."""
    findings, catalogue, names = raw.findings, raw.catalogue, raw.catalogue.names
    currency = str(raw.settings.get("currency") or "")
    readings = {n: r for n in raw.sheets if (r := column_named(n, catalogue.tables, currency))}
    unread = {n: sheet for n, sheet in raw.sheets.items() if n not in (*names, *readings)}
    for name in raw.absent:
        message = f"needs the component '{name}', which is not installed, so it cannot be solved"
        findings.notes.append(Fault(message, raw.settings_source))
    for name in () if raw.absent else unread:
        hint = suggestion(name, catalogue.varying if "." in name else names)
        findings.faults.append(Fault(f"unknown table '{name}'{hint}"))
    _refuse_too_large(raw)
    settings = None
    if "settings" not in raw.unreadable:
        settings = parse_settings(raw.settings, catalogue, raw.settings_source, findings.faults)
    parse_table, tables = TableParser(settings, findings), {}
    for name, schema in catalogue.tables.items():
        empty = Sheet(name, ["id", *(column.name for column in schema.columns)], [])
        tables[name] = parse_table(schema, raw.sheets.get(name, empty))
    tables = {name: parse_table.with_plain_aids(table) for name, table in tables.items()}
    series = _parse_series(raw, tables)
    tables = {name: _with_profile_names(t, series["profiles"]) for name, t in tables.items()}
    typed: dict[str, Sheet] = {}
    horizon = None if "profiles" in raw.unreadable else series["profiles"].periods
    for name, reading in readings.items():
        sheet, table = raw.sheets[name], tables[name.partition(".")[0]]
        ours, scales = f"{table.name}.{reading[0].name}", Scales(settings or Settings())
        if typed.setdefault(ours, sheet) is not sheet:
            findings.faults.append(Fault(f"gives the same as {typed[ours].source}", sheet.source))
        elif table.name not in raw.unreadable:
            given = parse_by_period(sheet, table, reading, horizon, scales, findings)
            series |= {ours: given} if given and given.values else {}
            parse_table.settings_used[ours] = frozenset(scales.used)
    sources = {name: sheet.source for name, sheet in raw.sheets.items()}
    sources["settings"] = raw.settings_source
    check_rules(Draft(settings, tables, series, sources, raw.unreadable, findings))
    if typed and not findings.faults:
        findings.faults += crossed_limits(tables, series, typed)
    if findings.faults or settings is None:
        raise InputError(*sorted(findings.faults, key=lambda f: (f.file or "", f.row or 0)))
    used = [
        c.name
        for c in catalogue.in_use(tables, settings, series)
        if c.name not in catalogue.built_in
    ]
    settings = settings.model_copy(update={"components": ", ".join([*used, *raw.absent]) or None})
    notes = tuple(findings.notes)
    return Contents(catalogue, settings, tables, series, notes, parse_table.settings_used, unread)


def in_service(tables: Mapping[str, Table], varying: Varying) -> dict[str, Table]:
    """The rows that take part: those that exist and are ever in service, as their hosts are."""
    active: dict[str, Table] = {}
    for name in (*HOSTS, *(name for name in tables if name not in HOSTS)):
        table = tables[name]
        keep: Any = np.atleast_2d(varying[name].get("in_service", table["in_service"])).any(axis=0)
        keep &= ~flagged(table)
        for column in table._schema.columns:
            if column.refers_to in HOSTS and column.refers_to in active:
                present = {"", *active[column.refers_to].ids}
                keep[[host not in present for host in table[column.name]]] = False
        active[name] = table.where(keep)
    return active


def _refuse_too_large(raw: RawCase) -> None:
    periods = len(raw.sheets["profiles"].rows) if "profiles" in raw.sheets else 1
    elements = sum(len(sheet.rows) for name, sheet in raw.sheets.items() if key_of(name) == "id")
    sizes = [(f"{periods:,} periods × {elements:,} elements", periods * elements)]
    sizes += [
        (f"the cells of {s.source}", len(s.rows) * len(s.header)) for s in raw.sheets.values()
    ]
    for what, size in sizes:
        if size > files.CELLS:
            raise InputError(f"{what} are more than the limit of {files.CELLS:,}")


def _parse_series(raw: RawCase, tables: Mapping[str, Table]) -> dict[str, Series]:
    profiles = Series((1,), {})
    if "profiles" in raw.sheets:
        used = {
            profile.casefold()
            for table in tables.values()
            for column in table._schema.columns
            if column.refers_to == "profiles"
            for profile in table[column.name]
        }
        profiles = parse_series(raw.sheets["profiles"], raw.findings, used=used)
    commitment = Series(profiles.periods, {})
    if "commitment" in raw.sheets:
        used = {id.casefold() for id in tables["generators"].ids}
        commitment = parse_series(raw.sheets["commitment"], raw.findings, flags=True, used=used)
    return {"profiles": profiles, "commitment": commitment}


def _with_profile_names(table: Table, profiles: Series) -> Table:
    """Profile names are headers, so their case is as free as that of any other header."""

    def spelt(name: str | None) -> str | None:
        if name is None or name in profiles.values:
            return name
        alike = [known for known in profiles.values if known.casefold() == name.casefold()]
        return alike[0] if len(alike) == 1 else name

    cells = dict(table._cells)
    for column in table._schema.columns:
        if column.refers_to == "profiles":
            cells[column.name] = tuple(map(spelt, cells[column.name]))
    return replace(table, _cells=cells)
