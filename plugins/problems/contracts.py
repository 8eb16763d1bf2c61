"""What the power operator pays for gas, for changing its plan, and is paid for making gas."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from iegs_framework import Case, InputError

from .couplings import SECONDS_PER_HOUR

if TYPE_CHECKING:
    from iegs_framework.arrays import Period
    from iegs_framework.case import Table
    from iegs_framework.modelling import Stage

# What real time pays in full on the power side. For its units it pays regulation instead.
REAL_TIME_COSTS = ("power_shedding", "curtailment")
NEVER_NEGATIVE = (
    "reserve_up_per_kg",
    "reserve_down_per_kg",
    "realtime_up_per_kg",
    "realtime_down_per_kg",
    "called_per_kg",
)


@dataclass(frozen=True)
class Sale:
    """Power-to-gas plants that sell together, on the terms of a row of the case."""

    terms: Any
    plants: list[str]

    def flow(self, stage: Stage, t: Period) -> Any:
        return sum(stage["p2g.flow_kg_s"][plant, t] for plant in self.plants)


def sales(case: Case) -> list[Sale]:
    plants, contracts = case.table("p2g"), case.table("p2g_contracts")
    shared = [Sale(row, [p.id for p in plants if p.contract == row.id]) for row in contracts]
    alone = [Sale(plant, [plant.id]) for plant in plants if plant.contract not in contracts.ids]
    return [sale for sale in shared + alone if sale.plants]


def buyers(case: Case) -> dict[str, list[str]]:
    """The gas-fired units under each contract."""
    units = defaultdict(list)
    for unit in case.table("generators"):
        if unit.gas_node:
            units[unit.contract].append(unit.id)
    return units


def require_terms(case: Case) -> None:
    """Refuse a case in which some gas would be free, or a deviation would earn without limit."""
    units, contracts, faults = case.table("generators"), case.table("gas_contracts"), []
    for unit in units:
        if unit.gas_node and unit.contract not in contracts.ids:
            faults.append(
                units.fault(unit.id, "contract", "a gas-fired unit needs one that is in service")
            )

    def ever_negative(table: Table, *columns: str) -> Table:
        total = np.sum([case.by_period(table, name) for name in columns], axis=0)
        return table.where((total < 0).any(axis=0))

    faults += [
        units.fault(unit.id, "down_cost_per_mwh", "may refund at most up_cost_per_mwh")
        for unit in ever_negative(units, "up_cost_per_mwh", "down_cost_per_mwh")
        if not unit.gas_node
    ]
    for table in map(case.table, ("p2g", "p2g_contracts")):
        faults += [
            table.fault(row.id, "surplus_per_kg", "may earn at most shortfall_per_kg")
            for row in ever_negative(table, "surplus_per_kg", "shortfall_per_kg")
        ]
    faults += [
        contracts.fault(row.id, column, "must be at least 0")
        for column in NEVER_NEGATIVE
        for row in ever_negative(contracts, column)
    ]
    refund = case.by_period(contracts, "returned_per_kg")
    faults += [
        contracts.fault(row.id, "returned_per_kg", f"may refund at most {price}")
        for price in ("called_per_kg", "realtime_up_per_kg")
        for row in contracts.where((refund > case.by_period(contracts, price)).max(axis=0))
    ]
    if faults:
        raise InputError(*faults)


def add_purchases(plan: Stage, *, reserves: bool, priced: bool = True) -> None:
    """Firm gas for the scheduled burn, and reserves up and down, in kg for each period."""
    contracts, units = plan.case.table("gas_contracts"), buyers(plan.case)
    seconds, fuel = SECONDS_PER_HOUR * plan.hours, plan["generators.fuel_kg_s"]
    scale, most = plan.gas.scale * seconds, [_most_burn(plan, units[id]) for id in contracts.ids]
    firm = plan.variable("gas_contracts.firm_kg", contracts.ids, scale=scale)
    up, down = (
        plan.variable(
            f"gas_contracts.reserve_{way}_kg",
            contracts.ids,
            0,
            most if reserves else 0,
            scale=scale,
        )
        for way in ("up", "down")
    )
    for contract, t in plan.each(contracts):
        key = contract.id, t
        burn = seconds * sum(fuel[unit, t] for unit in units[contract.id])
        plan.constrain("gas_contracts.firm", *key, firm[key] == burn)
        if reserves and units[contract.id]:
            # Where reserves are free, nothing else would keep them to what can be used.
            plan.constrain("gas_contracts.reserve_down", *key, down[key] <= firm[key])
            plan.constrain("gas_contracts.reserve_up", *key, firm[key] + up[key] <= up[key].ub)
        if priced:
            held = contract.reserve_up_per_kg * up[key] + contract.reserve_down_per_kg * down[key]
            plan.add_cost("firm_gas", contract.firm_per_kg * firm[key] / plan.hours)
            plan.add_cost("gas_reserves", held / plan.hours)


def add_burn_limits(plan: Stage, real: Stage, *, purchases: bool) -> None:
    """firm − reserve down ≤ burn ≤ firm + reserve up, widened by real-time purchases on offer."""
    contracts, units = plan.case.table("gas_contracts"), buyers(plan.case)
    seconds = SECONDS_PER_HOUR * plan.hours
    bought = {}
    for way in ("up", "down"):
        offered = purchases & np.isfinite(plan.case.by_period(contracts, f"realtime_{way}_per_kg"))
        most = offered * [_most_burn(plan, units[id]) for id in contracts.ids]
        name = f"gas_contracts.realtime_{way}_kg"
        bought[way] = real.variable(name, contracts.ids, 0, most, scale=plan.gas.scale * seconds)
    firm, up, down = (
        plan[f"gas_contracts.{name}_kg"] for name in ("firm", "reserve_up", "reserve_down")
    )
    counted = [
        real[name] for name in ("generators.fuel_kg_s", "generators.unburnt_kg_s") if name in real
    ]
    for contract, t in real.each(contracts):
        key = contract.id, t
        extra = (
            seconds * sum(part[unit, t] for part in counted for unit in units[contract.id])
            - firm[key]
        )
        real.constrain("gas_contracts.most", *key, extra <= up[key] + bought["up"][key])
        real.constrain("gas_contracts.least", *key, -extra <= down[key] + bought["down"][key])
        for way, amount in bought.items():
            price = getattr(contract, f"realtime_{way}_per_kg") or 0
            real.add_cost("gas", price * amount[key] / plan.hours)
        called = extra - bought["up"][key] + bought["down"][key]
        pay_for_call(real, contract, t, called, reserve_down_kg=down[key])


def pay_for_call(
    real: Stage, contract: Any, t: Period, called_kg: Any, reserve_down_kg: Any = None
) -> None:
    """Reserve gas pays `called_per_kg`. A negative call is refunded at `returned_per_kg`.

    The refund ends with the reserve, even if a failed delivery takes the burn below that.
    """
    prices = contract.called_per_kg, contract.returned_per_kg
    if any(prices):
        pieces = [price * called_kg / real.hours for price in prices]
        if reserve_down_kg is not None and contract.returned_per_kg > 0:
            pieces.append(-contract.returned_per_kg * reserve_down_kg / real.hours)
        scale = SECONDS_PER_HOUR * real.gas.scale * max(map(abs, prices))
        real.add_largest_cost("called_gas", contract.id, t, pieces, scale=scale)


def add_regulation(plan: Stage, real: Stage) -> None:
    """Units that burn no gas pay for each MWh by which they leave the plan."""
    for unit, t in real.each(plan.case.table("generators")):
        up, down = unit.up_cost_per_mwh, unit.down_cost_per_mwh
        if not unit.gas_node and (up or down):
            change = real["generators.p_mw"][unit.id, t] - plan["generators.p_mw"][unit.id, t]
            scale = plan.power.scale * max(abs(up), abs(down))
            real.add_largest_cost(
                "regulation", unit.id, t, [up * change, -down * change], scale=scale
            )


def add_p2g_sales(plan: Stage, real: Stage) -> None:
    """The plan's gas is sold ahead; a surplus or a shortfall in real time pays its own price."""
    for number, sale in enumerate(sales(plan.case)):
        for terms, t in plan.each([sale.terms]):
            surplus, shortfall = terms.surplus_per_kg, terms.shortfall_per_kg
            sold, made = (SECONDS_PER_HOUR * sale.flow(stage, t) for stage in (plan, real))
            plan.add_cost("p2g_sales", -terms.sale_per_kg * sold)
            if surplus or shortfall:
                pieces = [surplus * (made - sold), shortfall * (sold - made)]
                scale = SECONDS_PER_HOUR * plan.gas.scale * max(abs(surplus), abs(shortfall)) / 10
                real.add_largest_cost("p2g_deviation", str(number), t, pieces, scale=scale)


def hourly_burn(unit: Any, output: float) -> float:
    return float(
        unit.fuel_kg_per_h + (unit.fuel_kg_per_mwh + unit.fuel_quadratic * output) * output
    )


def _most_burn(stage: Stage, ids: list[str]) -> float:
    """In one period, in kg."""
    units = [unit for unit in stage.case.table("generators") if unit.id in ids]
    return sum(
        stage.hours * hourly_burn(u, max(now.p_max_mw for now, _ in stage.each([u])))
        + u.startup_gas_kg
        + u.shutdown_gas_kg
        for u in units
    )
