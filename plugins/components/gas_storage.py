"""Stores of gas."""

from __future__ import annotations

from math import inf, isnan
from typing import TYPE_CHECKING, Any

import numpy as np

from iegs_framework.case import Column, Flow, TableSchema
from iegs_framework.plugin import Component

from .columns import AMOUNT, IN_SERVICE

if TYPE_CHECKING:
    from iegs_framework.modelling import Stage

SECONDS_PER_HOUR = 3600
STORES = TableSchema(
    "gas_storage",
    "Stores, which end the horizon at least as full as they began it.",
    (
        Column("node", "Where it is connected", refers_to="gas_nodes", required=True),
        Column("capacity_kg", "Highest level", unit="kg", required=True, **AMOUNT),
        Column("min_kg", "Lowest level", unit="kg", default=0, **AMOUNT),
        Column("initial_kg", "Level at the start; blank: cyclic", unit="kg", at_least=0),
        Column("injection_max_kg_s", "Fastest filling", unit="kg/s", default=inf, **AMOUNT),
        Column("withdrawal_max_kg_s", "Fastest emptying", unit="kg/s", default=inf, **AMOUNT),
        Column("cost_per_kg", "Cost of gas withdrawn", unit="/kg", default=0, **AMOUNT),
        IN_SERVICE,
    ),
    ordered=(("min_kg", "capacity_kg"), ("initial_kg", "capacity_kg")),
)


class GasStorage(Component):
    name = "gas_storage"
    description = "Stores that move gas from one period to another"
    tables = (STORES,)
    networks = ("gas",)
    flows = (
        Flow("gas_storage.withdrawal_kg_s", feeds="node", label="gas storage"),
        Flow("gas_storage.injection_kg_s", takes_from="node", label="gas storage"),
    )

    def build(self, stage: Stage) -> None:
        """level_t = level_(t−1) + (injection − withdrawal)·Δt, in kg.

        The horizon is cyclic, or starts at the initial level and ends no lower.
        """
        gas, stores = stage.gas, stage.case.table("gas_storage")
        seconds, last = SECONDS_PER_HOUR * gas.hours, gas.periods[-1]
        limits = [gas.case.by_period(stores, name) for name in ("min_kg", "capacity_kg")]
        level = gas.variable("gas_storage.level_kg", stores.ids, *limits, scale=gas.scale * seconds)
        window, initial = gas.window, stores["initial_kg"]
        start = window.past("gas_storage.level_kg", stores.ids)[-1] if window.start else initial
        # No period can move more than the store holds, which bounds rates that have no limit.
        whole_store = np.fmax(limits[1].max(axis=0), start) / seconds
        least = np.where(
            np.isnan(initial), window.opening("gas_storage.level_kg", stores.ids), initial
        )
        if window.share < 1:  # Before the last window, it refills as far as its limits let it.
            most, rates = start, gas.case.over_time(stores, "injection_max_kg_s", "")
            for rate, capacity in zip(rates, limits[1], strict=True):
                most = np.fmin(most + seconds * rate, capacity)
            least = np.minimum(least, most)
        starts, ends = (dict(zip(stores.ids, a.tolist(), strict=True)) for a in (start, least))
        injection, withdrawal = (
            gas.variable(
                f"gas_storage.{way}_kg_s",
                stores.ids,
                0,
                np.minimum(gas.case.over_time(stores, f"{way}_max_kg_s", ""), whole_store),
                scale=gas.scale,
            )
            for way in ("injection", "withdrawal")
        )
        for name in ("level_kg", "injection_kg_s", "withdrawal_kg_s"):
            gas.limit_to_built(f"gas_storage.{name}")
        built = gas.built(stores)
        for store, t in gas.each(stores):
            key = store.id, t
            if (before := gas.previous(t)) is not None:
                opening = level[store.id, before]
            elif isnan(starts[store.id]):
                opening = gas.opening("gas_storage", store.id, level[store.id, last])
            else:
                opening = starts[store.id] * built[store.id]
                refilled = level[store.id, last] >= ends[store.id] * built[store.id]
                gas.constrain("gas_storage.refill", store.id, last, refilled)
            if t == last:
                gas.closing("gas_storage", store.id, level[key])
            filling = injection[key] - withdrawal[key]
            gas.constrain("gas_storage.inventory", *key, level[key] == opening + seconds * filling)
            gas.withdraw(store.node, t, filling)
            gas.add_cost("storage", SECONDS_PER_HOUR * store.cost_per_kg * withdrawal[key])

    def known_answer(self) -> tuple[dict[str, Any], float]:
        well = {"node": "a", "max_kg_s": 50, "cost_per_kg": 0.1, "cost_profile": "price"}
        case = {
            "profiles": {"price": [1, 3]},
            "gas_nodes": {"a": {"p_min_bar": 30, "p_max_bar": 70}},
            "wells": {"s": well},
            "gas_storage": {"cave": {"node": "a", "capacity_kg": 4 * 3600, "cost_per_kg": 0.01}},
            "gas_loads": {"q": {"node": "a", "flow_kg_s": 10}},
        }
        return case, 3600 * (14 * 0.1 + 6 * 0.3 + 4 * 0.01)
