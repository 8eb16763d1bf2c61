"""One case from a power network and a gas network that were read apart."""

from __future__ import annotations

from dataclasses import replace

from ..case.findings import Findings
from ..case.parse import parse_series
from ..case.schema import key_of
from ..case.sheet import Sheet, plain_name
from ..case.table import Series, to_sheet
from ..case.validate import RawCase
from ..errors import Fault, InputError

OF_THE_GRID = ("name", "base_mva", "frequency_hz")
TEXTS = {"description": " ", "components": ", "}


def join(first: RawCase, second: RawCase) -> RawCase:
    """In either order. A network without periods holds in all those of the other."""
    power, gas = (second, first) if _has(first, "gas_nodes") else (first, second)
    both = f"{power.settings_source} and {gas.settings_source}"
    for name in gas.sheets:
        if name != "profiles" and _has(gas, name) and _has(power, name):
            raise InputError(f"{both} both hold {name}; give one power network and one gas network")
    findings = Findings(
        power.findings.faults + gas.findings.faults, power.findings.notes + gas.findings.notes
    )
    settings = {**power.settings, **gas.settings}
    settings |= {key: power.settings[key] for key in OF_THE_GRID if power.settings.get(key)}
    for key, gap in TEXTS.items():
        if texts := [str(part.settings[key]) for part in (power, gas) if part.settings.get(key)]:
            settings[key] = gap.join(texts)
    if len({part.settings.get("currency") for part in (power, gas)} - {None}) > 1:
        raise InputError(f"{both} are in different currencies, and money is never converted")
    sheets = gas.sheets | power.sheets | {n: s for n, s in gas.sheets.items() if s.rows}
    timed = [part for part in (power, gas) if _has(part, "profiles")]
    if hours := [part.settings.get("period_hours", 1) for part in timed]:
        settings["period_hours"] = hours[0]
    if len(timed) == 2:
        ours, theirs = (parse_series(part.sheets["profiles"], findings) for part in timed)
        if (len(ours.periods), hours[0]) != (len(theirs.periods), hours[1]):
            spans = (
                f"{len(ours.periods)} of {hours[0]} h, and {len(theirs.periods)} of {hours[1]} h"
            )
            raise InputError(f"{both} must have the same periods, but have {spans}")
        for name in ours.values.keys() & theirs.values.keys():
            if ours.values[name] != theirs.values[name]:
                raise InputError(Fault(f"{both} differ in a profile of this name", column=name))
        profiles = Series(ours.periods, {**ours.values, **theirs.values})
        labels = dict(zip(map(str, theirs.periods), ours.periods, strict=True))
        sheets |= {n: _relabelled(s, labels) for n, s in gas.sheets.items() if key_of(n) != "id"}
        sheets["profiles"] = to_sheet("profiles", profiles)
    return RawCase(
        power.catalogue, settings, sheets, both, findings, power.unreadable | gas.unreadable
    )


def _has(raw: RawCase, table: str) -> bool:
    return table in raw.sheets and bool(raw.sheets[table].rows)


def _relabelled(sheet: Sheet, labels: dict[str, int | str]) -> Sheet:
    is_key = [plain_name(str(name)) == "period" for name in sheet.header]
    rows = [
        (
            number,
            [
                labels.get(str(cell).strip(), cell) if is_key[k : k + 1] == [True] else cell
                for k, cell in enumerate(cells)
            ],
        )
        for number, cells in sheet.rows
    ]
    return replace(sheet, rows=rows)
