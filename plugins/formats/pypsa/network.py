"""The tables of a PyPSA network, wherever they came from."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise
from math import isclose, isfinite
from typing import Any

import numpy as np

from iegs_framework.arrays import Floats, Period
from iegs_framework.reading import Source

from ..record import HUGE, Record

COMPONENTS = {
    "buses": "bus",
    "carriers": "carrier",
    "generators": "generator",
    "loads": "load",
    "lines": "line",
    "transformers": "transformer",
    "links": "link",
    "storage_units": "storage unit",
    "stores": "store",
    "shunt_impedances": "shunt",
    "processes": "process",
    "global_constraints": "constraint",
    "line_types": "line type",
    "transformer_types": "transformer type",
}
# The attributes that name something, even where they look like numbers.
NAMES = r"name|bus\d*|carrier|carrier_attribute|type|sense|gas_node|snapshot"


@dataclass(frozen=True)
class Asset(Record):
    """A component, whose `series` take the place of its static attributes."""

    name: str = ""
    series: dict[str, Floats] = field(default_factory=dict)

    @property
    def active(self) -> bool:
        return self.flag("active", default=True)

    def text(self, name: str, default: str = "") -> str:
        return self.label(name) if name in self else default

    def over_time(self, name: str, default: float) -> Floats:
        """By snapshot, or one for all. It may have gaps only where the default is no number."""
        values = self.series.get(name, np.array([self.limit(name, default)]))
        if isfinite(default) and np.isnan(values).any():
            raise self.error(f"{name} has no value in snapshot {np.isnan(values).argmax() + 1}")
        if isfinite(default) and (np.abs(values) >= HUGE).any():
            raise self.error(f"{name} must be finite, and under {HUGE:g} in size")
        return values

    def given(self, names: Iterable[str], default: float = 0) -> list[str]:
        """Those of the attributes that are not at their default."""
        return [
            name
            for name in names
            if name in self or name in self.series
            if not np.allclose(self.over_time(name, default), default, 0, 0, equal_nan=True)
        ]


@dataclass
class Network:
    source: Source
    name: str = ""
    snapshots: list[Record] = field(default_factory=list)
    assets: dict[str, dict[str, Asset]] = field(default_factory=lambda: {c: {} for c in COMPONENTS})
    piecewise: list[str] = field(default_factory=list)  # such as `generators marginal_cost`
    strays: list[str] = field(default_factory=list)  # series of components that it does not have

    def refuse(self, what: str) -> None:
        raise self.source.error(f"has {what}, which a case cannot hold; choose one of them first")

    def add_table(
        self, table: str, source: Source, rows: Iterable[tuple[int | None, Any, Mapping[str, Any]]]
    ) -> None:
        """From each component's row number, name and attributes."""
        for line, name, cells in rows:
            what, assets = f"{COMPONENTS[table]} '{name}'", self.assets[table]
            if str(name) in assets:
                raise source.error(f"{what} occurs twice", line)
            filled = {key: value for key, value in cells.items() if value == value and value != ""}
            assets[str(name)] = Asset(source, what, filled, line, str(name))

    def add_series(
        self, table: str, attribute: str, source: Source, names: Sequence[Any], values: Floats
    ) -> None:
        """From an array of snapshots by names. As in PyPSA, its rows count by position."""
        if len(values) != (count := len(self.snapshots) or 1):
            raise source.error(f"{table} {attribute} has {len(values)} rows for {count} snapshots")
        for name, column in zip(map(str, names), values.T, strict=True):
            if name in self.assets[table]:
                self.assets[table][name].series[attribute] = column
            elif meant := [own for own in self.assets[table] if _plain(own) == _plain(name)]:
                raise source.error(f"PyPSA would pass over '{name}'; did you mean '{meant[0]}'?")
            else:
                self.strays.append(f"'{name}' in {table} {attribute}")


def _plain(name: str) -> str:
    return name.strip().casefold()


def period_labels(snapshots: Iterable[object], hours: float) -> list[Period]:
    """The snapshots' own, unless they are numbers or times that do not step by one period."""
    labels = [str(snapshot) for snapshot in snapshots]
    counted: list[Period] = [*range(1, len(labels) + 1)]
    if all(re.fullmatch(r"[0-9]{1,12}(\.[0-9]*)?", label) for label in labels):
        numbers = [float(label) for label in labels]
        are_steps = numbers[0].is_integer() and all(b == a + 1 for a, b in pairwise(numbers))
        return [*map(int, numbers)] if are_steps else counted
    with suppress(ValueError, TypeError):
        for before, after in pairwise(map(datetime.fromisoformat, labels)):
            if not isclose((after - before).total_seconds(), 3600 * hours):
                return counted
    return [*labels]
