"""The markets' tables and costs, and who pays whom."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from iegs_framework.solving import Answer, Quantity

from .messages import CONTRACTED, GAS_PRICES, POWER_PRICE, PRODUCTS

if TYPE_CHECKING:
    from iegs_framework import Case
    from iegs_framework.arrays import Floats
    from iegs_framework.stages import Clearing

    from .electricity import ElectricityMarket
    from .gas import GasMarket, GasPlan

RESERVE_PRICE = "reserves.price_per_mwh"


def electricity_answer(market: ElectricityMarket, clearing: Clearing, case: Case) -> Answer:
    plan, staged = clearing.details, market.staged
    costs, details = staged.describe(plan)
    tables = staged.quantities(plan, [scenario["name"] for scenario in details["scenarios"]])
    tables[POWER_PRICE] = Quantity(case.table("buses").ids, market.nodal_prices(plan))
    if "reserves.shortfall_mw" in tables:
        duals, rows = np.zeros(staged.plan.program.rows), staged.problem.plan_rows
        duals[rows] = plan.duals[: len(rows)]
        tables[RESERVE_PRICE] = staged.plan.price_tables(duals)[RESERVE_PRICE]
    return Answer(tables, costs, plan.bound, details=details)


def gas_answer(market: GasMarket, clearing: Clearing, case: Case) -> Answer:
    plan: GasPlan = clearing.details
    staged, uses = market.staged, []
    tables, costs = staged.plan.quantities(plan.point), staged.plan.costs_by_kind(plan.point)
    for number, scenario in enumerate(plan.scenarios):
        name = ("all_up", "all_down", f"mixed{number - 1}")[min(number, 2)]
        tables |= {
            f"{name}/{n}": table for n, table in staged.recourse.quantities(scenario.point).items()
        }
        own = staged.recourse.costs_by_kind(scenario.point)
        uses.append(
            {"name": name, "weight": scenario.weight, "cost": sum(own.values()), "costs": own}
        )
        if scenario.weight:
            costs |= {f"real_time_{kind}": amount for kind, amount in own.items()}
    tables["gas_nodes.price_per_kg"] = Quantity(case.table("gas_nodes").ids, plan.nodal_prices)
    details: dict[str, Any] = {"worst_case": plan.worst_case, "reserve_uses": uses}
    if plan.proof:
        tables |= staged.certificate(plan.proof)
        details["certificate"] = "stored"
    return Answer(
        tables | gas_price_tables(clearing.prices, case), costs, plan.bound, details=details
    )


def gas_price_tables(prices: Floats, case: Case) -> dict[str, Quantity]:
    ids = case.table("gas_contracts").ids
    by_product = prices.reshape(len(PRODUCTS), len(case.periods), len(ids))
    return {
        name: Quantity(ids, values) for name, values in zip(GAS_PRICES, by_product, strict=True)
    }


def settlement(
    case: Case, tables: Mapping[str, Quantity], costs: Mapping[str, float]
) -> list[dict[str, Any]]:
    """Day-ahead payments at the final prices. What a market has left is its networks' surplus."""
    hours = case.settings.period_hours

    def worth(price: str, table: str, place: str, amounts: Floats) -> float:
        nodes = case.table(price.partition(".")[0])
        return float(
            (tables[price].values[:, nodes.positions(case.table(table)[place])] * amounts).sum()
        )

    def power(table: str, mw: Floats) -> float:
        return hours * worth(POWER_PRICE, table, "bus", mw)

    def gas(table: str, place: str, kg_s: Floats) -> float:
        return 3600 * hours * worth("gas_nodes.price_per_kg", table, place, kg_s)

    value = {name: table.values for name, table in tables.items()}
    served = case.over_time(case.table("loads"), "p_mw") - value["loads.shed_mw"]
    delivered = case.over_time(case.table("gas_loads"), "flow_kg_s") - value["gas_loads.shed_kg_s"]
    made = value["p2g.p_mw"] * case.table("p2g")["yield_kg_per_mwh"] / 3600
    electric, gaseous = "electricity market", "gas market"
    rows = [
        ("power loads", electric, "energy", power("loads", served)),
        ("p2g plants", electric, "energy", power("p2g", value["p2g.p_mw"])),
        (electric, "generators", "energy", power("generators", value["generators.p_mw"])),
        (electric, "wind farms", "energy", power("wind_farms", value["wind_farms.p_mw"])),
        *(
            (
                "generators",
                gaseous,
                f"{product.replace('_', ' ')} gas",
                float((value[price] * value[amount]).sum()),
            )
            for product, price, amount in zip(PRODUCTS, GAS_PRICES, CONTRACTED, strict=True)
        ),
        ("gas loads", gaseous, "gas", gas("gas_loads", "node", delivered)),
        (gaseous, "wells", "gas", gas("wells", "node", value["wells.flow_kg_s"])),
        (gaseous, "p2g plants", "gas", gas("p2g", "gas_node", made)),
        (gaseous, "wells and gas loads", "reserves", costs.get("supply_reserves", 0.0)),
    ]
    if RESERVE_PRICE in value:
        needed = case.over_time(case.table("reserves"), "requirement_mw")
        paid = hours * value[RESERVE_PRICE] * (needed - value["reserves.shortfall_mw"])
        rows.append(("power loads", "reserve holders", "reserves", float(np.nansum(paid))))
    earned: dict[tuple[str, str, str], float] = defaultdict(float)
    for network, market, what in (("power", electric, "energy"), ("gas", gaseous, "gas")):
        for flow in case.flows(network):
            amounts = flow.sign * value[flow.quantity]
            earned[market, flow.label or flow.table, what] += (
                hours * worth(POWER_PRICE, flow.table, flow.column, amounts)
                if network == "power"
                else gas(flow.table, flow.column, amounts)
            )
    feeding = {
        f.label or f.table
        for f in (*case.flows("power"), *case.flows("gas"))
        if f.feeds or f.reversible
    }
    rows += [
        (market, owner, what, amount) if owner in feeding else (owner, market, what, -amount)
        for (market, owner, what), amount in earned.items()
    ]
    for market, owner in ((electric, "power network"), (gaseous, "gas network")):
        left = np.sum(
            [amount * ((payee == market) - (payer == market)) for payer, payee, _, amount in rows]
        )
        rows.append((market, owner, "surplus", float(left)))
    return [dict(zip(("payer", "payee", "what", "amount"), row, strict=True)) for row in rows]
