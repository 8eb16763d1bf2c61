"""What must hold between the cells, rows and tables of a case."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import Any

import numpy as np

from ..errors import Fault, suggestion
from .parse import Findings
from .settings import Settings
from .table import Series, Table

# Published cost curves are rounded, so collinear points may bend the wrong way by this share.
CURVE_ROUNDING = 1e-4


@dataclass(frozen=True)
class Draft:
    """A case that has been parsed, but not yet checked as a whole."""

    settings: Settings | None
    tables: Mapping[str, Table]
    series: Mapping[str, Series]
    sources: Mapping[str, str]
    unreadable: set[str]
    findings: Findings

    def sound_rows(self, table: str) -> list[Any]:
        return [r for r in self.tables[table] if (table, r.id) not in self.findings.broken_rows]


def check_rules(draft: Draft) -> None:
    _note_odd_limits(draft)
    for rule in (
        _has_a_network,
        _references,
        _row_rules,
        _gas_drives,
        _resistors,
        _cost_curves,
        _sound_speed,
        _initial_pressures,
        _commitment,
        _wind_profiles,
        _limit_profiles,
        _timestamps,
    ):
        draft.findings.faults += rule(draft)


def _has_a_network(draft: Draft) -> Iterator[Fault]:
    nodes = [*draft.tables["buses"], *draft.tables["gas_nodes"]]
    if not draft.findings.faults and not any(node.in_service for node in nodes):
        yield Fault("the case has no buses and no gas_nodes in service")


def _references(draft: Draft) -> Iterator[Fault]:
    known = {name: dict.fromkeys(table.ids) for name, table in draft.tables.items()}
    known["profiles"] = dict.fromkeys(draft.series["profiles"].values)
    for table in draft.tables.values():
        for column in table._schema.columns:
            if column.kind != "reference" or column.refers_to in draft.unreadable:
                continue
            targets = known[column.refers_to]
            for id, target in zip(table.ids, table[column.name], strict=True):
                if target and target not in targets:
                    hint = suggestion(target, targets) if targets else ", which the case lacks"
                    message = f"'{target}' is not in {column.refers_to}{hint}"
                    yield table.fault(id, column.name, message)


def _row_rules(draft: Draft) -> Iterator[Fault]:
    for name, table in draft.tables.items():
        schema = table._schema
        for row in table:
            cells = row._asdict()
            for low, high in schema.ordered:
                # Files leave the limits of what is out of service in any state.
                given = row.in_service and None not in (cells[low], cells[high])
                if given and cells[low] > cells[high]:
                    yield table.fault(
                        row.id, low, f"{cells[low]:g} is above {high}, {cells[high]:g}"
                    )
            for one, other in schema.distinct:
                if cells[one] is not None and cells[one] == cells[other]:
                    yield table.fault(row.id, other, f"is the same as {one}, '{cells[one]}'")
        for row in draft.sound_rows(name):
            for pair in schema.together:
                for given, needed in (pair, pair[::-1]):
                    if getattr(row, given) is not None and getattr(row, needed) is None:
                        yield table.fault(row.id, needed, f"needs a value, as {given} has one")


def _note_odd_limits(draft: Draft) -> None:
    lines, units = draft.tables["lines"], draft.tables["generators"]
    if unlimited := [u.id for u in draft.sound_rows("generators") if u.p_max_mw == np.inf]:
        others = f" (and {len(unlimited) - 1} more)" if unlimited[1:] else ""
        message = f"gives no limit, so the unit can make any amount{others}"
        draft.findings.notes.append(units.fault(unlimited[0], "p_max_mw", message))
    for line in lines:
        if line.limit_mw == 0:
            message = "0 allows no flow at all; a blank means no limit"
            draft.findings.notes.append(lines.fault(line.id, "limit_mw", message))


def _gas_drives(draft: Draft) -> Iterator[Fault]:
    for unit in draft.sound_rows("generators"):
        if unit.gas_node and unit.p_min_mw < 0:
            message = "must be at least 0 for a gas-fired unit, which would otherwise make gas"
            yield draft.tables["generators"].fault(unit.id, "p_min_mw", message)
        if unit.gas_node and unit.p_max_mw == np.inf:
            message = "needs a value for a gas-fired unit"
            yield draft.tables["generators"].fault(unit.id, "p_max_mw", message)
    for compressor in draft.sound_rows("compressors"):
        if compressor.bus and compressor.fuel_fraction:
            message = "must be blank or 0 for an electric compressor, one with a bus"
            yield draft.tables["compressors"].fault(compressor.id, "fuel_fraction", message)


def _resistors(draft: Draft) -> Iterator[Fault]:
    table = draft.tables["resistors"]
    for resistor in draft.sound_rows("resistors"):
        if (resistor.drag is None) == (resistor.drop_bar is None):
            yield table.fault(resistor.id, "drag", "give either drag or drop_bar")
        elif resistor.drag and resistor.max_kg_s == 0 and not resistor.min_kg_s:
            yield table.fault(resistor.id, "max_kg_s", "allows no flow; use a closed valve instead")


def _limit_profiles(draft: Draft) -> Iterator[Fault]:
    for well in (wells := draft.tables["wells"]):
        if min(draft.series["profiles"].values.get(well.profile) or (1.0,)) < 0:
            yield wells.fault(well.id, "profile", f"'{well.profile}' must not be negative")


def _cost_curves(draft: Draft) -> Iterator[Fault]:
    table = draft.tables["cost_points"]
    if len(draft.sound_rows("cost_points")) < len(table):
        return
    curves = defaultdict(list)
    for point in sorted(table.where(table["in_service"]), key=lambda point: point.p_mw):
        curves[point.generator].append(point)
    for unit, points in curves.items():
        output, cost = np.array([(point.p_mw, point.cost_per_h) for point in points]).T
        if len(points) < 2 or len(set(output)) < len(points):
            message = f"the curve of {unit} needs two or more points, all at different outputs"
            yield table.fault(points[-1].id, "p_mw", message)
            continue
        slopes = np.diff(cost) / np.diff(output)
        pieces = cost[:-1] + slopes * (output[:, None] - output[:-1])
        if (pieces.max(axis=1) - cost).max() > CURVE_ROUNDING * np.abs(cost).max():
            bend = points[int(np.diff(slopes).argmin()) + 1]
            message = f"the curve of {unit} must be convex, but its slope falls here"
            yield table.fault(bend.id, "cost_per_h", message)


def _sound_speed(draft: Draft) -> Iterator[Fault]:
    if draft.settings is None:
        return
    given, derived = draft.settings.sound_speed_m_s, draft.settings.derived_sound_speed
    source = draft.sources.get("settings")
    if given is None and derived is None and len(draft.tables["pipes"]):
        yield Fault("pipes need sound_speed_m_s, or temperature_k and molar_mass_kg_mol", source)
    if given and derived and abs(given / derived - 1) > 1e-3:
        message = f"sound_speed_m_s is {given:g}, but the gas properties give {derived:.1f}"
        yield Fault(f"{message}; remove one or the other", source)


def _initial_pressures(draft: Draft) -> Iterator[Fault]:
    nodes = draft.sound_rows("gas_nodes")
    if any(node.p_initial_bar is not None for node in nodes):
        for node in nodes:
            if node.p_initial_bar is None and node.in_service:
                message = "needs a value, as other nodes have one"
                yield draft.tables["gas_nodes"].fault(node.id, "p_initial_bar", message)


def _commitment(draft: Draft) -> Iterator[Fault]:
    commitment, horizon = draft.series["commitment"], draft.series["profiles"].periods
    source, units = draft.sources.get("commitment"), draft.tables["generators"].ids
    if commitment.periods != horizon and not draft.unreadable & {"profiles", "commitment"}:
        yield Fault(f"must list the case's {len(horizon)} period(s)", source, column="period")
    for id in commitment.values:
        if id not in units and "generators" not in draft.unreadable:
            yield Fault(f"is not in generators{suggestion(id, units)}", source, column=id)


def _timestamps(draft: Draft) -> Iterator[Fault]:
    """Periods that are times must lie `period_hours` apart, or every cost would be off."""
    labels = [str(period) for period in draft.series["profiles"].periods]
    if draft.settings is None or not all(re.match(r"\d{4}-\d\d-|\d\d:\d\d", x) for x in labels):
        return
    clock = any(":" in label[:3] for label in labels)
    try:
        times = [datetime.fromisoformat("2000-01-01 " * clock + label) for label in labels]
        steps = [(after - before).total_seconds() for before, after in pairwise(times)]
    except (ValueError, TypeError):
        return
    for label, step in zip(labels[1:], steps, strict=True):
        hours = (step % 86400 if clock else step) / 3600
        if abs(hours - draft.settings.period_hours) > 1 / 3600:
            message = (
                f"'{label}' comes {hours:g} h after the period before it, but period_hours is "
                f"{draft.settings.period_hours:g}"
            )
            yield Fault(message, draft.sources.get("profiles"), column="period")
            return


def _wind_profiles(draft: Draft) -> Iterator[Fault]:
    farms, profiles = draft.tables["wind_farms"], draft.series["profiles"]
    for farm in farms:
        shares = profiles.values.get(farm.profile) or (1.0,)
        if min(shares) < 0:
            period = profiles.periods[shares.index(min(shares))]
            yield farms.fault(
                farm.id, "profile", f"'{farm.profile}' is negative in period {period}"
            )
        elif max(shares) > 1:
            message = f"'{farm.profile}' reaches {max(shares):g}, which is more than the capacity"
            draft.findings.notes.append(farms.fault(farm.id, "profile", message))
