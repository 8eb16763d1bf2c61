"""One row of a foreign table, whose cells are checked as they are taken."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from iegs_framework.reading import Conversion, InputError, Source

# Files write such sizes for "no limit"; a product of a few smaller ones stays a float.
HUGE = 1e20
NO_LIMIT_KG_S = 1e9
UNLIMITED_MW = 1e5  # for a link or a store, whose limits must be finite


@dataclass(frozen=True)
class Record:
    source: Source
    what: str  # such as "pipe 7"
    cells: Mapping[str, Any]
    line: int | None = None

    def __contains__(self, name: str) -> bool:
        return self.cells.get(name) is not None

    def error(self, message: str) -> InputError:
        return self.source.error(f"{self.what}: {message}", self.line)

    def limit(self, name: str, default: float | None = None) -> float:
        """A number that may be infinite. Without a default it is required."""
        if name not in self:
            if default is None:
                raise self.error(f"{name} is missing")
            return default
        value = self.cells[name]
        if not isinstance(value, int | float) or value != value:
            raise self.error(f"{name} must be a number, got {value!r:.40}")
        return float(value) if abs(value) < HUGE else math.inf if value > 0 else -math.inf

    def number(self, name: str, default: float | None = None) -> float:
        value = self.limit(name, default)
        if not math.isfinite(value):
            raise self.error(f"{name} must be finite, and under {HUGE:g} in size")
        return value

    def positive(self, name: str, default: float | None = None) -> float:
        value = self.number(name, default)
        if value < 1 / HUGE:
            raise self.error(f"{name} must be above 0, got {value:g}")
        return value

    def flag(self, name: str, *, default: bool) -> bool:
        return self.number(name, float(default)) > 0

    def choice(self, name: str, allowed: tuple[int, ...], default: int | None = None) -> int:
        if (value := self.number(name, default)) not in allowed:
            raise self.error(f"{name} must be one of {allowed}, got {value:g}")
        return int(value)

    def label(self, name: str) -> str:
        """An id, or a reference to one."""
        if isinstance(value := self.cells.get(name), str):
            return value
        number = self.number(name)
        return str(int(number) if number.is_integer() else number)

    def lookup(self, name: str, known: Mapping[str, Any]) -> Any:
        """What the cell refers to."""
        if (label := self.label(name)) not in known:
            raise self.error(f"{name} is {label}, which the file does not define")
        return known[label]


def as_candidate(row: Record, into: Conversion) -> dict[str, Any]:
    """The cells of what may be built. GasModels and PowerModels count no cost of operation."""
    into.settings.setdefault("operation_weight", 0.0)
    return {"candidate": True, "build_cost": row.number("construction_cost")}


def branch_cells(
    row: Record,
    ends: tuple[str, str],
    low: float,
    high: float,
    into: Conversion,
    *,
    reversible: bool = False,
) -> dict[str, Any]:
    """A branch's ends and its range of flow, in which a blank low end mirrors the high one.

    Our largest flow is never negative, so one that must flow backwards is turned round.
    """
    if reversible and high < 0:
        into.note(row.source, f"{row.what} must flow backwards, so its ends are exchanged")
        ends, low, high = (ends[1], ends[0]), -high, -low
    if low == -math.inf and high < math.inf:
        low = -NO_LIMIT_KG_S
    flows = {"min_kg_s": None if low == -high else low, "max_kg_s": high}
    return {"from_node": ends[0], "to_node": ends[1], **flows}
