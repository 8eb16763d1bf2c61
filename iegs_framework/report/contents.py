"""What a report holds, in order."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import charts, page, tables
from .network_map import network_map, places_of
from .schedule import Schedule, costliest, schedules_of
from .verdict import Audit, verdict

if TYPE_CHECKING:
    from ..result import Result


def figures_by_section(result: Result) -> dict[str, dict[str, Any]]:
    summary, places = result.summary, places_of(result.case)
    (plan, *scenarios), worst = schedules_of(result), costliest(result)
    answered = result.objective is not None
    title = "Flows and pressures" if answered else "The networks"
    sections = {"Networks": {"map": network_map(plan, places, title)}}
    if answered:
        sections["Day-ahead plan" if worst else "Schedule"] = {
            "dispatch": charts.dispatch(plan),
            "storage": charts.storage(plan),
            "links": charts.links(plan),
            "reserves": charts.reserves(plan),
            "emissions": charts.emissions(plan),
            "gas_supply": charts.gas_supply(plan),
            "linepack": charts.linepack(plan),
            "pressures": charts.pressures(plan),
            "commitment": charts.commitment(plan),
        }
        sections["Prices and contracts"] = {
            "power_prices": charts.prices(plan, "buses.price_per_mwh", "Power prices", "/MWh"),
            "gas_prices": charts.prices(plan, "gas_nodes.price_per_kg", "Gas prices", "/kg"),
            "reserve_prices": charts.reserve_prices(plan),
            "contracts": charts.contracts(plan, worst),
            "contract_prices": charts.contract_prices(plan),
        }
    if worst:
        sections["Worst case"] = {
            "worst_dispatch": charts.dispatch(worst, "Power supply in the worst case"),
            "worst_storage": charts.storage(worst),
            "wind": charts.wind(scenarios, worst),
            "worst_map": network_map(worst, places, "Flows and pressures in the worst case"),
        }
    sections["How it was solved"] = {
        "convergence": charts.convergence(summary.get("steps", [])),
        "rounds": charts.rounds(summary.get("rounds", [])),
    }
    return {
        section: {name: figure for name, figure in figures.items() if figure is not None}
        for section, figures in sections.items()
    }


def title_of(result: Result) -> str:
    problem = result.summary["study"]["problem"]["name"]
    return ": ".join(filter(None, (result.case.settings.name, problem)))


def body_of(result: Result) -> str:
    summary, audit = result.summary, Audit.of(result)
    plan, worst = Schedule(result), costliest(result)
    answer = [
        tables.costs(result),
        tables.limits(plan, "Limits that the plan reaches" if worst else "Limits reached"),
        tables.shedding(plan, "Shed and curtailed"),
        tables.fuels(plan),
        tables.outages(result.case),
        tables.attack(summary),
        tables.settlement(summary),
        tables.markets(summary),
    ]
    cards = {"How it was solved": [tables.laws(audit.verification), tables.study(summary)]}
    if worst:
        cards["Worst case"] = [
            tables.scenarios(result),
            tables.shedding(worst, "Shed and curtailed in the worst case"),
            tables.limits(worst, "Limits reached in the worst case"),
        ]
    sections = [
        page.section(
            title, page.grid(map(page.plot, figures.values())), page.grid(cards.get(title, ()))
        )
        for title, figures in figures_by_section(result).items()
    ]
    heading = page.heading(title_of(result), _size(result))
    return page.join(heading, verdict(result, audit), page.grid(answer), *sections)


def _size(result: Result) -> str:
    case = result.case
    names = ("buses", "lines", "generators", "gas_nodes", "pipes")
    counts = [f"{name.replace('_', ' ')}: {n}" for name in names if (n := len(case.table(name)))]
    money = [f"money in {case.settings.currency}"] if case.settings.currency else []
    return " · ".join([f"{len(case.periods)} × {case.settings.period_hours:g} h", *counts, *money])
