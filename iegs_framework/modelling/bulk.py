"""Variables and constraints that stay arrays until someone asks for their Pyomo objects.

A large grid has hundreds of thousands, and Pyomo would take longer to make them than a solver
takes to solve for them.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Floats, Ints
from ..errors import InputError

Ids = Sequence[str] | NDArray[Any]
# A variable's name, its id for each row, and its weights: periods by rows, or less to broadcast.
Term = tuple[str, Ids, ArrayLike]


@dataclass(frozen=True, eq=False)
class BulkVariable:
    """Its arrays are periods by ids."""

    block: Any
    name: str
    ids: tuple[str, ...]
    lower: Floats
    upper: Floats
    scale: Floats


class Entries(NamedTuple):
    """The row of the id at each of `places` has, in each period, weight·variable[id, period]."""

    places: Ints
    variable: str
    ids: Ids
    weights: Floats


@dataclass(frozen=True, eq=False)
class BulkRows:
    """lower ≤ Σ entries + Σ expressions ≤ upper, as periods by ids."""

    block: Any
    name: str
    ids: tuple[str, ...]
    lower: Floats
    upper: Floats
    entries: list[Entries] = field(default_factory=list)
    expressions: Mapping[tuple[str, Any], list[Any]] = field(default_factory=dict)

    def add(self, places: Ints, term: Term) -> None:
        variable, ids, weights = term
        if len(ids) != len(places):
            raise InputError(
                f"{self.name}: a term needs one id of {variable} for each of the {len(places)} "
                f"row(s), and has {len(ids)}; give each id a term of its own"
            )
        grid = np.broadcast_to(np.array(weights, float), (len(self.lower), len(places)))
        self.entries.append(Entries(places, variable, tuple(ids), grid))

    def relations(
        self, periods: Sequence[Any], variables: Any
    ) -> Iterator[tuple[tuple[str, Any], Any]]:
        """Each row's key and its Pyomo relation, over `variables` by name."""
        bodies: dict[tuple[Any, Any], Any] = {}
        for places, name, ids, weights in self.entries:
            variable = variables[name]
            for (when, which), weight in np.ndenumerate(weights):
                row = places[which], when
                bodies[row] = (
                    bodies.get(row, 0) + float(weight) * variable[ids[which], periods[when]]
                )
        for (place, when), body in sorted(bodies.items(), key=lambda item: item[0]):
            low, high = float(self.lower[when, place]), float(self.upper[when, place])
            yield (
                (self.ids[place], periods[when]),
                body == low if low == high else (low, body, high),
            )
