"""What a decomposition finds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from ..arrays import Floats
from .proof import Proof


@dataclass(frozen=True, eq=False)
class Scenario:
    """A point with one realisation and a recourse to it. Its cost is infinite if there is none."""

    point: Floats
    cost: float
    weight: float = 0.0  # its share in the objective
    exact: bool = True  # False if the recourse misses a law, so that its cost proves nothing


@dataclass(frozen=True)
class Coverage:
    """How far the search for a plan's worst case came. The nominal values are never counted."""

    planned_for: int  # realisations that the plan was made to meet
    examined: int  # realisations whose cost under the plan was found or bounded
    members: int | None = None  # all that there are, if they were counted


@dataclass(frozen=True, eq=False)
class Plan:
    """`objective` is the cost of `point`'s plan plus the weighted costs of `scenarios`, plus
    an `allowance`: the most by which a realisation that was only bounded may cost more.

    `bound` is infinite if no plan can exist. `critical` lists the values of the parameters that
    shaped the plan, and `ends` are points that load the side block most and least. A `proof` shows
    that every load between them is served. If `confined`, no recourse needs a load beyond them.
    """

    point: Floats | None = None
    scenarios: Sequence[Scenario] = ()
    objective: float = np.inf
    bound: float = -np.inf
    worst_case: Literal["proven", "envelope", "searched"] = "proven"
    critical: Sequence[Floats] = ()
    ends: Mapping[str, Floats] = field(default_factory=dict)
    # Of the master that gave the plan. Without a side block, they start with the plan's own rows.
    duals: Floats | None = None
    proof: Proof | None = None
    confined: bool = False
    coverage: Coverage | None = None
    allowance: float = 0.0

    def replace(self, **changes: Any) -> Plan:
        return replace(self, **changes)

    def or_better(self, other: Plan) -> Plan:
        """The better plan, with the better bound. A searched cost may be too low to compare."""
        best = min(
            self, other, key=lambda p: (p.point is None, p.worst_case == "searched", p.objective)
        )
        if self.worst_case == other.worst_case == "searched" and other.point is not None:
            best = other
        critical = other.critical or self.critical
        return best.replace(bound=max(self.bound, other.bound), critical=critical)
