"""What a report holds, in order."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import appraisal, charts, expansion, page, price_charts, run_charts, security, tables
from .binding import stress_of
from .headline import headline, subtitle, topics_of
from .maps import network_map, panels_of
from .opening import Digest, Topic
from .schedule import PRICES, schedules_of
from .scope import problem_in_words, windows_of
from .verdict import Audit
from .words import sentence

if TYPE_CHECKING:
    from ..result import Result

NETWORKS, LIMITS, MONEY = "Networks", "Limits and shedding", "Costs and prices"
SECURITY, WORST, RUN = "Security", "Worst case", "How it was solved"


def figures_by_section(digest: Digest, topics: list[Topic]) -> dict[str, dict[str, Any]]:
    result, plan, worst = digest.result, digest.plan, digest.worst
    panels, answered = panels_of(plan), result.objective is not None
    named = [element for topic in topics for element in topic.named]
    flows = "Flows and pressures" if plan.has("gas_nodes.pressure_bar") else "Flows"
    title = flows + " in the plan" * bool(worst) if answered else "As given"
    stress = stress_of(plan, digest.reached)
    sections = {NETWORKS: {"map": network_map(plan, panels, title, stress, named)}}
    sections |= {LIMITS: {}, SECURITY: {}}
    if answered:
        sections["Day-ahead plan" if worst else "Schedule"] = {
            "dispatch": charts.dispatch(plan),
            "gas_supply": charts.gas_supply(plan),
            "commitment": charts.commitment(plan),
            "storage": charts.storage(plan),
            "links": charts.links(plan),
            "reserves": charts.reserves(plan),
            "emissions": charts.emissions(plan),
            "gas_storage": charts.gas_storage(plan),
            "linepack": charts.linepack(plan),
            "pressures": charts.pressures(plan),
        }
        sections[MONEY] = {
            "power_prices": price_charts.prices(plan, PRICES["buses"], "Power prices", "/MWh"),
            "gas_prices": price_charts.prices(plan, PRICES["gas_nodes"], "Gas prices", "/kg"),
            "reserve_prices": price_charts.reserve_prices(plan),
            "contracts": price_charts.contracts(plan, worst),
            "contract_prices": price_charts.contract_prices(plan),
        }
    if worst:
        there, stress = f"in {digest.worst_name}", stress_of(worst, digest.reached_at_worst)
        use = f"with {tables.use_in_words(worst.use)}" if worst.use else ""
        caption = sentence(
            use and f"the gas network is shown {use}, which the gas market plans for"
        )
        title = f"{flows} {there}"
        sections[WORST] = {
            "worst_map": network_map(worst, panels, title, stress, named, caption),
            "worst_dispatch": charts.dispatch(worst, f"Power supply {there}"),
            "worst_gas_supply": charts.gas_supply(worst, f"Gas supply {use or there}"),
            "worst_storage": charts.storage(worst, f"Energy in store {there}"),
            "wind": charts.wind(schedules_of(result)[1:], worst),
        }
    # Each window has a cost and a bound of its own, which would look like one search.
    steps = [] if len(windows_of(result)) > 1 else result._summary.get("steps", [])
    sections[RUN] = {
        "convergence": run_charts.convergence(steps),
        "rounds": run_charts.rounds(result._summary.get("rounds", [])),
    }
    return {
        section: {name: figure for name, figure in figures.items() if figure is not None}
        for section, figures in sections.items()
    }


def figures_by_name(result: Result) -> dict[str, Any]:
    digest = Digest(result)
    sections = figures_by_section(digest, topics_of(digest, Audit(result.physics))).values()
    return {name: figure for section in sections for name, figure in section.items()}


def title_of(result: Result) -> str:
    name, problem = result.case.settings.name, problem_in_words(result)
    return f"{name}: {problem}" if name else sentence(problem).removesuffix(".")


def body_of(result: Result) -> str:
    digest, audit = Digest(result), Audit.of(result)
    topics = topics_of(digest, audit)
    cards = _cards(digest, audit)
    sections = {}
    for title, figures in figures_by_section(digest, topics).items():
        plots, own = page.grid(map(page.plot, figures.values())), page.grid(cards.get(title, ()))
        sections[title] = own + plots if title in (MONEY, RUN) else plots + own
    heading = page.heading(title_of(result), subtitle(digest.plan.case))
    return page.join(heading, headline(digest, audit, topics), page.sections(sections))


def _cards(digest: Digest, audit: Audit) -> dict[str, list[str]]:
    result, plan, worst = digest.result, digest.plan, digest.worst
    case, summary, planned = plan.case, result._summary, " in the plan" * bool(worst)
    cards = {
        NETWORKS: expansion.cards(result),
        LIMITS: [
            tables.limits(case, digest.reached, f"Limits reached{planned}"),
            tables.shedding(plan, f"Shed and curtailed{planned}"),
            tables.outages(case),
        ],
        SECURITY: security.cards(plan, digest.reached),
        MONEY: [
            tables.costs(result),
            tables.fuels(plan),
            tables.settlement(summary),
            tables.markets(summary),
            appraisal.card(summary),
        ],
        RUN: [
            tables.windows(result),
            tables.closeness(result, audit),
            tables.laws(audit),
            tables.study(summary),
        ],
    }
    if worst:
        cards[WORST] = [
            tables.attack(summary),
            tables.shedding(worst, f"Shed and curtailed in {digest.worst_name}"),
            tables.limits(case, digest.reached_at_worst, f"Limits reached in {digest.worst_name}"),
            tables.scenarios(result),
        ]
    return cards
