"""The top of a report: a few figures, and the sentences that explain them."""

from __future__ import annotations

from ..case import Case
from . import appraisal, decisions, expansion, opening, page, verdict
from .opening import Digest, Topic
from .schedule import TONNES, losses
from .scope import scope_of
from .verdict import Audit
from .words import counted, horizon, money, noun, number, percent, spaced

Tile = tuple[str, str, str, str]  # its label, value, detail and tone


def topics_of(digest: Digest, audit: Audit) -> list[Topic]:
    if digest.result.objective is None:
        return [verdict.no_answer(digest.result)]
    tellers = (
        opening.cost,
        expansion.what_is_built,
        decisions.protection,
        appraisal.what_it_buys,
        decisions.secured,
        decisions.commitment,
        opening.limits,
        opening.shed,
    )
    topics = [*(tell(digest) for tell in tellers), verdict.trust(digest.result, audit)]
    return [topic for topic in topics if topic.text]


def headline(digest: Digest, audit: Audit, topics: list[Topic]) -> str:
    notes = digest.result.notes
    return page.join(
        page.paragraph(audit.warning, "bad"),
        page.paragraph(audit.caveat, "bad"),
        page.grid((page.tile(*tile) for tile in tiles_of(digest, audit)), "tiles"),
        page.summary(
            [(topic.title, topic.text) for topic in topics],
            page.folded(f"{counted(len(notes), 'note')} from the run", page.bullets(notes)),
        ),
    )


def subtitle(case: Case) -> str:
    sizes = [
        counted(len(table), noun(name))
        for name in ("buses", "lines", "generators", "gas_nodes", "pipes")
        if (table := case.table(name))
    ]
    steps = f"{horizon(case)} in {counted(len(case.periods), 'period')}"
    currency = [f"money in {case.settings.currency}"] if case.settings.currency else []
    whole = [size.replace(" ", "\N{NO-BREAK SPACE}") for size in sizes]
    return " · ".join([steps, *whole, *currency])


def tiles_of(digest: Digest, audit: Audit) -> list[Tile]:
    result, plan = digest.result, digest.plan
    worst_case, gap = result._summary.get("worst_case"), result.gap
    details = [f"worst case: {worst_case}"] * bool(worst_case)
    details += [] if gap is None else [f"gap {percent(gap)}"]
    status = "Status", spaced(result.status), ", ".join(details), verdict.tone_of(result, audit)
    if result.objective is None:
        return [status]
    currency = result.case.settings.currency or ""
    cost = money(result.case, result.objective).removesuffix(currency).strip()
    tiles = [("Cost" + f", {currency}" * bool(currency), cost, scope_of(result).short, "")]
    planned, later = losses(plan), losses(digest.worst) if digest.worst else {}
    for label, key, unit, table in (
        ("Power shed", "shed_mwh", plan.unit("MWh"), "loads"),
        ("Gas shed", "gas_shed_kg", plan.unit("kg", TONNES), "gas_loads"),
    ):
        if key in planned and plan.case.table(table):
            ahead, most = (
                number(unit(round(amount, 0 if key.endswith("kg") else 2)))
                for amount in (planned[key], later.get(key, planned[key]))
            )
            detail = f"in {digest.worst_name}" + f"; {ahead} in the plan" * (ahead != "0")
            detail *= key in later
            tone = "" if most == ahead == "0" else "doubt"
            tiles.append((label, f"{most} {unit.label}", detail, tone))
    if plan.has("generators.co2_t"):
        emitted = f"{number(plan.total('generators.co2_t').sum())} tonnes"
        tiles.append(("CO₂", emitted, "planned" * bool(digest.worst), ""))
    return [*tiles, status]
