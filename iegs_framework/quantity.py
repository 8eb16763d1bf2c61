"""One quantity of a schedule."""

from __future__ import annotations

from dataclasses import dataclass

from .arrays import Floats


@dataclass(frozen=True, eq=False)
class Quantity:
    """`values` has a row per period and a column per id."""

    ids: tuple[str, ...]
    values: Floats


def table_of(name: str) -> str:
    """The TABLE of TABLE.QUANTITY or of SCENARIO/TABLE.QUANTITY."""
    return name.rpartition("/")[2].partition(".")[0]
