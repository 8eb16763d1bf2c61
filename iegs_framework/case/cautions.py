"""Notes on converted columns whose usual meaning differs between sources."""

from __future__ import annotations

from collections.abc import Iterator

from . import pipe_sizes
from .columns import TableSchema
from .header import Header
from .settings import Settings
from .table import Table
from .unit_words import words
from .units import stem_of


def cautions(
    schema: TableSchema, header: Header, table: Table, settings: Settings
) -> Iterator[tuple[str, str]]:
    """Each header that deserves a second look, and why."""
    for name, reading in header.converted.items():
        if reading.gives == pipe_sizes.LINEPACK:
            yield name, "multiplies the mean pressure; double a constant that multiplies the sum"
        plain = not (reading.unit and reading.unit.basis)
        if reading.column.unit == "share" and plain and not settings.lower_heating_value_mj_kg:
            yield name, "is taken on the higher heating value, though makers quote the lower"
        power = (c for c in schema.columns if c.name.endswith(f"_{'_'.join(words(name))}"))
        if reading.column.unit == "kg/s" and (other := next(power, None)):
            yield name, f"is read as a flow of gas, and not as {other.name}"
    if any(r.unit and (r.unit.energy or r.unit.volume) for r in header.converted.values()):
        for name, reading in header.ours.items():
            names_no_unit = [*stem_of(reading.column)] == words(name)
            if "kg" in reading.column.unit and names_no_unit and table[name].any():
                yield name, f"names no unit, so it is read in {reading.column.unit}"
