"""Direct-current links, whose flow is chosen and does not follow the angles."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from iegs_framework.case import Column, Flow, TableSchema
from iegs_framework.plugin import Component

from .columns import IN_SERVICE

if TYPE_CHECKING:
    from collections.abc import Iterator

    from iegs_framework import Case
    from iegs_framework.arrays import Floats
    from iegs_framework.modelling import Stage
    from iegs_framework.reading import Fault

ENDS = ("from", "to")
LINKS = TableSchema(
    "dc_links",
    "Direct-current links. What arrives is what is sent, less the losses, whichever way it flows.",
    (
        Column("from_bus", "Where positive flow is sent", refers_to="buses", required=True),
        Column("to_bus", "Where positive flow arrives", refers_to="buses", required=True),
        Column("max_mw", "Most that is sent", unit="MW", required=True, varies=True),
        Column(
            "min_mw", "Least, negative if sent backwards; blank: −max_mw", unit="MW", varies=True
        ),
        Column(
            "loss_fraction",
            "Share lost of what is sent",
            unit="share",
            default=0,
            at_least=0,
            below=1,
        ),
        Column("loss_mw", "Lost whenever it is in service", unit="MW", default=0, at_least=0),
        Column("cost_per_mwh", "Cost of what is sent", unit="/MWh", default=0, varies=True),
        *(
            Column(
                f"q_{end}_{side}_mvar",
                f"{word} reactive output at `{end}_bus`",
                unit="Mvar",
                default=0,
                varies=True,
            )
            for end in ENDS
            for side, word in (("min", "Lowest"), ("max", "Highest"))
        ),
        IN_SERVICE,
    ),
    ordered=(("min_mw", "max_mw"), *((f"q_{end}_min_mvar", f"q_{end}_max_mvar") for end in ENDS)),
    distinct=(("from_bus", "to_bus"),),
)


class DcLinks(Component):
    name = "dc_links"
    description = "Direct-current links between buses, within an island or between two"
    tables = (LINKS,)
    flows = (
        Flow("dc_links.p_mw", takes_from="from_bus", label="DC links", reversible=True),
        Flow("dc_links.p_to_mw", takes_from="to_bus", label="DC links", reversible=True),
    )

    def build(self, stage: Stage) -> None:
        """The two ends take in p + p_to = loss_mw + loss_fraction·sent.

        `forward` and `backward` are what either end sends beyond its part of the standing loss.
        The converters' reactive power is left to the power models that have any.
        """
        from iegs_framework.program import Exclusive

        case, power, links = stage.case, stage.power, stage.case.table("dc_links")
        ids, working = links.ids, case.by_period(links, "in_service")
        low, high = (working * limit for limit in _range(case))
        standing, both_ways = working * links["loss_mw"], (low < 0) & (high > 0)
        shared = np.where(both_ways, standing / (2 - links["loss_fraction"]), 0)
        forward, backward = (
            stage.variable(name, ids, *np.maximum(limits, 0), scale=power.scale, report=False)
            for name, limits in (
                ("dc_links.forward_mw", (low, high - shared)),
                ("dc_links.backward_mw", (-high, -low - shared)),
            )
        )
        idle_from = stage.keyed(ids, np.where(both_ways, shared, standing * (low < 0)))
        idle_to = stage.keyed(ids, np.where(both_ways, shared, standing * (low >= 0)))
        sent = stage.variable("dc_links.sent_mw", ids, 0, np.maximum(high, -low), scale=power.scale)
        p_from, p_to = (stage.quantity(flow.quantity, ids) for flow in self.flows)
        stage.limit_to_built("dc_links.forward_mw")
        stage.limit_to_built("dc_links.backward_mw")
        built = stage.built(links)
        for link, t in stage.each(links):
            key, arrives, exists = (link.id, t), 1 - link.loss_fraction, built[link.id]
            p_from[key] = exists * idle_from[key] + forward[key] - arrives * backward[key]
            p_to[key] = exists * idle_to[key] + backward[key] - arrives * forward[key]
            power.withdraw(link.from_bus, t, p_from[key])
            power.withdraw(link.to_bus, t, p_to[key])
            both = forward[key] + backward[key] + exists * min(idle_from[key], idle_to[key])
            stage.constrain("dc_links.sent", *key, sent[key] == both)
            stage.add_cost("transfer", link.cost_per_mwh * sent[key])
            if forward[key].ub and backward[key].ub:
                stage.declare(Exclusive, first=forward[key], second=backward[key])

    def faults(self, case: Case) -> Iterator[Fault]:
        links, (low, high) = case.table("dc_links"), _range(case)
        working = case.by_period(links, "in_service")
        weak = (low < 0) & (high > 0) & (np.minimum(high, -low) < links["loss_mw"])
        for wrong, column, message in (
            (low > high, "max_mw", "is negative, so min_mw needs a value"),
            (weak, "loss_mw", "is more than the link may send one way; set that limit to 0"),
        ):
            for link in links.where((wrong & working).any(axis=0)):
                yield links.fault(link.id, column, message)

    def known_answer(self) -> tuple[dict[str, Any], float]:
        link = {"from_bus": "b", "to_bus": "a", "max_mw": 20, "cost_per_mwh": 2}
        case = {
            "buses": {"a": {}, "b": {}},
            "generators": {
                "cheap": {"bus": "a", "p_max_mw": 50, "cost_per_mwh": 10},
                "dear": {"bus": "b", "p_max_mw": 50, "cost_per_mwh": 40},
            },
            "loads": {"d": {"bus": "b", "p_mw": 30}},
            "dc_links": {"cable": link | {"loss_fraction": 0.05, "loss_mw": 1}},
        }
        return case, 20 * (10 + 2) + 40 * (30 - (20 * 0.95 - 1))


def _range(case: Case) -> tuple[Floats, Floats]:
    links = case.table("dc_links")
    low, high = (case.by_period(links, f"{side}_mw") for side in ("min", "max"))
    return np.where(np.isnan(low), -high, low), high
