"""What a plan buys, if the result has been appraised."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from . import page
from .opening import Digest, Topic
from .words import money, prose, sentence

if TYPE_CHECKING:
    from ..case import Case

_ROWS = {
    "plan_forecast": "this plan, in the forecast",
    "baseline_forecast": "the baseline, in the forecast",
    "premium": "premium",
    "plan_worst": "this plan, in its worst case",
    "baseline_worst": "the baseline, in its worst case",
    "protection": "protection",
}


def what_it_buys(digest: Digest) -> Topic:
    case, found = digest.result.case, _stored(digest.result._summary)
    if not found:
        return Topic("What it buys", "")
    premium, protection = found["premium"], found["protection"]
    forecast = f"if the forecast comes true, this plan costs {_by(case, premium, 'more', 'less')}"
    worst = f"its worst case costs {_by(case, protection, 'less', 'more')} than the baseline's own"
    if premium["value"] is None:
        forecast = f"for the forecast there is {premium['remark']}"
    if protection["value"] is None:
        worst = f"for the worst case there is {protection['remark']}"
    if found["baseline_worst"]["claim"] == "cannot_run":
        worst = "the baseline cannot be run in every outcome that this plan is made for"
    baseline = f"The baseline is {found['baseline_name']}."
    return Topic("What it buys", prose(baseline, sentence(forecast), sentence(worst)))


def card(summary: Mapping[str, Any]) -> str:
    found = _stored(summary)
    rows = [
        (label, found[key]["remark"], "–" if found[key]["value"] is None else found[key]["value"])
        for key, label in _ROWS.items()
        if key in found
    ]
    table = page.table(["", "what is known of it", "cost"], rows, broad=True)
    return page.card("What the plan buys", table, wide=True)


def _stored(summary: Mapping[str, Any]) -> Mapping[str, Any]:
    """Nothing if it is of a plan with another cost, or is a plugin's own entry of that name."""
    found = summary.get("appraisal")
    if not isinstance(found, Mapping) or not found.keys() >= _ROWS.keys():
        return {}
    return found if found["plan_worst"]["value"] in (None, summary["objective"]) else {}


def _by(case: Case, figure: Mapping[str, Any], positive: str, negative: str) -> str:
    value, about = figure["value"] or 0.0, "an estimated " * (figure["claim"] != "proven")
    return f"{about}{money(case, abs(value))} {positive if value > -0.005 else negative}"
