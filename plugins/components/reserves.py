"""Operating reserves: room that units and stores keep, to raise or lower their output."""

from __future__ import annotations

from collections import defaultdict
from math import inf, isfinite
from typing import TYPE_CHECKING, Any

import numpy as np

from iegs_framework.case import Column, TableSchema
from iegs_framework.plugin import Component, suggestion

from .columns import AMOUNT, IN_SERVICE

if TYPE_CHECKING:
    from collections.abc import Iterator

    from iegs_framework import Case
    from iegs_framework.modelling import Stage
    from iegs_framework.reading import Fault

RESERVES = TableSchema(
    "reserves",
    "Requirements for reserve. Zones are reserves with different offers.",
    (
        Column("direction", "Which way output must move", choices=("up", "down"), required=True),
        Column("requirement_mw", "How much must be held", unit="MW", required=True, **AMOUNT),
        Column("profile", "Multiplier of the requirement", refers_to="profiles"),
        Column("minutes", "Time to respond, in which units must ramp; blank: any", above=0),
        Column("shortfall_cost_per_mwh", "Blank: must be met", unit="/MWh", **AMOUNT),
        IN_SERVICE,
    ),
)
OFFERS = TableSchema(
    "reserve_offers",
    "Who may hold each reserve.",
    (
        Column("reserve", "What is offered", refers_to="reserves", required=True),
        Column("unit", "An id in `generators` or `storage_units`", kind="text", required=True),
        Column("max_mw", "Most that it holds", unit="MW", default=inf, **AMOUNT),
        Column("cost_per_mwh", "Cost of a MW held for an hour", unit="/MWh", default=0, **AMOUNT),
        IN_SERVICE,
    ),
)
HOLDERS = ("generators", "storage_units")
Held = dict[tuple[Any, ...], list[Any]]


class Reserves(Component):
    name = "reserves"
    description = "Reserves up and down, which generators and stores hold at a price"
    tables = (RESERVES, OFFERS)
    day_ahead = True

    def build(self, stage: Stage) -> None:
        """Σ held + shortfall = requirement, as holding more would gain nothing."""
        case, scale = stage.case, stage.power.scale
        reserves, offers = case.table("reserves"), case.table("reserve_offers")
        held = stage.variable("reserve_offers.held_mw", offers.ids, 0, 0, scale=scale)
        penalty = case.by_period(reserves, "shortfall_cost_per_mwh")
        most = np.where(np.isnan(penalty), 0, inf)
        shortfall = stage.variable("reserves.shortfall_mw", reserves.ids, 0, most, scale=scale)
        direction = dict(zip(reserves.ids, reserves["direction"], strict=True))
        present = {id for name in HOLDERS for id in case.table(name).ids}
        for_reserve: Held = defaultdict(list)
        by_direction: Held = defaultdict(list)
        by_reserve: Held = defaultdict(list)
        for offer, t in stage.each(offers):
            if offer.in_service and offer.reserve in direction and offer.unit in present:
                amount = held[offer.id, t]
                amount.setub(offer.max_mw)
                for_reserve[offer.reserve, t].append(amount)
                by_direction[offer.unit, t, direction[offer.reserve]].append(amount)
                by_reserve[offer.unit, t, offer.reserve].append(amount)
                stage.add_cost("reserves", offer.cost_per_mwh * amount)
        needed = stage.keyed(reserves.ids, case.over_time(reserves, "requirement_mw"))
        for reserve, t in stage.each(reserves):
            key = reserve.id, t
            total = sum(for_reserve[key]) + shortfall[key]
            stage.constrain("reserves.requirement", *key, total == needed[key])
            price = reserve.shortfall_cost_per_mwh or 0
            stage.add_cost("reserve_shortfall", price * shortfall[key])
        if reserves:
            stage.report_dual("reserves.price_per_mwh", "reserves.requirement", per=stage.hours)
        _keep_room_in_units(stage, by_direction)
        _keep_within_ramps(stage, by_reserve)
        _keep_room_in_stores(stage, by_direction)

    def faults(self, case: Case) -> Iterator[Fault]:
        reserves, offers = case.table("reserves"), case.table("reserve_offers", everything=True)
        units, stores = (case.table(name, everything=True).ids for name in HOLDERS)
        known, both = {*units, *stores}, {*units} & {*stores}
        for offer in offers:
            if offer.unit in both:
                message = f"'{offer.unit}' is both a generator and a storage unit; rename one"
                yield offers.fault(offer.id, "unit", message)
            elif offer.unit not in known:
                hint = suggestion(offer.unit, [*units, *stores])
                message = f"'{offer.unit}' is not in generators or storage_units{hint}"
                yield offers.fault(offer.id, "unit", message)
        for reserve in reserves.where(case.over_time(reserves, "requirement_mw").min(axis=0) < 0):
            yield reserves.fault(reserve.id, "profile", f"'{reserve.profile}' must not be negative")

    def known_answer(self) -> tuple[dict[str, Any], float]:
        cheap = {"bus": "a", "p_max_mw": 50, "cost_per_mwh": 10}
        dear = {"bus": "a", "p_max_mw": 50, "cost_per_mwh": 40, "ramp_up_mw_h": 24}
        spin = {"direction": "up", "requirement_mw": 12, "minutes": 10}
        case = {
            "buses": {"a": {}},
            "generators": {"cheap": cheap, "dear": dear},
            "loads": {"d": {"bus": "a", "p_mw": 60}},
            "reserves": {"spin": spin | {"shortfall_cost_per_mwh": 100}},
            "reserve_offers": {
                "one": {"reserve": "spin", "unit": "cheap", "cost_per_mwh": 1, "max_mw": 5},
                "two": {"reserve": "spin", "unit": "dear", "cost_per_mwh": 2},
            },
        }
        return case, 45 * 10 + 15 * 40 + 5 * 1 + 4 * 2 + 3 * 100


def _keep_room_in_units(stage: Stage, held: Held) -> None:
    """p + Σ held up ≤ on·p_max, and p − Σ held down ≥ on·p_min."""
    output, on = stage["generators.p_mw"], stage["generators.running"]
    for unit, t in stage.each(stage.case.table("generators")):
        key = unit.id, t
        for way, sign, limit in (("up", 1, unit.p_max_mw), ("down", -1, unit.p_min_mw)):
            if not (own := held.get((*key, way))):
                continue
            if isinstance(on[key], int | float) and not on[key]:
                for amount in own:
                    amount.setub(0)
            elif isfinite(limit):
                beyond = sign * (output[key] - limit * on[key]) + sum(own)
                stage.constrain(f"generators.room_{way}", *key, beyond <= 0)


def _keep_within_ramps(stage: Stage, held: Held) -> None:
    """held ≤ ramp·minutes/60, over all of a unit's offers for one reserve."""
    timed = [reserve for reserve in stage.case.table("reserves") if reserve.minutes]
    for unit, t in stage.each(stage.case.table("generators") if timed else ()):
        for reserve in timed:
            reach = getattr(unit, f"ramp_{reserve.direction}_mw_h") * reserve.minutes / 60
            own = held.get((unit.id, t, reserve.id), [])
            for amount in own if isfinite(reach) else ():
                amount.setub(reach if amount.ub is None else min(amount.ub, reach))
            if len(own) > 1 and isfinite(reach):
                stage.constrain(f"generators.reach_{reserve.id}", unit.id, t, sum(own) <= reach)


def _keep_room_in_stores(stage: Stage, held: Held) -> None:
    """Within its power, and within what its level allows for one more period's call."""
    built = stage.built(stores := stage.case.table("storage_units"))
    for store, t in stage.each(stores):
        key, name, exists = (store.id, t), "storage_units", built[store.id]
        charge, discharge, level = (
            stage[f"{name}.{what}"][key] for what in ("charge_mw", "discharge_mw", "level_mwh")
        )
        if up := held.get((*key, "up")):
            drawn = stage.hours * sum(up) / store.discharge_efficiency
            stage.constrain(
                f"{name}.room_up", *key, discharge - charge + sum(up) <= discharge.ub * exists
            )
            stage.constrain(f"{name}.energy_up", *key, level - drawn >= store.min_mwh * exists)
        if down := held.get((*key, "down")):
            stored = stage.hours * sum(down) * store.charge_efficiency
            stage.constrain(
                f"{name}.room_down", *key, charge - discharge + sum(down) <= charge.ub * exists
            )
            stage.constrain(f"{name}.energy_down", *key, level + stored <= level.ub * exists)
