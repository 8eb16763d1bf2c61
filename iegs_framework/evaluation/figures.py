"""Costs together with what was proven about them."""

from __future__ import annotations

from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, Any

from ..verification import TOLERANCE

if TYPE_CHECKING:
    from ..result import Result

# From the strongest claim to the weakest. A difference has the weaker of its two.
CLAIMS = ("proven", "envelope", "searched", "inexact", "unknown", "cannot_run")


@dataclass(frozen=True)
class AppraisedCost:
    """One figure of an `Appraisal`, with the range that it is proven to lie in."""

    value: float | None  # in the case's money; None if the claim is `unknown` or `cannot_run`
    at_least: float | None  # the true figure is proven to be no lower; None if that is not proven
    at_most: float | None  # the true figure is proven to be no higher; None if that is not proven
    # How sure it is: `proven`, `envelope`, `searched`, `inexact`, `unknown` or `cannot_run`.
    claim: str
    remark: str  # the claim and the range in words
    outcome: str | None = None  # what the plan could not meet, if that was found

    def __str__(self) -> str:
        return self.remark if self.value is None else f"{_money(self.value)} ({self.remark})"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Appraisal:
    """What `Result.appraise` finds: a plan's costs beside those of a baseline."""

    plan_forecast: AppraisedCost  # what the plan costs if the forecast comes true
    plan_worst: AppraisedCost  # what the plan costs in its worst outcome
    baseline_forecast: AppraisedCost  # what the baseline costs if the forecast comes true
    baseline_worst: AppraisedCost  # what the baseline costs in its own worst outcome
    premium: AppraisedCost  # how much more the plan costs than the baseline, in the forecast
    protection: AppraisedCost  # how much less the plan costs than the baseline, each at its worst
    baseline_name: str  # which plan the baseline is, in words
    baseline: Result  # that plan, with its tables

    def _as_dict(self) -> dict[str, Any]:
        """All but `baseline`, as a result's summary holds it under `appraisal`."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "baseline"}
        return {
            name: asdict(v) if isinstance(v, AppraisedCost) else v for name, v in values.items()
        }

    def __str__(self) -> str:
        rows = {
            "plan, in the forecast": self.plan_forecast,
            "baseline, in the forecast": self.baseline_forecast,
            "premium": self.premium,
            "plan, in its worst case": self.plan_worst,
            "baseline, in its worst case": self.baseline_worst,
            "protection": self.protection,
        }
        amounts = ["" if f.value is None else _money(f.value) for f in rows.values()]
        width = max(map(len, amounts))
        lines = [
            f"{label:<29}{amount:>{width}}  {figure.remark}"
            for (label, figure), amount in zip(rows.items(), amounts, strict=True)
        ]
        return "\n".join([f"The baseline is {self.baseline_name}.", *lines])

    def __repr__(self) -> str:
        return str(self)


def cost_of(result: Result) -> AppraisedCost:
    summary, cost, bound = result.summary, result.objective, result.lower_bound
    outcome = summary.get("outcome")
    if result.status == "infeasible":
        where = f"under {outcome}" if outcome else "in some outcome of the set"
        return AppraisedCost(None, None, None, "cannot_run", f"it cannot be run {where}", outcome)
    if cost is None:
        where = f" under {outcome}" if outcome else " within the limits"
        remark = f"no way to run it was found{where}, which does not prove that there is none"
        return AppraisedCost(None, None, None, "unknown", remark, outcome)
    if summary["shortfalls"]:
        return AppraisedCost(None, None, None, "unknown", summary["shortfalls"][0]["message"])
    if result.status == "inexact":
        return AppraisedCost(
            cost, None, None, "inexact", "it fails verification, so it proves nothing"
        )
    claim = summary["worst_case"]
    # A plan that was only searched may have a costlier outcome than its bound and cost show.
    least, most = bound if bound is None else min(bound, cost), cost if claim == "proven" else None
    why = {
        "proven": "proven",
        "envelope": "a lower estimate, as gas delivery was only tested",
        "searched": "a lower estimate, as the worst case was only searched for",
    }[claim]
    return AppraisedCost(cost, least, most, claim, _with_range(why, least, most))


def difference(one: AppraisedCost, other: AppraisedCost, names: tuple[str, str]) -> AppraisedCost:
    """One less the other."""
    claim = max(one.claim, other.claim, key=CLAIMS.index)
    if one.value is None or other.value is None:
        name, figure = (names[0], one) if one.claim == claim else (names[1], other)
        what = "cannot always be run" if claim == "cannot_run" else "has no known cost"
        return AppraisedCost(
            None, None, None, claim, f"no figure, as the {name} {what}", figure.outcome
        )
    least, most = _less(one.at_least, other.at_most), _less(one.at_most, other.at_least)
    if claim == "proven":
        why = "proven"
    elif claim == "inexact":
        why = "it rests on a cost that fails verification"
    else:
        side = {other.claim: "an upper"} if one.claim == "proven" else {}
        side |= {one.claim: "a lower"} if other.claim == "proven" else {}
        why = f"{side.get(claim, 'an')} estimate"
    return AppraisedCost(one.value - other.value, least, most, claim, _with_range(why, least, most))


def _less(one: float | None, other: float | None) -> float | None:
    return None if one is None or other is None else one - other


def _with_range(why: str, least: float | None, most: float | None) -> str:
    if least is not None and most is not None:
        low, high = _money(least), _money(most)
        rounding = low == high or most - least <= TOLERANCE * abs(most)
        return why if rounding else f"{why} to be between {low} and {high}"
    if least is None and most is None:
        return "verified, but without a bound" if why == "proven" else why
    limit = f"at least {_money(least)}" if least is not None else f"at most {_money(most or 0)}"
    return f"proven to be {limit}" if why == "proven" else f"{why}; {limit}"


def _money(amount: float) -> str:
    return f"{round(amount, 2) + 0.0:,.2f}"
