"""Files of wind and demand beside a case: scenarios, and histories."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..errors import Fault, InputError, suggestion
from ..files import read_text
from ..quantity import table_of
from .case import Case
from .cells import CellError, NumberReader, to_text
from .header import FREE_TEXT
from .sheet import Sheet, parse_sheet, plain_name, read_sheet
from .unit_row import unit_row

# Each uncertain parameter, and the column of its table that a profile multiplies.
FORECASTS = {"wind_farms.available_mw": "capacity_mw", "loads.demand_mw": "p_mw"}
TIME_COLUMNS = ("period", "time", "timestamp", "date", "datetime", "year", "month", "day", "hour")


def forecast(case: Case, parameter: str) -> Floats:
    """The case's own "wind_farms.available_mw" or "loads.demand_mw", as periods by ids."""
    return case.over_time(case.table(parameter.partition(".")[0]), FORECASTS[parameter])


def read_scenarios(path: Path, case: Case) -> tuple[list[str], Floats, dict[str, Floats]]:
    """Labels, probabilities, and each parameter as scenarios by periods by ids.

    The columns are scenario, probability (equal if absent), period, and MW for every wind farm
    and for any load.
    """
    sheet = read_sheet(path, "scenario", [])
    keys = {plain_name(name): k for k, name in enumerate(sheet.header)}
    farms, loads = case.table("wind_farms").ids, case.table("loads").ids
    known = [
        id for table in ("wind_farms", "loads") for id in case.table(table, everything=True).ids
    ]
    series = {
        _spelt(to_text(name), known): k
        for k, name in enumerate(sheet.header)
        if name in known or (name and plain_name(name) not in {*_KEYS, *FREE_TEXT, "remarks"})
    }
    faults = [
        Fault("is required", path.name, sheet.header_row, n)
        for n in ("period", *farms)
        if n not in {*keys, *series}
    ]
    faults += [
        Fault(
            f"is no wind farm or load{suggestion(name, known)}", path.name, sheet.header_row, name
        )
        for name in series
        if name not in known
    ]
    if faults or not sheet.rows:
        raise InputError(*faults or [Fault("has no scenarios", path.name)])
    if fault := unit_row(sheet, keys["scenario"], series.values(), "give every value in MW"):
        raise InputError(fault)
    weight = [keys["probability"]] if "probability" in keys else []
    numbers = _numbers(sheet, [*series.values(), *weight])
    labels, rows = _rows_by_scenario(sheet, keys, case)
    probabilities = np.full(len(labels), 1 / len(labels))
    if weight:
        probabilities = _probabilities(numbers[rows, -1], labels, path.name)
    values = {}
    for parameter, ids in zip(FORECASTS, (farms, loads), strict=True):
        if parameter.startswith("wind") or set(ids) & (series.keys() - set(farms)):
            values[parameter] = np.tile(forecast(case, parameter), (len(labels), 1, 1))
            for k, id in enumerate(ids):
                if id in series and (ids is farms or id not in farms):
                    values[parameter][:, :, k] = numbers[rows, list(series).index(id)]
            values[parameter] *= case.by_period(case.table(table_of(parameter)), "in_service")
    return labels, probabilities, values


def read_history(path: Path, names: Sequence[str]) -> Floats:
    """These columns of a file whose rows are in time order, as rows by names."""
    text = read_text(path)
    for key in TIME_COLUMNS:
        try:
            sheet = parse_sheet(text, key, path.name)
        except InputError:
            continue
        header = [plain_name(name) for name in sheet.header]
        faults = [
            Fault(f"is missing{suggestion(name, sheet.header)}", path.name, sheet.header_row, name)
            for name in names
            if plain_name(name) not in header
        ]
        wanted = [k for k, name in enumerate(header) if name in map(plain_name, names)]
        if fault := unit_row(sheet, header.index(key), wanted, "leave only the numbers"):
            raise InputError(fault)
        times = [k for k, name in enumerate(header) if name in TIME_COLUMNS]
        faults += [
            Fault("has no date or period", path.name, number)
            for number, cells in sheet.rows
            if not all(k < len(cells) and re.search(r"\d", str(cells[k])) for k in times)
        ]
        if faults:
            raise InputError(*faults[:50])
        return _numbers(sheet, [header.index(plain_name(name)) for name in names])
    raise InputError(Fault("needs a header row with a column such as period or time", path.name, 1))


def _spelt(name: str, known: list[str]) -> str:
    """The id that a header means, whatever its case."""
    alike = [id for id in known if id.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else name


_KEYS = ("scenario", "probability", "period")


def _numbers(sheet: Sheet, columns: list[int]) -> Floats:
    read, faults = NumberReader(sheet, columns), []
    numbers = np.zeros((len(sheet.rows), len(columns)))
    for row, (number, cells) in enumerate(sheet.rows):
        if any(cells[len(sheet.header) :]):
            faults.append(Fault("has more cells than the header", sheet.source, number))
        for place, column in enumerate(columns):
            try:
                numbers[row, place] = value = read(cells[column] if column < len(cells) else "")
                if not 0 <= value < 1e15:
                    raise CellError(f"must be finite and at least 0, got {value:g}")
            except CellError as error:
                faults.append(Fault(str(error), sheet.source, number, sheet.header[column]))
    if faults:
        raise InputError(*faults[:50])
    return numbers


def _rows_by_scenario(
    sheet: Sheet, keys: dict[str, int], case: Case
) -> tuple[list[str], list[list[int]]]:
    periods, faults = [str(period) for period in case.periods], []
    found: dict[str, dict[str, int]] = {}
    for row, (number, cells) in enumerate(sheet.rows):
        label, period = (
            to_text([*cells, *[""] * len(keys)][keys[key]]) for key in ("scenario", "period")
        )
        period = period.removesuffix(".0")
        if period not in periods:
            faults.append(
                Fault(f"'{period}' is not a period of the case", sheet.source, number, "period")
            )
        elif found.setdefault(label, {}).setdefault(period, row) != row:
            faults.append(
                Fault(f"scenario {label} has period {period} twice", sheet.source, number, "period")
            )
    for label, rows in found.items():
        if absent := [period for period in periods if period not in rows]:
            faults.append(Fault(f"scenario {label} lacks period {absent[0]}", sheet.source))
    if faults:
        raise InputError(*faults)
    return list(found), [[rows[period] for period in periods] for rows in found.values()]


def _probabilities(by_period: Floats, labels: list[str], source: str) -> Floats:
    for label, spread in zip(labels, np.ptp(by_period, axis=1), strict=True):
        if spread:
            raise InputError(
                Fault(f"scenario {label} has more than one", source, column="probability")
            )
    total = by_period[:, 0].sum()
    if abs(total - 1) > 1.001e-3 * len(labels) / 2:  # what rounding to three places can explain
        raise InputError(
            Fault(f"the scenarios' add up to {total:g}, not 1", source, column="probability")
        )
    probabilities: Floats = by_period[:, 0] / total
    return probabilities
