"""The tables of a report. Each is empty where the result has nothing to put in it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from . import page
from .binding import Reached
from .schedule import LOSSES, NOISE, TONNES, Schedule, fuel_totals, losses, schedules_of
from .scope import is_expectation, kind_in_words, windows_of
from .words import called, labels, spaced, spans

if TYPE_CHECKING:
    from ..case import Case
    from ..result import Result
    from .verdict import Audit

LOSS_NAMES = {"shed_mwh": "shed", "curtailed_mwh": "curtailed", "gas_shed_kg": "shed"}
USES = {"all_up": "all gas reserves called up", "all_down": "all gas reserves called down"}


def costs(result: Result) -> str:
    if result.objective is None:
        return ""
    largest_first = sorted(result.costs.items(), key=lambda cost: -abs(cost[1]))
    rows = [
        (kind_in_words(k), float(amount)) for k, amount in largest_first if abs(amount) >= 0.005
    ]
    header = ["for", result.case.settings.currency or "amount"]
    return page.card("Costs", page.table(header, [*rows, ("total", result.objective)]))


def shedding(schedule: Schedule, title: str) -> str:
    rows, case = [], schedule.case
    for key, (name, per_hour) in LOSSES.items():
        rates = schedule.values(name, 0.0)
        unit = schedule.unit("kg", TONNES) if key.endswith("kg") else schedule.unit("MWh")
        amounts = unit(rates.sum(axis=0) * per_hour * schedule.hours)
        for k in (-amounts).argsort():
            if (periods := rates[:, k] > NOISE).any():
                where = called(name.partition(".")[0], schedule.ids(name)[k])
                amount = f"{page.amount(amounts[k])} {unit.label} {LOSS_NAMES[key]}"
                rows.append((where, amount, spans(case.periods, periods)))
    return page.card(title, page.table(["at", "amount", "periods"], rows, fold=True))


def limits(case: Case, reached: list[Reached], title: str) -> str:
    reached = [one for one in reached if not one.outage]
    priced = any(one.price for one in reached)
    rows = [
        [f"{called(one.table, one.id)}: {one.limit}, {one.value}", spans(case.periods, one.at)]
        + [one.price and f"{'differ by up to' if one.of_network else 'reach'} {one.price}"] * priced
        for one in reached
    ]
    header = ["limit", "periods"] + ["prices there"] * priced
    return page.card(title, page.table(header, rows, fold=True, broad=priced), wide=priced)


def fuels(schedule: Schedule) -> str:
    rows = [(f"{what}, {unit}", amount) for what, amount, unit in fuel_totals(schedule)]
    return page.card("Emissions and second fuels", page.table(["", "amount"], rows))


def outages(case: Case) -> str:
    rows = [
        (called(name, id), spans(case.periods, ~working))
        for name in case._varying
        if "in_service" in case._varying[name]
        for id, working in zip(
            case.table(name).ids, case.by_period(case.table(name), "in_service").T, strict=True
        )
        if not working.all()
    ]
    return page.card("Out of service", page.table(["element", "periods"], rows, fold=True))


def attack(summary: Mapping[str, Any]) -> str:
    rows = [
        (
            label,
            "; ".join(f"{name}: {', '.join(map(str, items))}" for name, items in listed.items())
            or "none",
        )
        for key, label in (
            ("defended", "defended"),
            ("worst_attack", "attacked"),
            ("trips", "trips, by period"),
        )
        if (listed := summary.get(key)) is not None
    ]
    return page.card("Defence and attack", page.table(["", "elements"], rows))


def scenarios(result: Result) -> str:
    rows, odds = [], is_expectation(result)
    entries = result._summary.get("scenarios") or []
    for entry, schedule in zip(entries, schedules_of(result)[1:], strict=True):
        lost = losses(schedule)
        weights = [f"{entry['probability']:.3f}", f"{entry['weight']:.3f}"] if odds else []
        amounts = float(entry["cost"]), lost.get("shed_mwh", ""), lost.get("curtailed_mwh", "")
        rows.append((entry.get("label", entry["name"]), *weights, *amounts))
    header = ["scenario", *["given odds", "worst odds"] * odds, "real-time cost"]
    header += ["shed, MWh", "curtailed, MWh"]
    return page.card("Stored scenarios", page.table(header, rows, fold=True))


def use_in_words(use: str) -> str:
    return USES.get(use, "some gas reserves called up, and the others down")


def settlement(summary: Mapping[str, Any]) -> str:
    rows = [
        (spaced(f"{one['payer']} → {one['payee']}"), spaced(one["what"]), float(one["amount"]))
        for one in summary.get("settlement") or []
        if abs(one["amount"]) >= 0.005
    ]
    return page.card("Who pays whom, day ahead", page.table(["", "for", "amount"], rows, fold=True))


def markets(summary: Mapping[str, Any]) -> str:
    accounts = summary.get("markets") or {}
    items = dict.fromkeys(
        item
        for account in accounts.values()
        for item, v in account.items()
        if isinstance(v, int | float)
    )
    rows = [
        [spaced(item), *(float(a[item]) if item in a else "" for a in accounts.values())]
        for item in items
    ]
    return page.card("Each market", page.table(["", *accounts], rows))


def windows(result: Result) -> str:
    names = dict(zip(result.case.periods, labels(result.case.periods), strict=True))
    rows = [
        (
            f"{names[one['first']]} to {names[one['last']]}, kept to {names[one['last_kept']]}",
            "unknown" if one["gap"] is None else f"{one['gap']:.3%}",
            float(one["objective"]),
        )
        for one in windows_of(result)
    ]
    header = ["periods", "gap", "cost of them all"]
    return page.card("Windows", page.table(header, rows, fold=True, broad=True), wide=True)


def closeness(result: Result, audit: Audit) -> str:
    rows = [("status", spaced(result.status))]
    if result.objective is not None:
        law, worst = audit.verification.worst
        physics = (
            "not rechecked" if audit.caveat else "verified" if audit.verification.ok else "failed"
        )
        rows += [("physics", f"{physics}; the worst is {law}, at {worst.size:.1e}")]
        rows += [("cost", page.amount(result.objective))]
    bound, gap = result.lower_bound, result.gap
    rows += [("lower bound", "none" if bound is None else page.amount(bound))]
    rows += [("gap", "unknown" if gap is None else f"{gap:.4%}")]
    rows += [("worst case", claim)] if (claim := result._summary.get("worst_case")) else []
    return page.card("Answer", page.table(["", ""], rows))


def laws(audit: Audit) -> str:
    laws = audit.verification.laws.items()
    ranked = sorted(laws, key=lambda law: (not law[1].decisive, -law[1].size))
    rows = [
        (law, "not judged" if not worst.decisive else "ok" if worst.ok else "FAILED", str(worst))
        for law, worst in ranked
    ]
    return page.card(
        "Verification", page.table(["law", "", "worst residual"], rows, fold=True, broad=True)
    )


def options(value: Any) -> str:
    """A plugin's name and options, or any other value of a study."""
    if not isinstance(value, Mapping):
        return str(value)
    return ", ".join(v if k == "name" else f"{k} = {v}" for k, v in value.items() if v is not None)


def study(summary: Mapping[str, Any]) -> str:
    chosen = {key: value for key, value in summary["study"].items() if key != "case"}
    chosen |= {"algorithm": chosen.get("algorithm") or summary.get("algorithm")}
    chosen |= {
        key: ", ".join(summary.get(key, ())) for key in ("solvers", "extensions", "user_costs")
    }
    chosen |= {"seconds": f"{summary['seconds']:.1f}", "versions": summary["versions"]}
    rows = [(spaced(key), options(value)) for key, value in chosen.items() if value]
    return page.card("Study", page.table(["key", "value"], rows))
