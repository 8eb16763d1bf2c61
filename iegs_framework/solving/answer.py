"""What a problem gives back."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..quantity import Quantity


@dataclass(frozen=True)
class Answer:
    """A schedule before verification, or the reason why there is none."""

    # The result's tables, by TABLE.QUANTITY; empty if there is no schedule.
    quantities: dict[str, Quantity] = field(default_factory=dict)
    # By kind, in money over the horizon. Their sum is the objective.
    costs: dict[str, float] = field(default_factory=dict)
    bound: float = -math.inf  # a cost that is proven to be no higher than that of any schedule
    infeasible: bool = False  # whether it is proven that no schedule exists
    shortfalls: Sequence[dict[str, Any]] = ()  # what would have to give way, each with a `message`
    # Further keys, which go into the summary as they are.
    details: Mapping[str, Any] = field(default_factory=dict)
    status: str | None = None  # if given, a verified answer has it in place of optimal or feasible

    def __post_init__(self) -> None:
        if self.status == "optimal":
            raise ValueError("an answer cannot call itself optimal; give its bound")
