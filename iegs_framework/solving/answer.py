"""What a problem gives back."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..quantity import Quantity


@dataclass(frozen=True)
class Answer:
    """A schedule before verification, or the reason why there is none.

    `details` go into the summary as they are. If `status` is given, a verified answer has it in
    place of optimal or feasible.
    """

    quantities: dict[str, Quantity] = field(default_factory=dict)
    costs: dict[str, float] = field(default_factory=dict)
    bound: float = -math.inf
    infeasible: bool = False
    shortfalls: Sequence[dict[str, Any]] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    status: str | None = None

    def __post_init__(self) -> None:
        if self.status == "optimal":
            raise ValueError("an answer cannot call itself optimal; give its bound")
