"""The one place where a status is decided."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..limits import relative_gap
from ..verification.verify import Worst


def status_of(verified: bool, gap: float | None, requested_gap: float) -> str:
    if not verified:
        return "inexact"
    return "optimal" if gap is not None and gap <= requested_gap else "feasible"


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
        earned = status_of(True, gap, summary["study"]["limits"]["gap"])
        errors["status"] = float(earned != "optimal")
    key = max(errors, key=errors.__getitem__)
    return Worst(errors[key], key, None)
