"""Nominations whose rounded figures do not quite add up."""

from __future__ import annotations

from collections.abc import Mapping
from math import fsum
from typing import Any

from iegs_framework.reading import Conversion, Source

ROUNDING = 1e-5  # of the demand


def absorb_rounding(
    rows: Mapping[str, list[dict[str, Any]]], source: Source, into: Conversion
) -> None:
    """Let the largest well make up the difference, which would otherwise prove infeasibility."""
    wells, loads, bids = (
        [row for row in rows.get(table, ()) if row.get("in_service", True)]
        for table in ("wells", "gas_loads", "gas_bids")
    )
    if not wells:
        return
    demand, largest = (
        fsum(load["flow_kg_s"] for load in loads),
        max(wells, key=lambda w: w["max_kg_s"]),
    )
    for end, opposite, sign in (("max_kg_s", "min_kg_s", 1), ("min_kg_s", "max_kg_s", -1)):
        gap = demand + fsum(bid[opposite] for bid in bids) - fsum(well[end] for well in wells)
        if 1e-12 * demand < sign * gap <= ROUNDING * demand:
            largest[end] += 2 * gap
            message = f"supply misses demand by {abs(gap):.2g} kg/s, which is taken for rounding"
            into.note(source, f"{message} and left to well {largest['id']}")
