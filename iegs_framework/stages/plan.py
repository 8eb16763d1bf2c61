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
    """One realisation, with a recourse to it under some plan."""

    point: Floats  # the plan, the parameters and the recourse, over all the problem's columns
    cost: float  # that of the recourse alone; infinite if there is none
    weight: float = 0.0  # its share in the objective
    exact: bool = True  # False if the recourse misses a law, so that its cost proves nothing


@dataclass(frozen=True)
class Coverage:
    """How far the search for a plan's worst case came. The nominal values are never counted."""

    planned_for: int  # how many realisations the plan was made to meet
    examined: int  # how many had their cost under the plan found or bounded
    members: int | None = None  # how many there are, if they were counted


@dataclass(frozen=True, eq=False)
class Plan:
    """What an algorithm finds: a plan, its worst case, and how much of that is proven."""

    # Holds the plan's values in the problem's columns; None if none was found.
    point: Floats | None = None
    # The realisations to store, each with its recourse and weight.
    scenarios: Sequence[Scenario] = ()
    # The plan's own cost, plus the weighted costs of `scenarios`, plus `allowance`.
    objective: float = np.inf
    # No plan costs less in its worst case. It is infinite if no plan can exist.
    bound: float = -np.inf
    # How sure it is that no realisation costs more; see the manual's statuses.
    worst_case: Literal["proven", "envelope", "searched"] = "proven"
    critical: Sequence[Floats] = ()  # the values of the parameters that shaped the plan
    # The points, by name, that load the side block most and least.
    ends: Mapping[str, Floats] = field(default_factory=dict)
    # Those of the master that gave the plan. Without a side block, they start with the plan's own
    # rows.
    duals: Floats | None = None
    proof: Proof | None = None  # shows that every load between the ends is served
    confined: bool = False  # whether no recourse needs a load beyond the ends
    coverage: Coverage | None = None  # how far a search for the worst case came
    allowance: float = 0.0  # the most by which a realisation that was only bounded may cost more

    def replace(self, **changes: Any) -> Plan:
        """A copy with other values in some fields."""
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
