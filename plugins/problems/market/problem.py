"""The problem `market`."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field

from iegs_framework import InputError
from iegs_framework.plugin import Problem, StudyPath, Uncertainty
from iegs_framework.solving import Answer, Quantity

from ..certificates import with_checkable_certificate
from ..cheap_calls import note_cheap_calls
from ..contracts import REAL_TIME_COSTS, add_regulation, buyers, pay_for_call, require_terms
from ..couplings import SECONDS_PER_HOUR, add_couplings
from .accounts import electricity_answer, gas_answer, gas_price_tables, settlement
from .electricity import ElectricityMarket, for_plans
from .game import TwoMarkets, clearing_context
from .gas import GasMarket
from .gas_reserves import add_gas_reserves, fix_directions
from .messages import CONTRACTED, GAS_PRICES, P2G_DEMAND, POWER_PRICE, given_messages

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.modelling import Stage
    from iegs_framework.solving import Job

NO_SHEDDING_COST = 10.0  # per kg, for the penalties of a case in which no gas load has one


class Market(Problem):
    name = "market"
    description = (
        "The prices at which neither the electricity nor the gas market would change its mind"
    )
    two_stages = True

    clearing: Literal["both", "electricity", "gas", "central"] = Field(
        "both",
        description="Which markets clear: both, in equilibrium; electricity or gas alone, at "
        "given prices; or central, one operator for both networks, who is compared "
        "with the markets",
    )
    deterministic: bool = Field(
        False, description="Clear for the forecast alone, whatever the uncertainty"
    )
    fixed_directions: bool = Field(
        False, description="Let gas flow only from a pipe's from_node to its to_node"
    )
    messages: StudyPath | None = Field(
        None,
        description="If one market clears alone: a result folder that holds the other's prices "
        "and quantities",
    )
    given: dict[str, dict[str, float | list[float]]] = Field(
        {},
        description="Or those prices and quantities themselves, by table name and id: one value, "
        "or one for each period",
    )
    unmet_per_kg: float | None = Field(
        None,
        gt=0,
        description="What the gas market pays for contracted gas that it cannot deliver; by "
        "default the highest cost of shedding gas",
    )
    imbalance_per_kg: float | None = Field(
        None,
        gt=0,
        description="What it pays for gas that it cannot balance in real time; by default twice "
        "unmet_per_kg",
    )

    def example_keys(self) -> dict[str, Any]:
        return {"uncertainty": {"name": "box", "deviation": 0.2}}

    def solve(self, job: Job) -> Answer:
        require_terms(job.case)
        compressors = job.case.table("compressors")
        if faults := [
            compressors.fault(c.id, "bus", "the markets trade no power for compressors")
            for c in compressors
            if c.bus
        ]:
            raise InputError(*faults)
        if self.deterministic:
            calm = job.context.registry.create(Uncertainty, {"name": "box", "deviation": 0})  # type: ignore[type-abstract]
            job = replace(job, uncertainty=calm)
        if self.clearing != "gas":
            _refuse_failing_equipment(job)
        told = given_messages(job.case, self.messages, self.given)
        if self.clearing == "gas":
            return self._gas_alone(job, told)
        if self.clearing == "electricity":
            answer = markets = self._electricity_alone(job, told)
        else:
            markets = self._equilibrium(job, told)
            answer = self._centrally(job, markets) if self.clearing == "central" else markets
        note_cheap_calls(answer, job, markets)
        return answer

    def _equilibrium(self, job: Job, told: dict[str, Floats]) -> Answer:
        case, hours = job.case, job.case.settings.period_hours
        opening = _joined(told, GAS_PRICES), hours * told[P2G_DEMAND].ravel()
        game = TwoMarkets(ElectricityMarket(job), self._gas_market(job), opening, hours)
        found = job.equilibrate(game)
        if not found.clearings:
            job.context.note("no schedule with prices was found for one of the two markets")
            return Answer(details={"worst_case": None, "rounds": found.rounds})
        power, gas = (
            electricity_answer(game.power, found.clearings[0], case),
            gas_answer(game.gas, found.clearings[1], case),
        )
        tables, costs = gas.quantities | power.quantities, power.costs | gas.costs
        owed = (
            found.clearings[1].prices @ found.clearings[0].demand
            - found.clearings[0].prices @ found.clearings[1].demand
        )
        if found.clearings[1].shortfall > 1e-5:
            job.context.note("the gas market is left with an unmet contract or an imbalance")
        details = {
            **power.details,
            **gas.details,
            "converged": found.reached,
            "rounds": found.rounds,
            "markets": {
                "electricity": {"cost": sum(power.costs.values()), "net_payment": float(owed)},
                "gas": {"cost": sum(gas.costs.values()), "net_payment": -float(owed)},
            },
            "settlement": settlement(case, tables, costs),
            "penalties": self._penalties(job),
        }
        status = "equilibrium" if found.reached else "not_converged"
        answer = Answer(tables, costs, details=details, status=status)
        return _with_notes_on_delivery(answer, job, game.gas)

    def _electricity_alone(self, job: Job, told: dict[str, Floats]) -> Answer:
        market, prices = ElectricityMarket(job), _joined(told, GAS_PRICES)
        supply = job.case.settings.period_hours * told[P2G_DEMAND].ravel()
        if (clearing := market.clear(prices, supply, clearing_context(job.context))) is None:
            return Answer(infeasible=market.last.bound == np.inf, details={"worst_case": None})
        answer = electricity_answer(market, clearing, job.case)
        tables = answer.quantities | gas_price_tables(prices, job.case)
        return replace(
            answer,
            quantities=tables,
            costs=answer.costs | {"gas_purchases": float(prices @ clearing.demand)},
        )

    def _gas_alone(self, job: Job, told: dict[str, Floats]) -> Answer:
        market, buses = self._gas_market(job), job.case.table("buses")
        prices = told[POWER_PRICE][:, buses.positions(job.case.table("p2g")["bus"])].ravel()
        if (
            clearing := market.clear(
                prices,
                _joined(told, CONTRACTED),
                replace(job.context, wants_duals=True),
            )
        ) is None:
            return Answer(
                infeasible=market.last.outcome == "infeasible", details={"worst_case": None}
            )
        answer = _with_notes_on_delivery(gas_answer(market, clearing, job.case), job, market)
        return replace(
            answer,
            quantities=answer.quantities | {POWER_PRICE: Quantity(buses.ids, told[POWER_PRICE])},
            costs=answer.costs | {"power_purchases": float(prices @ clearing.demand)},
            details={**answer.details, "penalties": self._penalties(job)},
        )

    def _centrally(self, job: Job, markets: Answer) -> Answer:
        """One operator needs gas reserves only for the burn that the wind really calls for."""
        plan = job.stage("day_ahead")
        real = job.recourse(plan)
        real.power.ignore_costs(keep=REAL_TIME_COSTS)
        real.gas.ignore_costs()
        for stage in (plan, real):
            job.power.build(stage.power)
            job.gas.build(stage.gas)
            add_couplings(stage)
            if self.fixed_directions:
                fix_directions(stage)
        add_regulation(plan, real)
        add_gas_reserves(plan, real)
        _pay_for_changed_burn(plan, real)
        for (id, t), intake in real["p2g.p_mw"].items():
            real.constrain("p2g.as_planned", id, t, intake == plan["p2g.p_mw"][id, t])
        answer = for_plans(job).solve_stages(job.compile_stages(real))
        difference = None
        if answer.quantities and markets.status == "equilibrium":
            difference = sum(markets.costs.values()) - sum(answer.costs.values())
        return replace(answer, details={**answer.details, "welfare_difference": difference})

    def _gas_market(self, job: Job) -> GasMarket:
        penalties = self._penalties(job)
        return GasMarket(
            job,
            (penalties["unmet"], penalties["imbalance"]),
            fixed_directions=self.fixed_directions,
        )

    def _penalties(self, job: Job) -> dict[str, float]:
        highest = float(
            np.nan_to_num(job.case.by_period(job.case.table("gas_loads"), "shed_cost_per_kg")).max(
                initial=0
            )
        )
        unmet = self.unmet_per_kg or highest or NO_SHEDDING_COST
        return {"unmet": unmet, "imbalance": self.imbalance_per_kg or 2 * (highest or unmet)}


def _refuse_failing_equipment(job: Job) -> None:
    """No unit trips in a market, and the gas market plans only for the use of its reserves."""
    tables = ("generators", "pipes", "compressors", "wells")
    if failing := [table for table in tables if f"{table}.available" in job.uncertain]:
        raise InputError(
            f"the market cannot plan for the loss of {' or '.join(failing)}, only for that of "
            "lines; use the problem resilience"
        )


def _pay_for_changed_burn(plan: Stage, real: Stage) -> None:
    """One operator needs no contracts, but gas that is called costs it what it costs a market."""
    units = buyers(plan.case)
    burnt, planned = real["generators.fuel_kg_s"], plan["generators.fuel_kg_s"]
    for contract, t in real.each(plan.case.table("gas_contracts")):
        more = sum(burnt[unit, t] - planned[unit, t] for unit in units[contract.id])
        pay_for_call(real, contract, t, SECONDS_PER_HOUR * plan.hours * more)


def _with_notes_on_delivery(answer: Answer, job: Job, market: GasMarket) -> Answer:
    if answer.details["worst_case"] == "envelope":
        job.context.note(
            "the gas market meets the uses of its reserves that were found to be hardest, but it "
            "is not proven to meet every use"
        )
    return with_checkable_certificate(answer, job, market.staged)


def _joined(told: dict[str, Floats], names: tuple[str, ...]) -> Floats:
    return np.concatenate([told[name].ravel() for name in names])
