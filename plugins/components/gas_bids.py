"""Buyers of gas."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from iegs_framework.case import Column, Flow, TableSchema
from iegs_framework.plugin import Component

from .columns import AMOUNT, IN_SERVICE

if TYPE_CHECKING:
    from iegs_framework import Case
    from iegs_framework.modelling import Stage
    from iegs_framework.reading import Fault

SECONDS_PER_HOUR = 3600
BIDS = TableSchema(
    "gas_bids",
    "Buyers who take gas if it is worth their price. What they pay is a negative cost.",
    (
        Column("node", "Where it is connected", refers_to="gas_nodes", required=True),
        Column("max_kg_s", "Most that it takes", unit="kg/s", required=True, **AMOUNT),
        Column("price_per_kg", "What it pays", unit="/kg", required=True, default=0, varies=True),
        Column("min_kg_s", "Least that it takes", unit="kg/s", default=0, **AMOUNT),
        Column("profile", "Multiplier of both limits", refers_to="profiles"),
        Column("price_profile", "Multiplier of the price", refers_to="profiles"),
        IN_SERVICE,
    ),
    ordered=(("min_kg_s", "max_kg_s"),),
)


class GasBids(Component):
    name = "gas_bids"
    description = "Buyers who take gas if it is worth their price"
    tables = (BIDS,)
    networks = ("gas",)
    flows = (Flow("gas_bids.flow_kg_s", takes_from="node", label="gas bidders"),)

    def build(self, stage: Stage) -> None:
        """A buyer takes min ≤ f ≤ max, and pays 3600·price·f per hour."""
        gas, case, bids = stage.gas, stage.case, stage.case.table("gas_bids")
        lowest, highest = (case.over_time(bids, f"{end}_kg_s") for end in ("min", "max"))
        flow = gas.variable("gas_bids.flow_kg_s", bids.ids, lowest, highest, scale=gas.scale)
        gas.limit_to_built("gas_bids.flow_kg_s")
        price = gas.keyed(bids.ids, case.over_time(bids, "price_per_kg", "price_profile"))
        for bid, t in gas.each(bids):
            gas.withdraw(bid.node, t, flow[bid.id, t])
            gas.add_cost("gas_sales", -SECONDS_PER_HOUR * price[bid.id, t] * flow[bid.id, t])

    def faults(self, case: Case) -> Iterator[Fault]:
        bids = case.table("gas_bids")
        for bid, most in zip(bids, case.over_time(bids, "max_kg_s").T, strict=True):
            if most.min() < 0:
                yield bids.fault(bid.id, "profile", f"'{bid.profile}' must not be negative")

    def known_answer(self) -> tuple[dict[str, Any], float]:
        case = {
            "gas_nodes": {"a": {"p_min_bar": 30, "p_max_bar": 70}},
            "wells": {"s": {"node": "a", "max_kg_s": 50, "cost_per_kg": 0.2}},
            "gas_bids": {
                "keen": {"node": "a", "max_kg_s": 7, "price_per_kg": 0.5},
                "mean": {"node": "a", "max_kg_s": 9, "min_kg_s": 2, "price_per_kg": 0.1},
            },
        }
        return case, 3600 * (7 * (0.2 - 0.5) + 2 * (0.2 - 0.1))
