"""Stores of electric energy."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from iegs_framework.case import Column, Flow, TableSchema
from iegs_framework.plugin import Component

from .columns import AMOUNT, IN_SERVICE

if TYPE_CHECKING:
    from collections.abc import Iterator

    from iegs_framework import Case
    from iegs_framework.arrays import Floats
    from iegs_framework.modelling import Stage
    from iegs_framework.reading import Fault

LIMIT: dict[str, Any] = {"required": True, **AMOUNT}
EFFICIENCY: dict[str, Any] = {"unit": "share", "default": 1, "above": 0, "at_most": 1}
STORES = TableSchema(
    "storage_units",
    "Batteries, and pumped and reservoir hydro.",
    (
        Column("bus", "Where it is connected", refers_to="buses", required=True),
        Column("capacity_mwh", "Highest level", unit="MWh", **LIMIT),
        Column("charge_max_mw", "Most that it takes from the grid", unit="MW", **LIMIT),
        Column("discharge_max_mw", "Most that it gives to the grid", unit="MW", **LIMIT),
        Column("min_mwh", "Lowest level", unit="MWh", default=0, at_least=0, varies=True),
        Column("initial_mwh", "Level at the start; blank: cyclic", unit="MWh", at_least=0),
        Column("final_mwh", "Lowest level at the end; blank: the initial", unit="MWh", at_least=0),
        Column("charge_efficiency", "Energy stored over energy taken", **EFFICIENCY),
        Column("discharge_efficiency", "Energy given over energy drawn", **EFFICIENCY),
        Column("loss_per_h", "Share of the level lost in an hour", default=0, at_least=0, below=1),
        Column("inflow_mw", "Natural inflow", unit="MW", default=0, at_least=0, varies=True),
        Column("profile", "Multiplier of the inflow", refers_to="profiles"),
        Column("cost_per_mwh", "Cost of discharge", unit="/MWh", default=0, varies=True),
        Column("simultaneous", "May charge and discharge at once", kind="flag", default=False),
        IN_SERVICE,
    ),
    ordered=(
        ("min_mwh", "capacity_mwh"),
        ("initial_mwh", "capacity_mwh"),
        ("final_mwh", "capacity_mwh"),
    ),
)


class StorageUnits(Component):
    name = "storage_units"
    description = "Batteries and hydro plants, which move energy from one period to another"
    tables = (STORES,)
    flows = (
        Flow("storage_units.discharge_mw", feeds="bus", label="storage"),
        Flow("storage_units.charge_mw", takes_from="bus", label="storage"),
    )

    def build(self, stage: Stage) -> None:
        """level_t = (1 − loss)^Δt·level_(t−1) + Δt·(η·charge − discharge/η + inflow − spill)."""
        from iegs_framework.program import Exclusive

        case, power, stores = stage.case, stage.power, stage.case.table("storage_units")
        ids, hours, working = stores.ids, stage.hours, case.by_period(stores, "in_service")
        limits = (case.by_period(stores, name) for name in ("min_mwh", "capacity_mwh"))
        level = stage.variable("storage_units.level_mwh", ids, *limits, scale=power.scale * hours)
        charge, discharge = (
            stage.variable(
                f"storage_units.{way}_mw",
                ids,
                0,
                working * case.by_period(stores, f"{way}_max_mw"),
                scale=power.scale,
            )
            for way in ("charge", "discharge")
        )
        inflows = case.over_time(stores, "inflow_mw", outages=False)
        spill = stage.variable("storage_units.spill_mw", ids, 0, inflows, scale=power.scale)
        for name in ("level_mwh", "charge_mw", "discharge_mw", "spill_mw"):
            stage.limit_to_built(f"storage_units.{name}")
        inflow, built = stage.keyed(ids, inflows), stage.built(stores)
        for store, t in stage.each(stores):
            key = store.id, t
            kept = (1 - store.loss_per_h) ** hours * _level_before(stage, store, t, built[store.id])
            gain = (
                store.charge_efficiency * charge[key] + inflow[key] * built[store.id] - spill[key]
            )
            gain -= discharge[key] / store.discharge_efficiency
            stage.constrain("storage_units.inventory", *key, level[key] == kept + hours * gain)
            if charge[key].ub and discharge[key].ub and not store.simultaneous:
                stage.declare(Exclusive, first=charge[key], second=discharge[key])
            power.inject(store.bus, t, discharge[key] - charge[key])
            stage.add_cost("discharge", store.cost_per_mwh * discharge[key])
        for store, least in zip(stores, _least_at_the_end(stage).tolist(), strict=True):
            last = level[store.id, stage.periods[-1]]
            if least and not stage.earlier:
                refilled = last >= least * built[store.id]
                stage.constrain("storage_units.refill", store.id, stage.periods[-1], refilled)
            stage.closing("storage_units", store.id, last)

    def faults(self, case: Case) -> Iterator[Fault]:
        stores = case.table("storage_units")
        for store, inflow in zip(
            stores, case.over_time(stores, "inflow_mw", outages=False).T, strict=True
        ):
            if np.any(inflow < 0):
                yield stores.fault(store.id, "profile", f"'{store.profile}' must not be negative")

    def known_answer(self) -> tuple[dict[str, Any], float]:
        coal = {"bus": "a", "p_max_mw": 50, "cost_per_mwh": 10, "cost_profile": "price"}
        battery = {"bus": "a", "capacity_mwh": 4, "charge_max_mw": 9, "discharge_max_mw": 9}
        battery |= {"charge_efficiency": 0.8, "discharge_efficiency": 0.9, "cost_per_mwh": 1}
        dam = {"bus": "a", "capacity_mwh": 7, "charge_max_mw": 0, "discharge_max_mw": 2}
        case = {
            "profiles": {"price": [1, 5]},
            "buses": {"a": {}},
            "generators": {"coal": coal},
            "loads": {"d": {"bus": "a", "p_mw": 20}},
            "storage_units": {"battery": battery, "dam": dam | {"initial_mwh": 5, "inflow_mw": 3}},
        }
        return case, 10 * (18 + 4 / 0.8) + 50 * (18 - 4 * 0.9) + 4 * 0.9


def _least_at_the_end(stage: Stage) -> Floats:
    """The final level, or else the one with which the horizon opened.

    Before the last window of a rolling horizon, it is the level on a straight line between those
    two, or as near to it as the store can come.
    """
    case, window, stores = stage.case, stage.window, stage.case.table("storage_units")
    initial, final = stores["initial_mwh"], stores["final_mwh"]
    cyclic = window.opening("storage_units.level_mwh", stores.ids)
    opened = np.where(np.isnan(initial), cyclic, initial)
    least = np.fmax(final, np.where(np.isnan(initial + final), opened, 0))
    if window.share < 1:
        passed = (window.start + len(stage.periods)) / len(window.horizon.periods)
        least = np.where(np.isnan(initial), least, initial + passed * (least - initial))
        most = window.past("storage_units.level_mwh", stores.ids)[-1] if window.start else initial
        gains = stores["charge_efficiency"] * case.over_time(stores, "charge_max_mw", "")
        gains += case.over_time(stores, "inflow_mw", outages=False)
        for gain, capacity in zip(gains, case.by_period(stores, "capacity_mwh"), strict=True):
            kept = (1 - stores["loss_per_h"]) ** stage.hours * most
            most = np.fmin(kept + stage.hours * gain, capacity)
        least = np.minimum(least, most)
    known: Floats = np.nan_to_num(least)
    return known


def _level_before(stage: Stage, store: Any, period: Any, built: Any) -> Any:
    """The horizon starts at the initial level, or else at the level with which the plan ends."""
    level = stage["storage_units.level_mwh"]
    if (before := stage.previous(period)) is not None:
        return level[store.id, before]
    if stage.window.start:
        return float(stage.window.past("storage_units.level_mwh", [store.id])[-1, 0])
    if store.initial_mwh is not None:
        return store.initial_mwh * built
    return stage.opening("storage_units", store.id, level[store.id, stage.periods[-1]])
