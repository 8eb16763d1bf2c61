"""What differs between two results, in sentences. They are called A and B."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from .binding import Reached
from .decisions import guarded
from .opening import MOST_NAMED, Digest
from .schedule import PRICES, TONNES, Schedule
from .scope import kind_in_words, scope_of
from .security import losses_in_words
from .supply import Group, gas_supply, power_supply
from .tables import options
from .words import called, counted, horizon, listed, money, number, percent, prose, sentence

if TYPE_CHECKING:
    from ..case import Case
    from ..result import Result

NETWORKS = (("Power", "buses", "/MWh"), ("Gas", "gas_nodes", "/kg"))


def why_costs_differ_in_kind(a: Result, b: Result) -> str:
    """Empty if the two costs measure the same thing, so that one may be taken from the other."""
    for name, one in (("A", a), ("B", b)):
        if one.objective is None:
            return f"{name} has no answer"
        if not one.physics.ok:
            return f"{name} fails the check against the physics, and cannot be run"
    if (first := scope_of(a).covers) != (second := scope_of(b).covers):
        return f"A's covers {first}, while B's covers {second}"
    if (first := horizon(a.case)) != (second := horizon(b.case)):
        return f"A covers {first}, and B {second}"
    if a.case.settings.currency != b.case.settings.currency:
        return "their cases do not name the same currency"
    if a._summary["user_costs"] != b._summary["user_costs"]:
        return "they do not count the same costs of the user's own"
    return ""


def cost(a: Result, b: Result, refusal: str) -> str:
    said = [
        f"{name} costs {money(one.case, one.objective)}"
        for name, one in (("A", a), ("B", b))
        if one.objective is not None
    ]
    lead = sentence(", and ".join(said))
    if refusal or a.objective is None or b.objective is None:
        none = " Their difference is neither a saving nor an extra cost." * (len(said) == 2)
        return prose(lead, f"The costs cannot be compared: {refusal}.{none}")
    change, size = b.objective - a.objective, max(abs(a.objective), 1)
    covers = f"Both cover {scope_of(a).covers}."
    if abs(change) < max(1e-6 * size, 0.005):
        return prose(f"Both cost {money(a.case, a.objective)}.", covers)
    by = f"{money(a.case, abs(change))} ({percent(abs(change) / size)})"
    kinds = {k: b.costs.get(k, 0.0) - a.costs.get(k, 0.0) for k in a.costs | b.costs}
    moved = _largest(kinds, kind_in_words, lambda amount: money(a.case, amount))
    (name, dearer), cheaper = (("A", a), b.objective) if change < 0 else (("B", b), a.objective)
    doubt = ""
    if dearer.lower_bound is None or dearer.lower_bound < cheaper:
        doubt = f"This may owe to the search alone, as it is not proven that {name} cannot be "
        doubt += "run as cheaply."
    against = [
        guarded(one._summary) or losses_in_words(one._summary) or "no outage" for one in (a, b)
    ]
    unlike = f"A is made for {against[0]}, and B for {against[1]}, so they do not buy the same."
    return prose(
        f"{lead[:-1]}: {by} {'less' if change < 0 else 'more'}.",
        covers,
        f"B spends {moved}.",
        unlike * (against[0] != against[1]),
        doubt,
        *(
            f"{side}'s worst case is not proven, so its true cost may be higher."
            for side, one in (("A", a), ("B", b))
            if one._summary.get("worst_case") in ("searched", "envelope")
        ),
    )


def inputs(a: Result, b: Result) -> str:
    studies = a._summary["study"], b._summary["study"]
    keys = [
        change
        for key in dict.fromkeys([*studies[0], *studies[1]])
        for change in _changes(key, studies[0].get(key), studies[1].get(key))
    ]
    first, second = a.case.settings.model_dump(), b.case.settings.model_dump()
    for key in first | second:
        if key not in ("name", "description"):
            keys += _changes(key, first.get(key), second.get(key))
    if a._summary.get("extensions") != b._summary.get("extensions"):
        keys.append("the user's own extensions differ")
    tables = _changed_tables(a.case, b.case)
    return prose(
        sentence(f"from A to B, {'; '.join(keys[:8])}{'; and more' * (len(keys) > 8)}")
        * bool(keys),
        f"The cases differ in {listed(tables)}." if tables else "The cases have the same tables.",
        "The studies have the same options." * (not keys),
    )


def dispatch(a: Digest, b: Digest) -> str:
    if horizon(a.result.case) != horizon(b.result.case):
        return ""
    sentences = []
    for what, unit, (first, second) in supplies(a.plan, b.plan):
        changes = {name: second.get(name, 0.0) - first.get(name, 0.0) for name in first | second}
        noticed = 1e-4 * sum(map(abs, first.values()))
        changes = {name: change for name, change in changes.items() if abs(change) > noticed}
        moved = [
            f"{name} {'+' if change > 0 else '−'}{number(abs(change))} {unit}"
            for name, change in sorted(changes.items(), key=lambda one: -abs(one[1]))[:MOST_NAMED]
        ]
        sentences.append(
            f"In B's supply of {what}, the largest changes are: {', '.join(moved)}."
            if moved
            else f"Over the horizon, each source gives the same {what}."
        )
    blind = [name for name, one in (("A", a), ("B", b)) if not scope_of(one.result).counts_wells]
    if blind and all(one.plan.has("wells.flow_kg_s") for one in (a, b)):
        sentences.append(f"In {listed(blind)} the wells cost nothing, so their shares mean little.")
    return prose(*sentences)


def supplies(a: Schedule, b: Schedule) -> list[tuple[str, str, list[dict[str, float]]]]:
    """For each network that both schedule: its name, a unit, and each one's totals by source."""
    gas = a.unit("kg", TONNES)
    kinds: list[tuple[str, str, str, Callable[[Schedule], list[Group]], float]] = [
        ("power", "MWh", "loads.shed_mw", power_supply, 1),
        ("gas", gas.label, "gas_nodes.pressure_bar", gas_supply, gas(3600.0)),
    ]
    return [
        (what, unit, [{g.name: g.values.sum() * s.hours * per_hour for g in of(s)} for s in (a, b)])
        for what, unit, sign, of, per_hour in kinds
        if all(s.has(sign) or (what == "power" and s.has("generators.p_mw")) for s in (a, b))
    ]


def prices(a: Digest, b: Digest) -> str:
    sentences, only = [], dict[str, list[str]]()
    for what, nodes, ours in NETWORKS:
        priced = [one.plan.has(PRICES[nodes]) for one in (a, b)]
        if not all(priced):
            if any(priced):
                only.setdefault("A" if priced[0] else "B", []).append(what.lower())
        elif a.result.case.settings.currency == b.result.case.settings.currency:
            unit = a.plan.unit(ours)
            first, second = (unit(one.plan.values(PRICES[nodes])) for one in (a, b))
            mean, peak = (
                [number(float(of(v))) for v in (first, second)] for of in (np.nanmean, np.nanmax)
            )
            sentences.append(
                f"{what} prices average {mean[0]} {unit.label} in A and {mean[1]} in B, and peak "
                f"at {peak[0]} and {peak[1]}."
            )
    return prose(*sentences, *(f"Only {s} has {listed(own)} prices." for s, own in only.items()))


def paired(a: Digest, b: Digest) -> list[tuple[Reached, Reached | None, Reached | None]]:
    """Each limit that either reaches, and how A and B reach it. The networks' own come first."""
    first, second = ({(r.table, r.id, r.limit): r for r in one.reached} for one in (a, b))
    pairs = [(one, first.get(key), second.get(key)) for key, one in (first | second).items()]
    return sorted(pairs, key=lambda p: (not p[0].of_network, bool(p[1] and p[2]), p[0].rank))


def limits(a: Digest, b: Digest) -> str:
    pairs = paired(a, b)
    if not pairs:
        return ""
    sentences = []
    for name, own in (
        ("A", [p[0] for p in pairs if not p[2]]),
        ("B", [p[0] for p in pairs if not p[1]]),
    ):
        named = [_limit_in_words(one) for one in own[:MOST_NAMED]]
        named += [f"{len(own) - MOST_NAMED:,} more"] * (len(own) > MOST_NAMED)
        sentences += [f"Only {name} reaches {listed(named)}."] * bool(own)
    if shared := sum(bool(first and second) for _, first, second in pairs):
        both = f"They have {counted(shared, 'limit')} in common."
        sentences.append(both if sentences else "Both reach the same limits.")
    return prose(*sentences)


def _limit_in_words(one: Reached) -> str:
    who = called(one.table, one.id)
    if one.outage and one.table == "lines":
        return f"the emergency limit of {who} without {called(*one.outage)}"
    return f"a limit in surviving the loss of {who}" if one.outage else f"the {one.limit} of {who}"


def _largest(
    changes: dict[str, float], name: Callable[[str], str], shown: Callable[[float], str]
) -> str:
    ranked = sorted(changes.items(), key=lambda change: -abs(change[1]))[:MOST_NAMED]
    return listed(
        f"{shown(abs(change))} {'more' if change > 0 else 'less'} on {name(kind)}"
        for kind, change in ranked
        if abs(change) >= 0.01 * abs(ranked[0][1])
    )


def _changes(key: str, first: Any, second: Any) -> list[str]:
    """Options are compared only within one plugin."""
    if (
        isinstance(first, dict)
        and isinstance(second, dict)
        and first.get("name") == second.get("name")
    ):
        # Where a release lacked an option, a number or a false flag is taken for its default.
        options = [
            option
            for option, value in (first | second).items()
            if option in first.keys() & second.keys() or (value and type(value) not in (int, float))
        ]
        return [
            change
            for one in options
            for change in _changes(f"{key}.{one}", first.get(one), second.get(one))
        ]
    before, after = map(_in_brief, (first, second))
    return [f"{key} goes from {before} to {after}"] * (
        first != second and (before != after or "…" in after)
    )


def _in_brief(value: Any) -> str:
    if isinstance(value, dict):
        return str(value.get("name") or options(value))
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(str, value[:6]))}{', …' * (len(value) > 6)}]"
    return "none" if value is None else str(value)


def _changed_tables(a: Case, b: Case) -> list[str]:
    first, second = a.to_frames(), b.to_frames()
    changed = []
    for name in first | second:
        one, other = first.get(name), second.get(name)
        if one is None or other is None or set(one.index) != set(other.index):
            changed.append(name)
            continue
        other = other.loc[one.index]
        columns = [c for c in one if c not in other or not one[c].equals(other[c])]
        if columns := [*map(str, columns), *(str(c) for c in other if c not in one)]:
            changed.append(f"{name} ({', '.join(columns[:3])}{', …' * (len(columns) > 3)})")
    return changed
