"""The tables of a report. Each is empty where the result has nothing to put in it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from . import page
from .binding import limits_reached, spans
from .schedule import LOSSES, Schedule, fuel_totals, losses, schedules_of

if TYPE_CHECKING:
    from ..case import Case
    from ..result import Result
    from ..verification import Verification

LOSS_NAMES = {
    "shed_mwh": "power shed",
    "curtailed_mwh": "wind curtailed",
    "gas_shed_kg": "gas shed",
}


def costs(result: Result) -> str:
    largest_first = sorted(result.costs.items(), key=lambda cost: -abs(cost[1]))
    rows = [(_words(kind), float(amount)) for kind, amount in largest_first if abs(amount) >= 0.005]
    return page.card("Costs", page.table(["kind", result.case.settings.currency or "amount"], rows))


def shedding(schedule: Schedule, title: str) -> str:
    rows, case = [], schedule.case
    for key, (name, per_hour) in LOSSES.items():
        rates = schedule.values(name, 0.0)
        amounts = rates.sum(axis=0) * per_hour * case.settings.period_hours
        unit = schedule.unit("kg" if key.endswith("kg") else "MWh")
        for k in (-amounts).argsort():
            if (periods := rates[:, k] > 1e-4).any():
                where = schedule.ids(name)[k], unit(float(amounts[k])), unit.label
                rows.append((LOSS_NAMES[key], *where, spans(case.periods, periods)))
    return page.card(title, page.table(["", "at", "amount", "", "periods"], rows, fold=True))


def limits(schedule: Schedule, title: str) -> str:
    rows = [(one.limit, one.id, one.value, one.periods) for one in limits_reached(schedule)]
    return page.card(title, page.table(["limit", "at", "value", "periods"], rows, fold=True))


def fuels(schedule: Schedule) -> str:
    rows = fuel_totals(schedule)
    return page.card("Emissions and second fuels", page.table(["", "amount", ""], rows))


def outages(case: Case) -> str:
    rows = [
        (_words(name), id, spans(case.periods, ~working))
        for name in case._varying
        if "in_service" in case._varying[name]
        for id, working in zip(
            case.table(name).ids, case.by_period(case.table(name), "in_service").T, strict=True
        )
        if not working.all()
    ]
    return page.card("Out of service", page.table(["", "at", "periods"], rows, fold=True))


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
    rows = []
    for entry, schedule in zip(
        result.summary.get("scenarios") or [], schedules_of(result)[1:], strict=True
    ):
        lost = losses(schedule)
        probability = f"{entry['probability']:.3f}" if "probability" in entry else "–"
        weights = entry.get("label", entry["name"]), probability, f"{entry['weight']:.3f}"
        rows.append(
            (
                *weights,
                float(entry["cost"]),
                lost.get("shed_mwh", ""),
                lost.get("curtailed_mwh", ""),
            )
        )
    header = ["scenario", "probability", "weight", "real-time cost", "shed MWh", "curtailed MWh"]
    return page.card("Stored scenarios", page.table(header, rows, fold=True))


def settlement(summary: Mapping[str, Any]) -> str:
    rows = [
        (_words(one["payer"]), _words(one["payee"]), _words(one["what"]), float(one["amount"]))
        for one in summary.get("settlement") or []
        if abs(one["amount"]) >= 0.005
    ]
    return page.card("Settlement", page.table(["payer", "payee", "for", "amount"], rows, fold=True))


def markets(summary: Mapping[str, Any]) -> str:
    accounts = summary.get("markets") or {}
    items = dict.fromkeys(
        item
        for account in accounts.values()
        for item, v in account.items()
        if isinstance(v, int | float)
    )
    rows = [
        [_words(item), *(float(a[item]) if item in a else "" for a in accounts.values())]
        for item in items
    ]
    return page.card("Each market", page.table(["", *accounts], rows))


def laws(verification: Verification) -> str:
    ranked = sorted(verification.laws.items(), key=lambda law: (not law[1].decisive, -law[1].size))
    rows = [
        (law, "not judged" if not worst.decisive else "ok" if worst.ok else "FAILED", str(worst))
        for law, worst in ranked
    ]
    return page.card("Verification", page.table(["law", "", "worst residual"], rows, fold=True))


def study(summary: Mapping[str, Any]) -> str:
    def listed(value: Any) -> str:
        if not isinstance(value, Mapping):
            return str(value)
        parts = (v if k == "name" else f"{k} = {v}" for k, v in value.items() if v is not None)
        return ", ".join(parts)

    chosen = {key: value for key, value in summary["study"].items() if key != "case"}
    chosen |= {"algorithm": chosen.get("algorithm") or summary.get("algorithm")}
    chosen |= {
        key: ", ".join(summary.get(key, ())) for key in ("solvers", "extensions", "user_costs")
    }
    chosen |= {"seconds": f"{summary['seconds']:.1f}", "versions": summary["versions"]}
    rows = [(_words(key), listed(value)) for key, value in chosen.items() if value]
    return page.card("Study", page.table(["key", "value"], rows))


def _words(name: str) -> str:
    return name.replace("_", " ")
