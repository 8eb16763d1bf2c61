"""The sentences on what a study decides beyond a schedule, and what it guards against."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .opening import MOST_NAMED, Digest, Topic
from .schedule import NOISE, TONNES
from .security import promise
from .words import Element, counted, elements, listed, number, percent, prose, sentence, when


def commitment(digest: Digest) -> Topic:
    plan = digest.plan
    if not plan.has("generators.on"):
        return Topic("Units", "")
    on = plan.values("generators.on") > 0.5
    ids, runs = plan.ids("generators"), on.sum(axis=0)
    parts, named = [], list[Element]()
    for chosen, how in (
        (runs == len(on), "on throughout"),
        (runs == 0, "off"),
        ((runs > 0) & (runs < len(on)), "on part of the time"),
    ):
        if units := [("generators", ids[k]) for k in np.flatnonzero(chosen)]:
            few = len(units) <= MOST_NAMED
            named += units * few
            who = elements(units) if few else counted(len(units), "unit")
            parts.append(sentence(f"{who} {'is' if len(units) == 1 else 'are'} {how}"))
    return Topic("Units", prose(*parts), tuple(named))


def protection(digest: Digest) -> Topic:
    summary, plan = digest.result._summary, digest.plan
    sentences = [f"The plan is made for {against}."] if (against := guarded(summary)) else []
    sentences.append(_at_worst(digest))
    defended, lost = (found_in(summary.get(key)) for key in ("defended", "worst_attack"))
    if "defended" in summary:
        sentences.append(f"It hardens {elements(defended) or 'nothing'}.")
    if "worst_attack" in summary:
        found = " found" * (summary.get("worst_case") == "searched")
        sentences.append(f"The worst attack{found} takes out {elements(lost) or 'nothing'}.")
    if tripped := [("generators", id) for id in summary.get("trips") or ()]:
        sentences.append(f"After it, {elements(tripped)} trip{'s' * (len(tripped) == 1)}.")
    if plan.has("gas_contracts.firm_kg"):
        unit = plan.unit("kg", TONNES)
        firm, up, down = (
            f"{number(unit(round(float(plan.total(f'gas_contracts.{part}_kg').sum()), 0)))} "
            f"{unit.label}"
            for part in ("firm", "reserve_up", "reserve_down")
        )
        rights = [f"{a} {way}" for a, way in ((up, "more"), (down, "less")) if a[:2] != "0 "]
        right = f"the right to burn {' or '.join(rights)}" if rights else "no reserve"
        sentences.append(f"The power plants contract {firm} of firm gas, with {right}.")
    return Topic("Plan", prose(*sentences), (*defended[:6], *lost[:6], *tripped[:6]))


def _at_worst(digest: Digest) -> str:
    """How the wind and the loads of the worst case differ from the forecast."""
    if not (worst := digest.worst):
        return ""
    case, clauses = worst.case, []
    for what, name, column in (
        ("wind", "wind_farms.available_mw", "capacity_mw"),
        ("demand", "loads.demand_mw", "p_mw"),
    ):
        forecast = case.over_time(case.table(name.partition(".")[0]), column)
        change = (worst.values(name, forecast) - forecast).sum(axis=1)
        for way, miss in (("below", -change), ("above", change)):
            if (at := miss > NOISE).any():
                most = "up to " * bool(np.ptp(miss[at]) > NOISE) + number(miss.max())
                clauses.append(f"{what} is {most} MW {way} its forecast{when(case, at)}")
    return sentence(f"in {digest.worst_name}, {'; '.join(clauses)}") * bool(clauses)


def secured(digest: Digest) -> Topic:
    return Topic("Security", promise(digest.plan))


def found_in(by_table: Mapping[str, Any] | None) -> list[Element]:
    return [(table, str(id)) for table, ids in (by_table or {}).items() for id in ids]


def guarded(summary: Mapping[str, Any]) -> str:
    """What the study's uncertainty allows, in words."""
    problem, given = summary["study"]["problem"], summary["study"].get("uncertainty")
    if not given or problem.get("clearing") == "gas":
        return ""
    name, scenarios = given["name"], summary.get("scenarios") or []
    if problem.get("deterministic"):
        return "the forecast alone"
    if name == "line_outages":
        return f"any attack within a budget of {given['attack']:g}"
    if name in ("linf", "l1", "wasserstein"):
        odds = "whose odds are not known exactly" if summary.get("radius") else "with given odds"
        return f"{counted(len(scenarios), 'scenario')} {odds}"
    if name not in ("box", "budget"):
        return f"the outcomes that the uncertainty '{name}' allows"
    deviation, of_loads = given.get("deviation"), given.get("load_deviation")
    moves = ["wind at its lower or upper profile"] * (deviation is None and bool(given["lower"]))
    moves += [f"wind {percent(deviation)} above or below its forecast"] if deviation else []
    moves += [f"loads {percent(of_loads)} above or below theirs"] if of_loads else []
    each, at_once = given.get("per_farm"), given.get("per_period")
    if not moves or 0 in (each, at_once):
        return "the forecast alone"
    what = "farm or load" if of_loads else "farm"
    within = [f"in at most {counted(each, 'period')} for each {what}"] if each else []
    within += [f"at no more than {counted(at_once, 'place')} at once"] if at_once else []
    return ", ".join(filter(None, (listed(moves), listed(within))))
