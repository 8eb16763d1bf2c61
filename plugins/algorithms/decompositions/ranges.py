"""From a plan made without the side block to one whose whole range of loads is served."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.program import FEASIBLE
from iegs_framework.solving import Clock
from iegs_framework.stages import Delivery, Plan, Proof, TwoStage

from ..tightening import nonlinear_equations
from .ccg_loop import shown_cost

if TYPE_CHECKING:
    from iegs_framework.arrays import Flags, Floats
    from iegs_framework.plugin import Method
    from iegs_framework.solving import Context

# For each round of planning under a proof, the share by which its state may range further. A round
# without any limit to that lets the range move far.
MARGINS = (0.05, None, 0.1, None, 0.02, 0.002)
PATIENCE_S = 30.0  # without a time limit, for better plans once one is proven
CORNER_ROUNDS = 4
GRACE_S = 0.005  # for each nonlinear equation of the recourse
LEAST_GRACE_S = 3.0
SURENESS = ("proven", "envelope", "searched")


def surer(one: Plan, other: Plan) -> Plan:
    """The plan with the stronger guarantee, or else the cheaper, with the better bound."""
    best = min(
        one, other, key=lambda p: (p.point is None, SURENESS.index(p.worst_case), p.objective)
    )
    return best.replace(bound=max(one.bound, other.bound))


class RangeSearch:
    """`replan` solves a restriction of the problem, starting from some realisations."""

    def __init__(
        self,
        problem: TwoStage,
        plan: Plan,
        replan: Callable[[TwoStage, Sequence[Floats]], Plan],
        method: Method,
        context: Context,
    ) -> None:
        self._problem, self._free, self._replan, self._context = problem, plan, replan, context
        self._method, self._delivery = method, Delivery(problem, method, context.for_finishing())
        self._served: Plan | None = None  # the last plan whose two ends were served
        self._attempt: Proof | None = None  # at proving its range

    def served_in_full(self, *, proving: bool) -> Plan | None:
        """The plan as it is, if all that its own constraints allow is proven to be served."""
        plan, point = self._free, np.asarray(self._free.point)
        self._context.report(
            "checking that gas is delivered for all that the plan may burn",
            shown_cost(plan),
            plan.bound,
        )
        ends = self._delivery.ends(point, pooled=True)
        # Ends that differ by rounding alone are one, and nothing between them needs a proof.
        one = np.abs(ends["high"] - ends["low"]).max() <= 5 * FEASIBLE
        states = self._finishing().serve(point, [ends["high"]] if one else list(ends.values()))
        if states is None:
            return None
        if one:
            ends = dict.fromkeys(ends, states[1])
            return self._completed(plan.replace(point=states[0], ends=ends, confined=True))
        ends = dict(zip(ends, states[1:], strict=True))
        return self._try(plan.replace(point=states[0], ends=ends, confined=True), proving)

    def within_a_range(self, *, proving: bool) -> Plan:
        """The best plan that keeps to a range of its own choice."""
        context, nothing = self._context, Plan(bound=self._free.bound, critical=self._free.critical)
        if self._served is None and (proven := self._with_corners_served([], proving)):
            return proven
        if self._served is None:
            return nothing
        if proving and self._attempt and self._attempt.is_possible:
            with context.limited_to(0.6 * context.clock.seconds_left):
                if proven := self._under_a_proof(self._attempt, self._served):
                    return proven
        return self._tested(self._served, proving) or nothing

    def _finishing(self) -> Delivery:
        """Without these few solves there is no answer, so they may outlast the time limit."""
        context = self._context.for_finishing()
        grace = max(GRACE_S * nonlinear_equations(self._problem.recourse_part), LEAST_GRACE_S)
        if context.clock.seconds_left >= grace:
            return self._delivery
        return Delivery(self._problem, self._method, replace(context, clock=Clock(grace)))

    def _try(self, plan: Plan, proving: bool) -> Plan | None:
        """Complete a plan whose ends are served, if its range is proven or that cannot matter."""
        self._served = plan
        if plan.worst_case == "searched":
            return self._finishing().complete(plan)
        self._attempt = proof = self._delivery.prove(plan.ends)
        if proving and proof and proof.holds:
            return self._completed(plan.replace(proof=proof))
        return None

    def _completed(self, plan: Plan) -> Plan | None:
        done = self._finishing().complete(plan)
        if done and not all(scenario.exact for scenario in done.scenarios):
            return done.replace(worst_case="searched")
        return done

    def _with_corners_served(self, corners: list[Flags], proving: bool) -> Plan | None:
        context = self._context
        what = f", and {len(corners)} mix(es) of them," if corners else ""
        context.report(
            f"planning so that the highest and lowest burns{what} are delivered",
            bound=self._free.bound,
        )
        banded, places = self._delivery.banded(corners)
        with context.limited_to(0.6 * context.clock.seconds_left):
            safe = self._replan(banded, self._free.critical)
        if safe.point is None:
            return None
        ends = {name: safe.point[at] for name, at in places.items()}
        return self._try(self._own_part(safe).replace(ends=ends), proving)

    def _under_a_proof(self, proof: Proof, served: Plan) -> Plan | None:
        """Plan with the proof's conditions as constraints, fit the proof to the plan, repeat."""
        context, best, seeds = self._context, Plan(), served.critical
        patience = context.clock.within(context.limits.time_s or PATIENCE_S)
        for margin in MARGINS:
            if context.clock.expired or (best.point is not None and patience.expired):
                break
            context.report(
                "planning for a range of burn whose delivery can be proven",
                best.objective,
                self._free.bound,
            )
            proof = proof.narrowed(context)
            restriction, proof_for = proof.restriction(margin)
            safe = self._replan(restriction, seeds)
            if safe.point is None:
                continue
            if safe.worst_case != "proven":
                break
            proof, seeds = proof_for(safe.point), safe.critical
            if proof.holds and safe.objective < best.objective:
                best = self._completed(self._own_part(safe).replace(proof=proof)) or best
            goal = safe.objective if margin is None else served.objective
            if context.closes(best.objective, goal):
                break
        return None if best.point is None else best

    def _tested(self, served: Plan, proving: bool) -> Plan | None:
        """Plan for each corner that is found to fail, until none is."""
        context, corners = self._context, list["Flags"]()
        for number in range(CORNER_ROUNDS + 1):
            served = self._served or served
            context.report("testing the mixes of high and low burns that are hardest to deliver")
            failed = self._delivery.unserved(served.ends, self._attempt)
            if failed and context.clock.expired and not corners:
                context.note(
                    "time ran out before delivery was tested for mixes of high and low burns"
                )
                return self._finishing().complete(served.replace(worst_case="searched"))
            if not failed:
                context.note(_why_unproven(self._attempt, proving))
                return self._completed(served.replace(worst_case="envelope"))
            corners += failed
            if number == CORNER_ROUNDS or context.clock.expired:
                break
            if proven := self._with_corners_served(corners, proving):
                return proven
            if self._served is served:
                break
        context.note(
            "gas was not delivered for some mixes of high and low burns that the plan allows"
        )
        return self._finishing().complete(served.replace(worst_case="searched"))

    def _own_part(self, safe: Plan) -> Plan:
        """A restriction's plan in the problem's own columns. Its bound holds only for itself."""
        size = self._problem.program.size
        point = np.asarray(safe.point)[:size]
        return safe.replace(
            point=point,
            scenarios=[replace(s, point=s.point[:size]) for s in safe.scenarios],
            objective=self._problem.plan_cost(point)
            + sum(s.weight * s.cost for s in safe.scenarios)
            + safe.allowance,
            bound=self._free.bound,
            confined=True,
        )


def _why_unproven(attempt: Proof | None, proving: bool) -> str:
    if not proving:
        reason = "no proof was asked for"
    elif attempt is None:
        reason = (
            "the network and horizon are too large for the proof, or for the time that was left"
        )
    elif not attempt.is_possible:
        reason = "the proof covers only Weymouth's pipe law, and no compressor's power"
    else:
        reason = "no proof was found"
    return f"gas delivery was tested but not proven: {reason}"
