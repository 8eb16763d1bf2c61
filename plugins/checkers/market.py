"""Checks of each market on its own network, and of what passes between them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from iegs_framework.arrays import Floats
from iegs_framework.verification import Cost, Evidence, Finding, Residual, outside

from .delivery import Leeway
from .opgf import OpgfChecker, burn, from_gas
from .two_stage import (
    REAL_TIME_COSTS,
    after_outages,
    burn_limits,
    by_contract,
    called_gas,
    contract_size,
    delivered,
    in_real_time,
    keeping,
    regulation,
    reserves,
)

MATCHED = 1e-5


class MarketChecker(OpgfChecker):
    name = "market"
    description = (
        "Each market's network day ahead and in real time, reserves, and matched quantities"
    )

    def check(self, evidence: Evidence) -> Iterator[Finding]:
        clearing, values = evidence.options["clearing"], evidence.values
        if clearing == "central":
            yield from self._central(evidence)
        if clearing in ("both", "electricity"):
            yield from _electricity(evidence)
        if clearing in ("both", "gas"):
            yield from _gas(evidence)
        if clearing != "gas" and not evidence.options["deterministic"]:
            yield from evidence.check("uncertainty")
        plants, buses = evidence.case.table("p2g"), evidence.case.table("buses")
        if clearing == "electricity":
            for product in ("firm", "reserve_up", "reserve_down"):
                paid = values(f"gas_contracts.{product}_price_per_kg") * values(
                    f"gas_contracts.{product}_kg"
                )
                yield Cost("gas_purchases", float(paid.sum()))
        if clearing == "gas":
            price = values("buses.price_per_mwh")[:, buses.positions(plants["bus"])]
            yield evidence.cost("power_purchases", price * values("p2g.p_mw"))
        if clearing == "both" and evidence.summary["converged"]:
            size = np.abs(evidence.case.table("loads")["p_mw"]).sum() or 1.0
            apart = np.abs(values("p2g.p_mw") - values("p2g.supplied_mw")) / size
            yield Residual("quantities_match", plants.ids, (apart - MATCHED).clip(min=0))
            unmet = values("gas_contracts.unmet_kg") / contract_size(evidence)
            yield Residual(
                "quantities_match",
                evidence.case.table("gas_contracts").ids,
                (unmet - MATCHED).clip(min=0),
            )

    def _central(self, plan: Evidence) -> Iterator[Finding]:
        yield from super().check(plan)
        yield from _offers(plan)
        for scenario in plan.summary["scenarios"]:
            real = plan.scenario(scenario["name"])
            more = real.values("generators.fuel_kg_s") - plan.values("generators.fuel_kg_s")
            left, idle = after_outages(real)
            findings = [
                *idle,
                *keeping(REAL_TIME_COSTS, self.check_with(left, _relief(real))),
                regulation(real),
                called_gas(plan.case, by_contract(plan.case, more)),
                *_within_reserves(real),
            ]
            moved = outside(real.values("p2g.p_mw"), *[plan.values("p2g.p_mw")] * 2, floor=1.0)
            yield from in_real_time(
                [*findings, Residual("p2g_limits", plan.case.table("p2g").ids, moved)], scenario
            )


def _electricity(plan: Evidence) -> Iterator[Finding]:
    case = plan.case
    asked = -plan.at(case.table("buses"), case.table("p2g")["bus"], plan.values("p2g.supplied_mw"))

    def fuel(stage: Evidence) -> Residual:
        burnt = burn(case, from_gas(stage), np.zeros(()))
        return Residual(
            "fuel",
            case.table("generators").ids,
            outside(stage.values("generators.fuel_kg_s"), burnt, burnt, floor=1.0),
        )

    yield from (*plan.check("power", asked), fuel(plan), *reserves(plan))
    for scenario in plan.summary["scenarios"]:
        real = plan.scenario(scenario["name"])
        left, idle = after_outages(real)
        network = [*idle, *keeping(REAL_TIME_COSTS, left.check("power", asked))]
        yield from in_real_time(
            [*network, fuel(real), *burn_limits(real, purchases=False), regulation(real)], scenario
        )


def _gas(plan: Evidence) -> Iterator[Finding]:
    case, values, penalties = plan.case, plan.values, plan.summary["penalties"]
    nodes, plants, contracts, units = map(
        case.table, ("gas_nodes", "p2g", "gas_contracts", "generators")
    )
    node_of = {unit.contract: unit.gas_node for unit in units if unit.gas_node}
    places, size = [node_of.get(id, "") for id in contracts.ids], contract_size(plan)
    seconds = 3600 * case.settings.period_hours
    firm, unmet, intake = (
        values("gas_contracts.firm_kg"),
        values("gas_contracts.unmet_kg"),
        values("p2g.p_mw"),
    )
    yield Residual("contracts", contracts.ids, outside(unmet, 0, firm.clip(min=0), floor=size))
    yield Residual(
        "p2g_limits",
        plants.ids,
        outside(
            intake, 0, case.over_time(plants, "p_max_mw", ""), floor=plants["p_max_mw"].clip(1)
        ),
    )
    yield Cost("unmet_contracts", penalties["unmet"] * float(unmet.sum()))
    planned = plan.at(nodes, plants["gas_node"], intake * plants["yield_kg_per_mwh"] / 3600)
    planned -= plan.at(nodes, np.array(places, object), (firm - unmet) / seconds)
    yield from (*plan.check("gas", planned), *_offers(plan))
    up, down = values("gas_contracts.reserve_up_kg"), -values("gas_contracts.reserve_down_kg")
    for use in plan.summary["reserve_uses"]:
        real = plan.scenario(use["name"])
        called = real.values("gas_contracts.called_kg")
        short, surplus = real.values("gas_nodes.short_kg_s"), real.values("gas_nodes.surplus_kg_s")
        injection = (
            planned
            + _relief(real)
            + short
            - surplus
            - plan.at(nodes, np.array(places, object), called / seconds)
        )
        least, most = {"all_up": (up, up), "all_down": (down, down)}.get(use["name"], (down, up))
        findings = [
            *keeping(set(), real.check("gas", injection)),
            *_within_reserves(real),
            Residual("contracts", contracts.ids, outside(called, least, most, floor=size)),
            Residual("imbalance_sign", nodes.ids, np.minimum(short, surplus).clip(max=0)),
            plan.cost("imbalance", 3600 * penalties["imbalance"] * (short + surplus)),
        ]
        yield from in_real_time(findings, use)
    least, most = (
        planned - plan.at(nodes, np.array(places, object), kg / seconds) for kg in (up, down)
    )
    yield from delivered(plan, least, most, _leeway(plan))


def _leeway(plan: Evidence) -> Leeway:
    """Wells and loads may leave the plan as far as their reserves."""
    case, values = plan.case, plan.values
    wells, shed = case.table("wells"), values("gas_loads.shed_kg_s")
    supply, served = values("wells.flow_kg_s"), case.over_time(case.table("gas_loads"), "flow_kg_s")
    return {
        "wells.flow_kg_s": (
            np.maximum(
                case.over_time(wells, "min_kg_s"), supply - values("wells.reserve_down_kg_s")
            ),
            np.minimum(case.over_time(wells, "max_kg_s"), supply + values("wells.reserve_up_kg_s")),
        ),
        "gas_loads.relief_kg_s": (
            -values("gas_loads.reserve_down_kg_s"),
            np.minimum(served.clip(min=0) - shed, values("gas_loads.reserve_up_kg_s")),
        ),
        "gas_loads.shed_kg_s": (shed, shed),
        "gas_bids.flow_kg_s": (values("gas_bids.flow_kg_s"),) * 2,
    }


def _relief(real: Evidence) -> Floats:
    return real.at(
        real.case.table("gas_nodes"),
        real.case.table("gas_loads")["node"],
        real.values("gas_loads.relief_kg_s"),
    )


def _offers(plan: Evidence) -> Iterator[Finding]:
    for table in map(plan.case.table, ("wells", "gas_loads")):
        for way in ("up", "down"):
            held, price = (
                plan.values(f"{table.name}.reserve_{way}_kg_s"),
                plan.case.by_period(table, f"reserve_{way}_per_kg"),
            )
            yield Residual(
                "reserve_offers",
                table.ids,
                outside(held, 0, np.where(np.isnan(price), 0, np.inf), floor=1.0),
            )
            yield plan.cost("supply_reserves", 3600 * np.nan_to_num(price) * held)


def _within_reserves(real: Evidence) -> Iterator[Residual]:
    plan, loads = real.plan, real.case.table("gas_loads")
    relief, shed = real.values("gas_loads.relief_kg_s"), plan.values("gas_loads.shed_kg_s")
    for name, change in (
        ("wells", real.values("wells.flow_kg_s") - plan.values("wells.flow_kg_s")),
        ("gas_loads", relief),
    ):
        up, down = (plan.values(f"{name}.reserve_{way}_kg_s") for way in ("up", "down"))
        yield Residual("reserves", real.case.table(name).ids, outside(change, -down, up, floor=1.0))
    served = real.case.over_time(loads, "flow_kg_s").clip(min=0) - shed
    yield Residual("reserves", loads.ids, outside(relief, -np.inf, served, floor=1.0))
    flows = (flow.quantity for flow in real.case.flows("gas") if flow.table != "gas_storage")
    for name in ("gas_loads.shed_kg_s", *flows):
        ids = real.case.table(name.partition(".")[0]).ids
        yield Residual(
            "reserves", ids, outside(real.values(name), *[plan.values(name)] * 2, floor=1.0)
        )
