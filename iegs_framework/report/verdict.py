"""The top of a report: the answer, and how far it can be trusted."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..case.display import Shown
from ..errors import InputError
from . import page
from .schedule import Schedule, costliest, losses

if TYPE_CHECKING:
    from ..result import Result
    from ..verification import Verification

STATUSES = {
    "optimal": ("good", "The schedule is verified, and within the requested gap of a bound."),
    "feasible": ("doubt", "The schedule is verified, but a cheaper one has not been ruled out."),
    "inexact": ("bad", "The schedule does not obey the exact physics, and cannot be run as it is."),
    "infeasible": ("bad", "It is proven that no schedule meets every limit."),
    "no_solution": ("bad", "No schedule was found, which does not prove that there is none."),
    "equilibrium": ("good", "The schedule is verified, and the markets have settled."),
    "not_converged": ("doubt", "The markets did not settle, so these prices are no equilibrium."),
}
WORST_CASES = {
    "proven": "Every realisation of the uncertainty is covered.",
    "envelope": "Gas delivery was tested for some burns within the range that the plan relies on, "
    "but is not proven for all. The rest of the worst case is proven.",
    "searched": "The worst case is the worst that a search found, and a worse one may exist.",
}


@dataclass(frozen=True)
class Audit:
    """The verification done afresh, as a folder may have been edited since it was solved."""

    verification: Verification
    caveat: str = ""

    @classmethod
    def of(cls, result: Result) -> Audit:
        if result.objective is None:
            return cls(result.physics)
        try:
            return cls(result.verify())
        except InputError as error:
            return cls(result.physics, f"The stored verification could not be repeated: {error}")


def verdict(result: Result, audit: Audit) -> str:
    tone, meaning = STATUSES.get(result.status, ("doubt", ""))
    worst_case = result.summary.get("worst_case") or ""
    sentence = page.paragraph(f"{meaning} {WORST_CASES.get(worst_case, '')}")
    if result.physics.ok and not audit.verification.ok:
        failures = "; ".join(audit.verification.failures)
        tone, warning = "bad", f"The tables no longer bear out the stored status: {failures}."
        sentence = page.paragraph(warning, "bad")
    tiles = [
        page.tile(
            "Status",
            result.status.replace("_", " "),
            worst_case and f"worst case: {worst_case}",
            tone,
        )
    ]
    if result.objective is not None:
        tiles += _figures(result, audit)
    elif result.lower_bound is not None:
        tiles.append(page.tile("Lower bound", page.amount(result.lower_bound)))
    return page.join(
        page.grid(tiles, "tiles"),
        sentence,
        page.paragraph(audit.caveat, "bad"),
        page.card("Notes", page.bullets(result.notes)),
    )


def _closeness(result: Result) -> str:
    bound, gap, rounds = result.lower_bound, result.gap, result.summary.get("rounds")
    if bound is None and rounds:
        return page.tile("Rounds", str(len(rounds)), f"last mismatch {rounds[-1]['mismatch']:.1e}")
    detail = "no bound" if bound is None else f"lower bound {page.amount(bound)}"
    return page.tile("Gap", "unknown" if gap is None else f"{gap:.3%}", detail)


def _figures(result: Result, audit: Audit) -> list[str]:
    law, worst = audit.verification.worst
    physics = ("verified", "good") if audit.verification.ok else ("failed", "bad")
    if audit.caveat:
        physics = ("not rechecked", "doubt")
    currency, gas = (
        result.case.settings.currency or "",
        Schedule(result).unit("kg", Shown("t", 1000)),
    )
    tiles = [
        page.tile(
            "Cost",
            page.amount(result.objective or 0.0),
            f"{currency} over the whole horizon".strip(),
        ),
        _closeness(result),
        page.tile("Physics", physics[0], f"worst: {law}, {worst.size:.1e}", physics[1]),
    ]
    if (saving := result.summary.get("welfare_difference")) is not None:
        tiles.append(page.tile("Saving", page.amount(saving), "over separate markets"))
    planned, scenario = losses(Schedule(result)), costliest(result)
    for label, key, unit, size, table in (
        ("Power shed", "shed_mwh", "MWh", 1, "loads"),
        ("Gas shed", "gas_shed_kg", gas.label, gas.factor, "gas_loads"),
    ):
        if key in planned and result.case.table(table):
            ahead = planned[key] / size
            later = losses(scenario).get(key) if scenario else None
            most = ahead if later is None else later / size
            detail = "" if later is None else f"worst case; {page.amount(ahead)} planned"
            tone = "doubt" if max(most, ahead) >= 0.005 else ""
            tiles.append(page.tile(label, f"{page.amount(most)} {unit}", detail, tone))
    return tiles
