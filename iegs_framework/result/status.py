"""The one place where a status is decided."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from ..limits import relative_gap
from ..verification.verify import Worst

# A summary says by which rules its status was decided. By the first, which it did not name, a plan
# whose delivery was only tested could be optimal.
RULES = 2
WORST_CASES = ("proven", "envelope", "searched")


def status_of(
    verified: bool, gap: float | None, requested_gap: float, worst_case: str | None = None
) -> str:
    if not verified:
        return "inexact"
    closed = gap is not None and gap <= requested_gap
    return "optimal" if closed and worst_case in (None, "proven") else "feasible"


def caveats(summary: Mapping[str, Any]) -> list[str]:
    """What a result that was stored under earlier rules claims beyond today's."""
    claim = summary["status"], summary.get("worst_case")
    if "rules" in summary:
        return []
    if claim == ("optimal", "envelope"):
        return [
            "this result says optimal, but its gas delivery was only tested, not proven; "
            "run the study again for a proof"
        ]
    if claim[0] == "inexact" and claim[1] in ("proven", "envelope"):
        return [f"this result says {claim[1]}, which means nothing as it fails verification"]
    return []


def not_repeated(summary: Mapping[str, Any], laws: Collection[str]) -> list[str]:
    """What a result claims that a verification of these laws has not shown again."""
    if summary.get("worst_case") != "proven":
        return []
    if any(law.startswith("delivery_") for law in laws):
        return ["the proof of delivery was repeated; the search for the worst case was not"]
    return ["only the stored scenarios were checked; the proof for all others was not repeated"]


def check_claims(summary: Mapping[str, Any]) -> Worst:
    """The largest disagreement among a summary's own figures."""
    objective, bound = summary["objective"], summary["lower_bound"]
    errors = {"objective": abs(relative_gap(objective, sum(summary["costs"].values())))}
    gap = None if bound is None else relative_gap(objective, bound)
    if summary.get("worst_case") == "searched":
        gap = None
    if gap is not None and summary["status"] != "inexact":
        errors["lower_bound"] = max(-gap, 0.0)
        errors["gap"] = 1.0 if summary["gap"] is None else abs(summary["gap"] - gap)
    if summary["status"] == "optimal":
        worst_case = summary.get("worst_case") if "rules" in summary else None
        earned = status_of(True, gap, summary["study"]["limits"]["gap"], worst_case)
        errors["status"] = float(earned != "optimal")
    if "rolling" in summary and "rolling" in summary["study"]:
        errors["lower_bound"] = float(bound is not None)  # Windows bound nothing but themselves.
    if "rules" in summary and summary.get("scenarios") and "ends" in summary:
        errors["worst_case"] = float(summary.get("worst_case") not in WORST_CASES)
        ends = summary.get("reserve_uses", summary["ends"])
        relies_on_a_range = summary.get("certificate") or summary.get("confined")
        errors["ends"] = float(bool(relies_on_a_range) and len(ends) < 2)
    key = max(errors, key=errors.__getitem__)
    return Worst(errors[key], key, None)
