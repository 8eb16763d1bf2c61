"""Columns in other units, which say so by their suffix."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

from .columns import TableSchema
from .sheet import plain_name

ATMOSPHERE_BAR = 1.01325
BAR_PER_PSI = 0.06894757293168
# A standard cubic foot is measured at 60 °F, and a standard cubic metre at 15 °C.
SM3_PER_SCF = 0.3048**3 * 288.15 / (273.15 + 140 / 9)


@dataclass(frozen=True)
class Unit:
    """ours = factor·theirs + offset. A volume is multiplied by the standard density too."""

    factor: float
    offset: float = 0.0
    is_volume: bool = False


# By our unit: its suffix, and the suffixes that may take its place.
OTHER_UNITS = {
    "bar": (
        "bar",
        {
            "bara": Unit(1),
            "barg": Unit(1, ATMOSPHERE_BAR),
            "pa": Unit(1e-5),
            "kpa": Unit(0.01),
            "mpa": Unit(10),
            "psi": Unit(BAR_PER_PSI),
            "psia": Unit(BAR_PER_PSI),
            "psig": Unit(BAR_PER_PSI, ATMOSPHERE_BAR),
        },
    ),
    "km": ("km", {"m": Unit(1e-3), "mi": Unit(1.609344)}),
    "m": ("m", {"mm": Unit(1e-3), "in": Unit(0.0254), "ft": Unit(0.3048)}),
    "kg/s": (
        "kg_s",
        {
            "kg_h": Unit(1 / 3600),
            "sm3_h": Unit(1 / 3600, is_volume=True),
            "mmscfd": Unit(1e6 * SM3_PER_SCF / 86400, is_volume=True),
        },
    ),
    "MW": ("mw", {"kw": Unit(1e-3)}),
    "Mvar": ("mvar", {"kvar": Unit(1e-3)}),
}


def header_name(header: str) -> str:
    """`Flow (Sm³/h)` as `flow_sm3_h`."""
    spelt_out = unicodedata.normalize("NFKC", header)
    return plain_name(re.sub(r"[\[\]()/_]", " ", spelt_out))


def aliases(schema: TableSchema) -> dict[str, tuple[str, Unit]]:
    """Each name in another unit, with the column that it stands for."""
    found = {}
    for column in schema.columns:
        ours, others = OTHER_UNITS.get(column.unit, ("", {}))
        if column.name.endswith(f"_{ours}"):
            for suffix, unit in others.items():
                # A difference of pressures is the same on a gauge.
                plain = Unit(unit.factor) if column.name.startswith("drop") else unit
                found[column.name.removesuffix(ours) + suffix] = column.name, plain
    return found
