"""Checks of a plan, its contracts and every stored scenario."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from iegs_framework import Case
from iegs_framework.arrays import Floats
from iegs_framework.verification import Cost, Evidence, Finding, Residual, outside

from .delivery import Leeway, check_delivery
from .opgf import OpgfChecker
from .timed import Timed
from .unit_commitment import as_committed, check_commitment

OUTAGES = {
    "lines": ("p_mw",),
    "pipes": ("inflow_kg_s", "outflow_kg_s"),
    "compressors": ("inflow_kg_s",),
    "wells": ("flow_kg_s",),
}
UNCHANGING = tuple(
    f"{table}."
    for table in (
        "gas_nodes",
        "pipes",
        "compressors",
        "valves",
        "regulators",
        "resistors",
        "gas_storage",
    )
)
REAL_TIME_COSTS = {"power_shedding", "curtailment"}
PLANNED_COSTS = {"generation", "switching", *REAL_TIME_COSTS}


class RobustDispatchChecker(OpgfChecker):
    name = "robust_dispatch"
    description = "Both networks day ahead and in each scenario, contracts, and the set"

    def check(self, evidence: Evidence) -> Iterator[Finding]:
        if evidence.options.get("unit_commitment"):
            yield from check_commitment(evidence)
            evidence = as_committed(evidence)
        case = evidence.case
        plan = (
            evidence.on(case.with_values("gas_loads", shed_cost_per_kg=None))
            if case.table("gas_loads")
            else evidence
        )
        yield from keeping(PLANNED_COSTS, super().check(plan))
        yield from _purchases(plan)
        for scenario in evidence.summary["scenarios"]:
            real = plan.scenario(scenario["name"])
            findings = [*self._real_time(real, case)]
            yield from in_real_time(findings, scenario)
        for end in evidence.summary["ends"]:
            stage = plan.scenario(end)
            yield from in_real_time([*stage.check("gas", _gas_put_in(stage))], {"name": end})
        if evidence.summary["ends"]:
            yield from _range(plan)
        yield from evidence.check("uncertainty")

    def _real_time(self, real: Evidence, original: Case) -> Iterator[Finding]:
        gas_may_fail = any(real.has(f"{table}.available") for table in OUTAGES if table != "lines")
        left, idle = after_outages(real.on(original) if gas_may_fail else real)
        yield from idle
        yield from keeping({*REAL_TIME_COSTS, "gas_shedding"}, super().check(left))
        yield from trips(real)
        if real.options["contracts"] != "none":
            yield from burn_limits(real, purchases=real.options["contracts"] == "all")
        yield regulation(real)
        sold, made, terms = _p2g(real.plan), _p2g(real), _p2g_terms(real.case)
        paid = np.where(made > sold, terms["surplus_per_kg"], -terms["shortfall_per_kg"]) * (
            made - sold
        )
        yield Cost("p2g_deviation", float(paid.sum()))


class ResilienceChecker(RobustDispatchChecker):
    name = "resilience"
    description = "As for robust_dispatch, with each attack's elements out and with trips"


def after_outages(real: Evidence) -> tuple[Evidence, list[Residual]]:
    """The scenario on what is left of the networks, and that the lost elements carry nothing."""
    case, idle = real.case, []
    for table, flows in OUTAGES.items():
        if real.has(f"{table}.available"):
            ids, out = real.case.table(table).ids, real.values(f"{table}.available") < 0.5
            idle += [Residual("outages", ids, out * real.values(f"{table}.{f}")) for f in flows]
            case = case.with_values(table, np.array(ids)[out[0]].tolist(), in_service=False)
    return real.on(case), idle


def in_real_time(findings: list[Finding], scenario: dict[str, Any]) -> Iterator[Finding]:
    """A scenario's findings as part of the whole result's."""
    name, total = scenario["name"], 0.0
    for finding in findings:
        if isinstance(finding, Residual):
            yield replace(
                finding,
                law=f"real_time_{finding.law}",
                ids=[f"{id} ({name})" for id in finding.ids],
            )
        elif "weight" in scenario:
            total += finding.amount
            yield Cost(f"real_time_{finding.kind}", scenario["weight"] * finding.amount)
    if "cost" in scenario:
        known = {finding.kind for finding in findings if isinstance(finding, Cost)}
        claimed = scenario["cost"] - sum(
            v for kind, v in scenario["costs"].items() if kind not in known
        )
        yield Residual(
            "real_time_cost", [str(name)], np.array([[(claimed - total) / max(abs(total), 1)]])
        )


def by_contract(case: Case, per_unit: Floats) -> Floats:
    """kg/s by unit as kg by contract."""
    units, contracts = case.table("generators"), case.table("gas_contracts")
    member = np.equal.outer(units["contract"], np.array(contracts.ids, object)).astype(float)
    return np.asarray(3600 * case.settings.period_hours * per_unit @ member)


def contract_size(evidence: Evidence) -> float:
    """What the gas-fired units can burn in a period, against which contracts are measured."""
    units = evidence.case.table("generators")
    return max(
        np.nansum(units["p_max_mw"] * units["fuel_kg_per_mwh"])
        * evidence.case.settings.period_hours,
        1.0,
    )


def reserves(plan: Evidence) -> Iterator[Residual]:
    ids, size = plan.case.table("gas_contracts").ids, contract_size(plan)
    burn = by_contract(plan.case, plan.values("generators.fuel_kg_s"))
    yield Residual("contracts", ids, (plan.values("gas_contracts.firm_kg") - burn) / size)
    for way in ("up", "down"):
        yield Residual(
            "contracts", ids, plan.values(f"gas_contracts.reserve_{way}_kg").clip(max=0) / size
        )


def burn_limits(real: Evidence, *, purchases: bool) -> Iterator[Finding]:
    contracts, size = Timed(real.case, "gas_contracts"), contract_size(real)
    counted = real.values("generators.fuel_kg_s") + real.given("generators.unburnt_kg_s", 0.0)
    room, traded = {}, {}
    for way in ("up", "down"):
        bought, price = (
            real.values(f"gas_contracts.realtime_{way}_kg"),
            contracts[f"realtime_{way}_per_kg"],
        )
        most = np.where(np.isfinite(price) & purchases, np.inf, 0)
        yield Residual("contracts", contracts.ids, outside(bought, 0, most, floor=size))
        yield Cost("gas", float((np.nan_to_num(price) * bought).sum()))
        room[way] = real.plan.values(f"gas_contracts.reserve_{way}_kg") + bought
        traded[way] = bought
    extra = by_contract(real.case, counted) - real.plan.values("gas_contracts.firm_kg")
    yield Residual(
        "contracts", contracts.ids, outside(extra, -room["down"], room["up"], floor=size)
    )
    called = extra - traded["up"] + traded["down"]
    refunded = np.maximum(called, -real.plan.values("gas_contracts.reserve_down_kg"))
    yield called_gas(real.case, np.where(contracts["returned_per_kg"] > 0, refunded, called))


def called_gas(case: Case, kg: Floats) -> Cost:
    """Of so much more than the firm gas, or less, by period and contract."""
    contracts = Timed(case, "gas_contracts")
    price = np.where(kg > 0, contracts["called_per_kg"], contracts["returned_per_kg"])
    return Cost("called_gas", float((price * kg).sum()))


def regulation(real: Evidence) -> Cost:
    units = Timed(real.case, "generators")
    change = real.values("generators.p_mw") - real.plan.values("generators.p_mw")
    paid = units["up_cost_per_mwh"] * change.clip(min=0) - units["down_cost_per_mwh"] * change.clip(
        max=0
    )
    return real.cost("regulation", paid[:, units["gas_node"] == ""])


def trips(real: Evidence) -> Iterator[Residual]:
    units = Timed(real.case, "generators")
    forced = (1 - real.given("generators.available", 1.0)) * real.case.commitment
    if not real.has("generators.tripped"):
        if forced.any():
            yield Residual("trips", units.ids, forced)
        return
    tripped = real.values("generators.tripped")
    allowed = real.case.commitment if real.options.get("trips") else forced
    yield Residual("trips", units.ids, tripped - np.clip(np.round(tripped), forced, allowed))
    least, most = (
        np.nan_to_num(
            units["fuel_kg_per_h"] + units["fuel_kg_per_mwh"] * p + units["fuel_quadratic"] * p**2
        )
        * tripped
        / 3600
        for p in (units["p_min_mw"], units["p_max_mw"])
    )
    yield Residual(
        "trips", units.ids, outside(real.values("generators.unburnt_kg_s"), least, most, floor=1.0)
    )


def keeping(kinds: set[str], findings: Iterator[Finding]) -> Iterator[Finding]:
    return (
        finding
        for finding in findings
        if isinstance(finding, Residual) or finding.always or finding.kind in kinds
    )


def _purchases(plan: Evidence) -> Iterator[Finding]:
    yield from reserves(plan)
    contracts = Timed(plan.case, "gas_contracts")
    for kind, name in (
        ("firm_gas", "firm"),
        ("gas_reserves", "reserve_up"),
        ("gas_reserves", "reserve_down"),
    ):
        yield Cost(
            kind,
            float((contracts[f"{name}_per_kg"] * plan.values(f"gas_contracts.{name}_kg")).sum()),
        )
    yield Cost("p2g_sales", -float((_p2g_terms(plan.case)["sale_per_kg"] * _p2g(plan)).sum()))


def _p2g(evidence: Evidence) -> Floats:
    """The kg made under each shared contract, and then by each plant that has none."""
    plants, shared = evidence.case.table("p2g"), evidence.case.table("p2g_contracts")
    made = (
        evidence.values("p2g.p_mw")
        * plants["yield_kg_per_mwh"]
        * evidence.case.settings.period_hours
    )
    member = np.equal.outer(plants["contract"], np.array(shared.ids, object)).astype(float)
    return np.hstack([made @ member, made * (1 - member.sum(axis=1))])


def _p2g_terms(case: Case) -> dict[str, Floats]:
    names = ("sale_per_kg", "shortfall_per_kg", "surplus_per_kg")
    return {
        name: np.hstack([Timed(case, table)[name] for table in ("p2g_contracts", "p2g")])
        for name in names
    }


def _gas_put_in(stage: Evidence) -> Floats:
    units, plants, nodes = map(stage.case.table, ("generators", "p2g", "gas_nodes"))
    made = stage.at(nodes, plants["gas_node"], stage.values("p2g.flow_kg_s"))
    return made - stage.at(nodes, units["gas_node"], stage.values("generators.fuel_kg_s"))


def _from_the_power_side(stage: Evidence) -> Floats:
    """With the flows of the components that touch both networks."""
    return _gas_put_in(stage) + stage.coupled("gas")


def _range(plan: Evidence) -> Iterator[Residual]:
    """The range of burn between the two ends: that scenarios keep to it, and that it is proven."""
    high, low = (_from_the_power_side(plan.scenario(end)) for end in ("high_end", "low_end"))
    least, most = np.minimum(high, low), np.maximum(high, low)
    if plan.summary.get("confined"):
        size = max(np.abs(least).sum(axis=1).max(), np.abs(most).sum(axis=1).max(), 1.0)
        for scenario in plan.summary["scenarios"]:
            beyond = outside(
                _from_the_power_side(plan.scenario(scenario["name"])), least, most, floor=size
            )
            yield Residual("range_of_burn", plan.case.table("gas_nodes").ids, beyond)
    yield from delivered(plan, least, most)


def delivered(
    plan: Evidence, least: Floats, most: Floats, leeway: Leeway | None = None
) -> Iterator[Residual]:
    """A certificate knows values by period of supplies alone, so with others it proves nothing."""
    unknown = [
        name for name in plan.case.to_frames() if name.startswith(UNCHANGING) and "cost" not in name
    ]
    for residual in check_delivery(plan, least, most, leeway):
        if unknown:
            yield Residual("delivery_certificate", unknown[:1], np.ones((1, 1)))
            return
        yield residual
