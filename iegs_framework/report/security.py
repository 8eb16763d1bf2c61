"""What a secure schedule survives, and the outages that raise its cost."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from . import page
from .binding import Reached
from .schedule import Schedule
from .words import Element, called, counted, elements, listed, noun, number, prose, spans

if TYPE_CHECKING:
    from ..arrays import Flags, Floats

Rows = list[Mapping[str, Any]]


def losses_in_words(summary: Mapping[str, Any]) -> str:
    """Completes "is made to survive …". It is empty if the study asks for no security."""
    parts, problem = [], summary["study"]["problem"]
    lines, gas = (_found(summary, key) and problem.get(key) for key in ("security", "gas_security"))
    if lines:
        chosen = (
            "line" if lines == "lines" else f"of {elements([('lines', id) for id in lines], 4)}"
        )
        parts.append(f"the loss of any one {chosen}")
    if gas:
        names = ["pipes", "compressors", "wells"] if gas == "all" else gas
        kinds = [called(*_element(n)) if "." in n else f"any {noun(n)}" for n in names[:4]]
        kinds += [f"{len(names) - 4} more"] * (len(names) > 4)
        hours = counted(problem.get("gas_security_hours") or 1, "hour")
        parts.append(f"{hours} without {listed(kinds, 'or')}")
    return ", or ".join(parts)


def promise(schedule: Schedule) -> str:
    summary = schedule.result._summary
    if not (losses := losses_in_words(summary)):
        return ""
    spared = [
        f"That leaves out the loss of {elements(found, 3)} whenever it would {why}."
        for found, why in _left_out(summary)
        if found
    ]
    return prose(f"The schedule is made to survive {losses}.", *spared)


def outages_that_bind(schedule: Schedule) -> Iterator[Reached]:
    summary, short = schedule.result._summary, schedule.shedding("loads.shed_mw")
    for (lost, line), rows in _grouped(summary, "security", "line").items():
        at, price = _by_period(schedule, rows, "price_per_mwh")
        flows = np.abs([row["flow_mw"] for row in rows])
        value = " to ".join(dict.fromkeys(number(end, 4) for end in (flows.min(), flows.max())))
        per = schedule.unit("/MWh")
        yield Reached(
            *("lines", line, f"emergency limit without line {lost}", f"{value} MW", at),
            shedding=bool((at & short).any()),
            worth=None if price is None else price * flows.mean() * schedule.hours,
            price="" if price is None else f"{number(price.max())} {per.label}",
            outage=("lines", lost),
        )
    short = short | schedule.shedding("gas_loads.shed_kg_s")
    # No flow is stored with a price, so the whole demand stands in for what is at stake.
    kg = 3600 * schedule.hours * (schedule.gas_demand.sum(axis=1) + schedule.burn[1].sum(axis=1))
    for (lost, _), rows in _grouped(summary, "gas_security", "outage").items():
        at, price = _by_period(schedule, rows, "price_per_kg")
        per = schedule.unit("/kg")
        yield Reached(
            *(*_element(lost), "loss", "", at),
            shedding=bool((at & short).any()),
            worth=None if price is None else price * kg,
            price="" if price is None else f"{number(per(float(price.max())))} {per.label}",
            outage=_element(lost),
        )


def cards(schedule: Schedule, reached: list[Reached]) -> list[str]:
    periods, summary = schedule.case.periods, schedule.result._summary
    lines, gas = [], []
    for one in reached:
        if one.outage and one.table == "lines":
            what = f"without {called(*one.outage)}, {called('lines', one.id)} carries {one.value}"
            lines.append((what, spans(periods, one.at), one.price))
        elif one.outage:
            gas.append((f"without {called(*one.outage)}", spans(periods, one.at), one.price))
    spared = [(called(*one), why) for found, why in _left_out(summary) for one in found]
    more = "more capacity saves", "more gas meanwhile saves"
    return [
        page.card(
            title, page.table(header, rows, fold=True, broad=len(header) > 2), wide=len(header) > 2
        )
        for title, header, rows in (
            ("Line outages that bind", ["outage", "periods", f"{more[0]}, at most"], lines),
            ("Gas outages that bind", ["outage", "begins in periods", f"{more[1]}, at most"], gas),
            ("Outages that are left out", ["loss of", "would"], spared),
        )
    ]


def _left_out(summary: Mapping[str, Any]) -> list[tuple[list[Element], str]]:
    lines, gas = (_found(summary, key).get("left_out", ()) for key in ("security", "gas_security"))
    return [
        ([("lines", id) for id in lines], "split the grid"),
        ([*map(_element, gas)], "cut a customer off"),
    ]


def _found(summary: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    """A problem of another package may have a use of its own for the key."""
    found = summary.get(key)
    return found if isinstance(found, Mapping) and {"binding", "left_out"} <= set(found) else {}


def _element(name: str) -> Element:
    table, _, id = name.partition(".")
    return table, id


def _grouped(summary: Mapping[str, Any], key: str, by: str) -> dict[tuple[str, str], Rows]:
    groups = defaultdict(list)
    for row in _found(summary, key).get("binding", ()):
        groups[row["outage"], row[by]].append(row)
    return groups


def _by_period(schedule: Schedule, rows: Rows, price: str) -> tuple[Flags, Floats | None]:
    periods = schedule.case.periods
    places = [periods.index(row["period"]) for row in rows]
    at, prices = np.zeros(len(periods), bool), np.zeros(len(periods))
    at[places], prices[places] = True, [row[price] or 0.0 for row in rows]
    return at, prices if prices.any() else None
