"""One quantity of a schedule."""

from __future__ import annotations

from dataclasses import dataclass

from .arrays import Floats


@dataclass(frozen=True, eq=False)
class Quantity:
    """The values of one table of a result."""

    ids: tuple[str, ...]  # the elements, in the order of the columns
    values: Floats  # periods by ids, in the unit that ends the table's name


def table_of(name: str) -> str:
    """The TABLE of TABLE.QUANTITY or of SCENARIO/TABLE.QUANTITY."""
    return name.rpartition("/")[2].partition(".")[0]
