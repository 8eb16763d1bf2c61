"""The sentences that open a report: the cost, what limits the system, and what was shed."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .binding import FULL, Reached, by_full_pipes, limits_reached
from .schedule import LOSSES, NOISE, TONNES, Schedule, costliest, schedules_of
from .scope import is_expectation, kind_in_words, scope_of
from .security import outages_that_bind
from .words import (
    Element,
    called,
    counted,
    horizon,
    listed,
    money,
    number,
    percent,
    prose,
    sentence,
    when,
)

if TYPE_CHECKING:
    from ..result import Result

MOST_NAMED = 3


@dataclass(frozen=True)
class Topic:
    """A few sentences, and the elements that they name, which the maps then name too."""

    title: str
    text: str
    named: tuple[Element, ...] = ()


@dataclass(frozen=True)
class Digest:
    """What several parts of a page need of a result, worked out once."""

    result: Result

    @cached_property
    def plan(self) -> Schedule:
        return Schedule(self.result)

    @cached_property
    def worst(self) -> Schedule | None:
        return costliest(self.result)

    @cached_property
    def reached(self) -> list[Reached]:
        found = [*limits_reached(self.plan), *outages_that_bind(self.plan)]
        return sorted(found, key=lambda one: one.rank)

    @cached_property
    def reached_at_worst(self) -> list[Reached]:
        return limits_reached(self.worst) if self.worst else []

    @property
    def worst_name(self) -> str:
        if is_expectation(self.result):
            return "the costliest scenario"
        return "the worst case" + " found" * (self.result._summary.get("worst_case") == "searched")


def cost(digest: Digest) -> Topic:
    result = digest.result
    case, scope, total = result.case, scope_of(result), result.objective or 0.0
    size = sum(map(abs, result.costs.values()))
    parts = sorted(result.costs.items(), key=lambda part: -abs(part[1]))
    large = [(k, v) for k, v in parts[:MOST_NAMED] if abs(v) >= max(0.01 * size, 0.005)]
    shares = [
        f"{kind_in_words(kind)} ({'an income of ' * (amount < 0)}{money(case, abs(amount))})"
        for kind, amount in large
    ]
    made_of = f"The largest part{'s are' if len(large) > 1 else ' is'} {listed(shares)}."
    if len(large) == 1 and abs(large[0][1] - total) < 0.005:
        made_of = f"All of it is {kind_in_words(large[0][0])}."
    unusable = " It is not the cost of a schedule that can be run." * (result.status == "inexact")
    over = f" over {horizon(case)}" * (not scope.weighted)
    lead = f"The cost is {money(case, total)}{over}, and covers {scope.covers}."
    saving = result._summary.get("welfare_difference")
    against = "" if saving is None else _against_markets(money(case, abs(saving)), saving)
    made_of *= bool(large) and scope.covers != "building alone"
    paragraphs = prose(lead + unusable, made_of), prose(scope.caveat, _on_free_gas(digest), against)
    return Topic("Cost", "\n".join(filter(None, paragraphs)))


def _on_free_gas(digest: Digest) -> str:
    plan, worst = digest.plan, digest.worst
    if not worst or not worst.has("generators.fuel_kg_s"):
        return ""
    units, contracts = plan.case.table("generators"), plan.case.table("gas_contracts")
    more = worst.values("generators.fuel_kg_s") - plan.values("generators.fuel_kg_s")
    called_up = more @ (units["contract"][:, None] == np.array(contracts.ids, object)) > NOISE
    held = plan.values("gas_contracts.reserve_up_kg", 0.0) > 1
    free = np.nan_to_num(plan.given("gas_contracts", "called_per_kg")) == 0
    caveat = f"Reserve gas that {digest.worst_name} burns is free, as its contract sets no price."
    return caveat * bool((called_up & held & free).any())


def _against_markets(amount: str, saving: float) -> str:
    return (
        f"Two separate markets cost {amount} {'less' if saving < 0 else 'more'} than one operator."
    )


def limits(digest: Digest) -> Topic:
    """Of the plan, unless it is the worst case that sheds load."""
    schedule, reached, where = digest.plan, digest.reached, "in the plan, " * bool(digest.worst)
    if digest.worst and sheds_load(digest.worst):
        schedule, reached = digest.worst, digest.reached_at_worst
        where = f"in {digest.worst_name}, "
    reached = by_full_pipes(schedule, reached)
    leading, kinds = [], Counter[tuple[str, str]]()
    for one in reached:
        kinds[kind := (one.table, "outage" if one.outage else one.limit)] += 1
        if not one.idle and kinds[kind] < MOST_NAMED:
            leading.append(one)
    if not scope_of(digest.result).counts_wells:  # Then nothing chooses between them.
        leading = [one for one in leading if one.table != "wells" or one.shedding]
    # Plants at their capacity are news only when load is shed, or nothing else is.
    leading = ([one for one in leading if one.of_network or one.shedding] or leading)[:MOST_NAMED]
    clauses = [*_room_in_the_networks(schedule, reached), *(_at(schedule, one) for one in leading)]
    sentences = [sentence(where * (not k) + clause) for k, clause in enumerate(clauses)]
    own = [one for one in reached if one.of_network]
    more = len(own) - sum(one.of_network for one in leading)
    if more and not all(one.idle for one in own):
        sentences.append(f"The networks reach {counted(more, 'more limit')}.")
    prices = digest.result._quantities.get("co2.cap_price_per_t")
    if prices and (most := float(np.nan_to_num(prices.values).max())) >= 0.005:
        worth = "up to " * bool(np.ptp(prices.values)) + money(schedule.case, most)
        sentences.append(f"The CO₂ cap raises the cost: one more tonne would save {worth}.")
    if any(one.worth is None for one in leading):
        sentences.append("The result has no prices, so it does not say what a limit costs.")
    named = [e for one in leading for e in ((one.table, one.id), one.outage) if e]
    return Topic("Limits", "\n".join(sentences), tuple(named))


def _room_in_the_networks(schedule: Schedule, reached: list[Reached]) -> list[str]:
    own = [one for one in reached if one.of_network]
    if own:
        more = f", and the networks reach {counted(len(own) - 1, 'other limit')}" * (len(own) > 1)
        level = f"{_at(schedule, own[0])}{more}, but this does not show in the prices"
        return [level] * all(one.idle for one in own)
    free = ["no line reaches its rating"] * schedule.has("lines.p_mw")
    free += ["no gas node reaches a pressure limit"] * schedule.has("gas_nodes.pressure_bar")
    return [", and ".join(free)] * bool(free)


def _at(schedule: Schedule, one: Reached) -> str:
    who, times = called(one.table, one.id), when(schedule.case, one.at)
    clause = f"{who} is at its {one.limit} of {one.value}{times}"
    if one.limit == FULL:
        clause = f"{who} is full{times}, as the pressure at each end is at its limit"
    elif one.outage and one.table == "lines":
        lost = called(*one.outage)
        clause = f"if {lost} were lost, {who} would be at its emergency limit of {one.value}{times}"
    elif one.outage:
        clause = f"the schedule is held back by the risk of losing {who}{times}"
    return f"{clause}; {_evidence(one)}" if one.price else clause


def _evidence(one: Reached) -> str:
    """What the prices do while a limit is reached."""
    if one.outage:
        more = "a higher limit" if one.table == "lines" else "more gas meanwhile"
        return f"{more} would save up to {one.price}"
    if one.table in ("buses", "gas_nodes"):
        return f"prices there and at the next node differ by up to {one.price}"
    if one.table == "compressors":
        return f"prices across it or a pipe next to it differ by up to {one.price}"
    if one.of_network:
        return f"prices at its two ends differ by up to {one.price}"
    return f"the price there reaches {one.price}"


def shed(digest: Digest) -> Topic:
    plan, worst, named = digest.plan, digest.worst, list[Element]()

    def of(schedule: Schedule, where: str) -> list[str]:
        keys = sorted(LOSSES, key=lambda key: "shed" not in key)
        losses = [*filter(None, (_loss(schedule, key) for key in keys))]
        named.extend(element for _, element in losses)
        clauses = [clause for clause, _ in losses] + _shortfalls(schedule)
        loads = [table for table in ("loads.shed_mw", "gas_loads.shed_kg_s") if schedule.has(table)]
        if loads and not sheds_load(schedule):
            everything = len(loads) == sum(bool(schedule.ids(t)) for t in ("loads", "gas_loads"))
            what = "" if everything else "gas " if loads[0].startswith("gas") else "power "
            clauses.insert(0, f"no {what}load is shed")
        return [sentence(where * (not k) + clause) for k, clause in enumerate(clauses)]

    sentences, later = of(plan, "in the plan, " * bool(worst)), []
    if worst:
        later = of(worst, f"in {digest.worst_name}, ")
        if [s.partition(", ")[2] for s in (*sentences, *later)] == ["no load is shed."] * 2:
            sentences, later = [f"No load is shed, in the plan or in {digest.worst_name}."], []
        others = [s for s in schedules_of(plan.result)[1:] if s.scenario != worst.scenario]
        if count := sum(map(sheds_load, others)):
            later.append(f"Load is shed in {counted(count, 'other stored scenario')}.")
    text = "\n".join(filter(None, (prose(*sentences), prose(*later))))
    return Topic("Shedding", text, tuple(named))


def sheds_load(schedule: Schedule) -> bool:
    return any(schedule.shedding(name).any() for name in ("loads.shed_mw", "gas_loads.shed_kg_s"))


def _loss(schedule: Schedule, key: str) -> tuple[str, Element] | None:
    name, per_hour = LOSSES[key]
    if not (periods := schedule.shedding(name)).any():
        return None
    table, rates = name.partition(".")[0], schedule.values(name, 0.0)
    if table == "wind_farms":
        kinds = {kind.casefold() for kind in schedule.case.table(table)["kind"]}
        what = "wind" if kinds <= {"", "wind"} else "the farms' power"
        whole, verb = rates + schedule.values("wind_farms.p_mw", 0.0), "curtailed"
    else:
        what, verb = "the demand for " + ("power" if table == "loads" else "gas"), "shed"
        whole = schedule.demand if table == "loads" else schedule.gas_demand
    unit = schedule.unit("kg", TONNES) if key.endswith("kg") else schedule.unit("MWh")
    amounts = unit(rates.sum(axis=0) * schedule.hours * per_hour)
    first, places = schedule.ids(name)[amounts.argmax()], int((rates > NOISE).any(axis=0).sum())
    where = f"at {called(table, first)}"
    if places > 1:
        where = f"at {places:,} places and most {where}"
    share = percent(rates.sum() / max(np.maximum(whole, rates).sum(), NOISE))
    amount = f"{number(amounts.sum())} {unit.label} of {what} ({share})"
    return f"{amount} is {verb}{when(schedule.case, periods)}, {where}", (table, first)


def _shortfalls(schedule: Schedule) -> list[str]:
    clauses = []
    for name, verb, unit, noise in (
        ("reserves.shortfall_mw", "falls short", schedule.unit("MW"), NOISE),
        ("gas_contracts.unmet_kg", "is unmet", schedule.unit("kg", TONNES), 3600 * NOISE),
    ):
        if (lacking := schedule.values(name, 0.0)).max(initial=0) > noise:
            k = lacking.max(axis=0).argmax()
            who = called(name.partition(".")[0], schedule.ids(name)[k])
            most = f"{number(unit(float(lacking.max())))} {unit.label}"
            times = when(schedule.case, lacking[:, k] > noise)
            clauses.append(f"{who} {verb} by up to {most}{times}")
    return clauses
