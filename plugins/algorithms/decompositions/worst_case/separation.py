"""What a search for the worst case finds."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..masters import robust_plan

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.stages import Plan, Proof, Scenario, TwoStage


@dataclass(frozen=True)
class Separation:
    """Costly scenarios, the costliest first. If `proven`, no realisation costs more.

    With `ends`, that rests on the side block serving every load between them, which `proof` shows.
    """

    scenarios: list[Scenario]
    proven: bool
    examined: int
    members: int | None = None
    ends: dict[str, Floats] = field(default_factory=dict)
    proof: Proof | None = None

    def plan(self, problem: TwoStage, point: Floats) -> Plan:
        plan = robust_plan(problem, point, self.scenarios, self.proven)
        if plan.worst_case == "proven" and self.ends and not self.proof:
            plan = plan.replace(worst_case="envelope")
        return plan.replace(ends=self.ends, proof=self.proof)
