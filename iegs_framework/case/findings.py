"""What was found while a case was read."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..errors import Fault


@dataclass
class Findings:
    """Faults stop the case from loading; notes are only shown."""

    faults: list[Fault] = field(default_factory=list)
    notes: list[Fault] = field(default_factory=list)
    # (table, id) of rows with a bad cell, which the rules between cells must pass over.
    broken_rows: set[tuple[str, str]] = field(default_factory=set)
