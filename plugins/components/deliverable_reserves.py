"""Upward reserve that counts only if the pipes can deliver its gas."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from iegs_framework.case import Column
from iegs_framework.plugin import Component

if TYPE_CHECKING:
    from collections.abc import Iterator

    from iegs_framework import Case
    from iegs_framework.modelling import Network, Stage
    from iegs_framework.reading import Fault

SECONDS_PER_HOUR = 3600
DELIVERABLE = Column(
    "deliverable",
    "What gas-fired units hold counts only if the pipes can deliver its gas",
    kind="flag",
    default=False,
)


class DeliverableReserves(Component):
    name = "deliverable_reserves"
    description = "A second state of the gas network, in which the upward reserves are called"
    columns = {"reserves": (DELIVERABLE,)}
    networks = ("power", "gas")
    day_ahead = True

    def build(self, stage: Stage) -> None:
        """Wells and stores may change, but nobody else gets less gas than the schedule gives."""
        case = stage.case
        with stage.alternative_gas("called") as gas:
            _burn_more(stage, gas)
            for plant, t in gas.each(case.table("p2g")):
                gas.inject(plant.gas_node, t, stage["p2g.flow_kg_s"][plant.id, t])
            for name in filter(gas.__contains__, ("gas_loads.shed_kg_s", "gas_bids.flow_kg_s")):
                for (id, t), amount in gas[name].items():
                    if amount.lb < amount.ub:
                        gas.constrain(f"{name}.as_planned", id, t, amount == stage[name][id, t])
            for flow in (flow for flow in case.flows("gas") if flow.quantity not in gas):
                table = case.table(flow.table)
                same = gas.quantity(flow.quantity, table.ids)
                for row, t in gas.each(table):
                    same[row.id, t] = stage[flow.quantity][row.id, t]
                    if node := getattr(row, flow.column):
                        gas.inject(node, t, flow.sign * same[row.id, t])

    def faults(self, case: Case) -> Iterator[Fault]:
        reserves = case.table("reserves")
        for reserve in reserves.where(reserves["deliverable"] & (reserves["direction"] != "up")):
            yield reserves.fault(reserve.id, "deliverable", "is for upward reserves only")

    def known_answer(self) -> tuple[dict[str, Any], float]:
        turbine = {"bus": "a", "p_max_mw": 100, "gas_node": "n", "fuel_kg_per_mwh": 180}
        terms = {"firm_per_kg": 0.1, "reserve_up_per_kg": 0.03, "reserve_down_per_kg": 0.01}
        pipe = {"from_node": "m", "to_node": "n"}
        case = {
            "buses": {"a": {}},
            "generators": {
                "turbine": turbine | {"contract": "h"},
                "coal": {"bus": "a", "p_max_mw": 100, "cost_per_mwh": 40},
            },
            "gas_contracts": {"h": terms},
            "loads": {"d": {"bus": "a", "p_mw": 50}},
            "gas_nodes": {id: {"p_min_bar": 30, "p_max_bar": 70} for id in "mn"},
            "pipes": {"p": pipe | {"length_km": 20, "diameter_m": 0.2, "friction": 0.01}},
            "wells": {"s": {"node": "m", "max_kg_s": 3, "cost_per_kg": 0.1}},
            "reserves": {"spin": {"direction": "up", "requirement_mw": 25, "deliverable": True}},
            "reserve_offers": {
                "one": {"reserve": "spin", "unit": "turbine", "cost_per_mwh": 1},
                "two": {"reserve": "spin", "unit": "coal", "cost_per_mwh": 9},
            },
        }
        # The well feeds 60 MW.
        return case, 50 * 180 * 0.1 + 10 * 1 + 15 * 9


def _burn_more(stage: Stage, gas: Network) -> None:
    """Each unit burns what it would if it made all the reserve that it holds from gas as well."""
    from iegs_framework.program import Square

    case, reserves = stage.case, stage.case.table("reserves")
    called, offers = set(reserves.where(reserves["deliverable"]).ids), defaultdict(list)
    for offer in case.table("reserve_offers"):
        if offer.reserve in called:
            offers[offer.unit].append(offer.id)
    fired = case.table("generators").where(case.table("generators")["gas_node"] != "")
    curved = fired.where((fired["fuel_quadratic"] > 0) & np.isin(fired.ids, [*offers]))
    scale, most = stage.power.scale, case.by_period(curved, "p_max_mw")
    output = gas.variable("generators.from_gas_mw", curved.ids, 0, most, scale=scale, report=False)
    squared = gas.variable("generators.p_squared", curved.ids, 0, scale=scale**2, report=False)
    for unit, t in gas.each(fired):
        key = unit.id, t
        held = sum(stage["reserve_offers.held_mw"][offer, t] for offer in offers.get(unit.id, ()))
        hourly = unit.fuel_kg_per_mwh * held
        if key in output:
            raised = stage["generators.from_gas_mw"][key] + held
            gas.constrain("generators.called", *key, output[key] == raised)
            gas.declare(Square, root=output[key], square=squared[key])
            hourly += unit.fuel_quadratic * (squared[key] - stage["generators.p_squared"][key])
        burn = stage["generators.fuel_kg_s"][key] + hourly / SECONDS_PER_HOUR
        gas.withdraw(unit.gas_node, t, burn)
