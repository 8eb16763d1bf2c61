"""Two results side by side, in one page."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from . import charts, differences, expansion, opening, page, verdict
from .contents import title_of
from .headline import subtitle, tiles_of
from .opening import Digest
from .schedule import PRICES, Schedule
from .scope import kind_in_words
from .style import BLUE, ORANGE, line, over_time, plain
from .supply import Group, power_supply, visible
from .verdict import Audit
from .words import called, prose, spans

if TYPE_CHECKING:
    from ..result import Result

SIDES = ("A", "B")


def comparison(one: Result, other: Result, names: tuple[str, str]) -> tuple[str, str]:
    """The page's title and its body."""
    a, b = digests = Digest(one), Digest(other)
    audits = Audit.of(one), Audit.of(other)
    edited = [
        f"the tables of {s} fail their checks"
        for s, x in zip(SIDES, audits, strict=True)
        if x.warning
    ]
    refusal = edited[0] if edited else differences.why_costs_differ_in_kind(one, other)
    answered = one.objective is not None and other.objective is not None
    topics = [
        ("Cost", differences.cost(one, other, refusal)),
        ("Inputs", differences.inputs(one, other)),
    ]
    if answered:
        topics += [
            ("Dispatch", differences.dispatch(a, b)),
            ("Prices", differences.prices(a, b)),
            ("Limits", differences.limits(a, b)),
        ]
    sides = list(zip(SIDES, names, digests, audits, strict=True))
    sections = {
        "Each result": page.grid(_in_short(*side) for side in sides),
        "Costs": page.grid([_costs(one, other, comparable=not refusal)]),
        "Dispatch": page.grid(_dispatch(a.plan, b.plan)) * answered,
        "Prices": page.grid(_prices(a.plan, b.plan)),
        "Limits": page.grid([_limits(a, b)]) * answered,
    }
    title = "Two results side by side"
    return title, page.join(
        page.heading(title, ""),
        page.grid(_head(*side) for side in sides),
        page.summary(topic for topic in topics if topic[1]),
        page.sections(sections),
    )


def _head(side: str, name: str, digest: Digest, audit: Audit) -> str:
    return page.card(
        " · ".join(filter(None, (side, name, title_of(digest.result)))),
        page.paragraph(subtitle(digest.plan.case), "quiet"),
        page.paragraph(prose(audit.warning, audit.caveat), "bad"),
        page.grid((page.tile(*tile) for tile in tiles_of(digest, audit)), "tiles"),
    )


def _in_short(side: str, name: str, digest: Digest, audit: Audit) -> str:
    result = digest.result
    if result.objective is None:
        topics = [verdict.no_answer(result)]
    else:
        tellers = expansion.what_is_built, opening.limits, opening.shed
        topics = [*(tell(digest) for tell in tellers), verdict.trust(result, audit)]
    texts = (page.paragraph(line) for topic in topics for line in topic.text.split("\n"))
    notes = page.folded("Notes from the run", page.bullets(result.notes))
    return page.card(" · ".join(filter(None, (side, name))), *texts, notes)


def _beside(first: dict[str, float], second: dict[str, float], *, change: bool) -> list[list[Any]]:
    return [
        [name, first.get(name, "–"), second.get(name, "–")]
        + [float(second.get(name, 0) - first.get(name, 0))] * change
        for name in first | second
        if max(abs(first.get(name, 0)), abs(second.get(name, 0))) >= 0.005
    ]


def _costs(a: Result, b: Result, *, comparable: bool) -> str:
    first, second = (
        {kind_in_words(kind): float(amount) for kind, amount in one.costs.items()} for one in (a, b)
    )
    totals = ({} if one.objective is None else {"total": one.objective} for one in (a, b))
    rows = _beside(first, second, change=comparable) + _beside(*totals, change=comparable)
    return page.card("Costs by kind", page.table(["for", *SIDES, *["B − A"] * comparable], rows))


def _dispatch(a: Schedule, b: Schedule) -> Iterator[str]:
    yield from _on_one_scale(charts.dispatch, "power supply", a, b)
    yield from _on_one_scale(charts.gas_supply, "gas supply", a, b)
    alike = len(a.case.periods) * a.hours == len(b.case.periods) * b.hours
    for what, unit, totals in differences.supplies(a, b):
        header = [unit, *SIDES, *["B − A"] * alike]
        rows = _beside(*totals, change=alike)
        yield page.card(f"Where the {what} comes from", page.table(header, rows))
    if _same_periods(a, b) and a.has("generators.p_mw") and b.has("generators.p_mw"):
        first, second = ({group.name: group for group in power_supply(s)} for s in (a, b))
        changes = [
            Group(name, _values(second, name) - _values(first, name), group.colour)
            for name, group in (first | second).items()
        ]
        if bars := charts.bars(visible(*changes)):
            yield page.plot(
                over_time(a.case, "Power supply, B − A", "MW", bars, barmode="relative")
            )


def _values(groups: dict[str, Group], name: str) -> Any:
    return groups[name].values if name in groups else 0


def _on_one_scale(chart: Callable[[Schedule, str], Any], what: str, *sides: Schedule) -> list[str]:
    figures = [chart(one, f"{side}: {what}") for side, one in zip(SIDES, sides, strict=True)]
    figures = [figure for figure in figures if figure is not None]
    if len({figure.layout.yaxis.title.text for figure in figures}) == 1:
        stacks = [np.array([t.y for t in f.data if t.type == "bar"], ndmin=2) for f in figures]
        low = min(stack.clip(max=0).sum(axis=0).min(initial=0) for stack in stacks)
        high = max(stack.clip(min=0).sum(axis=0).max(initial=1e-3) for stack in stacks)
        for figure in figures:
            figure.update_yaxes(range=[1.05 * low, 1.05 * high])
    return [page.plot(figure) for figure in figures]


def _prices(a: Schedule, b: Schedule) -> Iterator[str]:
    """In one figure if the periods and the currency are the same, and otherwise in one each."""
    sides = [("A", a, BLUE), ("B", b, ORANGE)]
    together = _same_periods(a, b) and a.case.settings.currency == b.case.settings.currency
    for what, nodes, ours in differences.NETWORKS:
        priced = [side for side in sides if side[1].has(PRICES[nodes])]
        for group in filter(None, [priced] if together else [[side] for side in priced]):
            case, unit, traces = group[0][1].case, group[0][1].unit(ours), []
            for side, schedule, shade in group:
                values = np.ma.masked_invalid(unit(schedule.values(PRICES[nodes])))
                mean, most = (of(axis=1).filled(np.nan) for of in (values.mean, values.max))
                traces.append(line(f"{side}, average", mean, shade))
                traces.append(line(f"{side}, highest", most, shade, dash="dot"))
            caption = "Every node counts alike in the average."
            title, axis = f"{what} prices", {"hoverformat": ",.4~r"}
            yield page.plot(over_time(case, title, plain(unit.label), traces, axis, caption))


def _limits(a: Digest, b: Digest) -> str:
    rows = [
        (
            f"{called(one.table, one.id)}: {one.limit}",
            *(
                f"{spans(side.result.case.periods, own.at)} ({own.value})".removesuffix(" ()")
                if own
                else "–"
                for side, own in zip((a, b), both, strict=True)
            ),
        )
        for one, *both in differences.paired(a, b)
    ]
    header = ["limit", "periods in A", "periods in B"]
    return page.card("Limits reached", page.table(header, rows, fold=True, broad=True))


def _same_periods(a: Schedule, b: Schedule) -> bool:
    return a.case.periods == b.case.periods and a.hours == b.hours
