"""Checks of reserves, emissions and second fuels."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from iegs_framework.arrays import Floats
from iegs_framework.case import Table
from iegs_framework.plugin import Checker
from iegs_framework.verification import Evidence, Finding, Residual, outside

from .opgf import burn, from_gas
from .power_components import peak_mw


class ReservesChecker(Checker):
    checks = "component"
    name = "reserves"
    description = "Each requirement, and the room and speed of whatever holds reserve"

    def check(self, evidence: Evidence) -> Iterator[Finding]:
        case, values, size = evidence.case, evidence.values, peak_mw(evidence)
        reserves, offers = case.table("reserves"), case.table("reserve_offers")
        held, shortfall = values("reserve_offers.held_mw"), values("reserves.shortfall_mw")
        holders = [*case.table("generators").ids, *case.table("storage_units").ids]
        valid = np.isin(offers["unit"], holders) & case.by_period(offers, "in_service")
        most = np.where(valid, case.by_period(offers, "max_mw"), 0)
        yield Residual("offered_reserve", offers.ids, outside(held, 0, most, floor=size))
        penalty = case.by_period(reserves, "shortfall_cost_per_mwh")
        beyond = outside(shortfall, 0, np.where(np.isnan(penalty), 0, np.inf), floor=size)
        yield Residual("reserve_requirement", reserves.ids, beyond)
        total = held @ _members(offers, "reserve", reserves) + shortfall
        needed = case.over_time(reserves, "requirement_mw")
        yield Residual(
            "reserve_requirement", reserves.ids, outside(total, needed, np.inf, floor=size)
        )
        yield from _room_in_units(evidence, size)
        yield from _room_in_stores(evidence, size)
        yield evidence.cost("reserves", case.by_period(offers, "cost_per_mwh") * held)
        yield evidence.cost("reserve_shortfall", np.nan_to_num(penalty) * shortfall)


def _members(offers: Table, column: str, table: Table) -> Floats:
    """Offers by the table's rows: 1 where the column names that row."""
    return np.asarray(np.equal.outer(offers[column], np.array(table.ids, object)), float)


def _held(evidence: Evidence, holders: Table, reserves: Table) -> Floats:
    """What each holds of these reserves together."""
    offers = evidence.case.table("reserve_offers")
    held = evidence.values("reserve_offers.held_mw") * np.isin(offers["reserve"], reserves.ids)
    own = np.where(np.isin(offers["unit"], holders.ids), offers["unit"], "")
    return evidence.at(holders, own, held)


def _each_way(evidence: Evidence, holders: Table) -> list[Floats]:
    reserves = evidence.case.table("reserves")
    ways = (reserves.where(reserves["direction"] == way) for way in ("up", "down"))
    return [_held(evidence, holders, own) for own in ways]


def _room_in_units(evidence: Evidence, size: float) -> Iterator[Residual]:
    case, units = evidence.case, evidence.case.table("generators")
    output, (up, down) = evidence.values("generators.p_mw"), _each_way(evidence, units)
    limits = [
        np.where(case.commitment, case.by_period(units, f"p_{end}_mw"), 0) for end in ("min", "max")
    ]
    for called in (output + up, output - down):
        yield Residual("reserve_room", units.ids, outside(called, *limits, floor=size))
    reserves = case.table("reserves")
    for reserve in (reserve for reserve in reserves if reserve.minutes):
        own = _held(evidence, units, reserves.where(id == reserve.id for id in reserves.ids))
        reach = case.by_period(units, f"ramp_{reserve.direction}_mw_h") * reserve.minutes / 60
        yield Residual("reserve_ramps", units.ids, outside(own, 0, reach, floor=size))


def _room_in_stores(evidence: Evidence, size: float) -> Iterator[Residual]:
    case, stores = evidence.case, evidence.case.table("storage_units")
    given, hours = partial(case.by_period, stores), case.settings.period_hours
    output = evidence.values("storage_units.discharge_mw") - evidence.values(
        "storage_units.charge_mw"
    )
    level, (up, down) = evidence.values("storage_units.level_mwh"), _each_way(evidence, stores)
    most_in, most_out = (
        given("in_service") * given(f"{w}_max_mw") for w in ("charge", "discharge")
    )
    for called, after in (
        (output + up, level - hours * up / stores["discharge_efficiency"]),
        (output - down, level + hours * down * stores["charge_efficiency"]),
    ):
        yield Residual("reserve_room", stores.ids, outside(called, -most_in, most_out, floor=size))
        beyond = outside(after, given("min_mwh"), given("capacity_mwh"), floor=size * hours)
        yield Residual("reserve_energy", stores.ids, beyond)


class DeliverableReservesChecker(Checker):
    checks = "component"
    name = "deliverable_reserves"
    description = "The whole gas network once more, with the upward reserves called"

    def check(self, evidence: Evidence) -> Iterator[Finding]:
        case, called = evidence.case, evidence.scenario("called")
        units, plants, nodes, reserves = map(
            case.table, ("generators", "p2g", "gas_nodes", "reserves")
        )
        held = _held(evidence, units, reserves.where(reserves["deliverable"]))
        burnt = burn(case, from_gas(evidence) + held, np.zeros(()))
        made = evidence.at(nodes, plants["gas_node"], evidence.values("p2g.flow_kg_s"))
        for finding in called.check("gas", made - evidence.at(nodes, units["gas_node"], burnt)):
            if isinstance(finding, Residual):
                yield replace(finding, law=f"called_{finding.law}")
        for name in ("gas_loads.shed_kg_s", "gas_bids.flow_kg_s"):
            ids, planned = case.table(name.partition(".")[0]).ids, evidence.values(name)
            yield Residual(
                "called_demand", ids, outside(called.values(name), planned, planned, floor=1.0)
            )
        planned = evidence.coupled("gas")
        yield Residual(
            "called_demand", nodes.ids, outside(called.coupled("gas"), planned, planned, floor=1.0)
        )


class EmissionsChecker(Checker):
    checks = "component"
    name = "emissions"
    description = "Each unit's tonnes of CO₂, their cost, and the cap"

    def check(self, evidence: Evidence) -> Iterator[Finding]:
        case, units = evidence.case, evidence.case.table("generators")
        settings = case.settings.model_dump()
        hourly = case.by_period(units, "co2_t_per_mwh") * evidence.values("generators.p_mw")
        tonnes, reported = hourly * case.settings.period_hours, evidence.values("generators.co2_t")
        yield Residual("emissions", units.ids, outside(reported, tonnes, tonnes, floor=1.0))
        if (cap := settings.get("co2_cap_t")) is not None:
            size = peak_mw(evidence) * case.settings.period_hours
            beyond = outside(tonnes.sum(keepdims=True), -np.inf, cap, floor=size)
            yield Residual("co2_cap", ["cap"], beyond)
        if price := settings.get("co2_price_per_t"):
            yield evidence.cost("carbon", price * hourly)


class SecondFuelsChecker(Checker):
    checks = "component"
    name = "second_fuels"
    description = "What each unit makes from its second fuel, in all, and at what cost"

    def check(self, evidence: Evidence) -> Iterator[Finding]:
        case, units, size = evidence.case, evidence.case.table("generators"), peak_mw(evidence)
        backup, price = (
            evidence.values("generators.backup_mw"),
            case.by_period(units, "backup_cost_per_mwh"),
        )
        able = np.isfinite(price) & (units["gas_node"] != "")
        most = np.where(able, evidence.values("generators.p_mw").clip(min=0), 0)
        yield Residual("backup_limits", units.ids, outside(backup, 0, most, floor=size))
        hours = case.settings.period_hours
        used = hours * backup.cumsum(axis=0)
        beyond = outside(used, -np.inf, units["backup_max_mwh"], floor=size * hours)
        yield Residual("backup_limits", units.ids, beyond)
        if evidence.earlier is None:
            yield evidence.cost("backup_fuel", np.nan_to_num(price) * backup)
        else:
            more = (backup - evidence.plan.values("generators.backup_mw")).clip(min=0)
            yield evidence.cost("more_backup_fuel", np.abs(np.nan_to_num(price)) * more)
