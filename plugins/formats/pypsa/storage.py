"""Storage units and stores."""

from __future__ import annotations

from math import nan
from typing import Any

import numpy as np

from iegs_framework.arrays import Floats

from .draft import PREFIX, Draft, held_range, scaled
from .network import Asset


def add_storage(draft: Draft, *, capped: bool) -> None:
    """`capped` says whether CO₂ has a cap, towards which PyPSA counts what a store runs down."""
    for table, add, cyclic in (
        ("storage_units", _add_storage_unit, "cyclic_state_of_charge"),
        ("stores", _add_store, "e_cyclic"),
    ):
        for asset in draft.all(table):
            draft.lose_given("storage_signs", asset, "sign", 1)
            draft.lose_given("set_points", asset, "p_set p_dispatch_set p_store_set", nan)
            costs = "marginal_cost_quadratic marginal_cost_storage spill_cost"
            draft.lose_given("storage_costs", asset, costs)
            is_cyclic = asset.flag(cyclic, default=False)
            of_bus = draft.bus(asset).text("carrier", "AC") if table == "stores" else ""
            if capped and not is_cyclic and draft.emissions(asset.text("carrier", of_bus)):
                draft.lose("stored_emissions", asset, "emits what it runs down, and here nothing")
            add(draft, asset, is_cyclic=is_cyclic)


def _add_storage_unit(draft: Draft, unit: Asset, *, is_cyclic: bool) -> None:
    size = _finite(draft, unit, "p_nom")
    cells = {
        "charge_max_mw": -size * unit.over_time("p_min_pu", -1),
        "discharge_max_mw": size * unit.over_time("p_max_pu", 1),
        "charge_efficiency": unit.over_time("efficiency_store", 1),
        "discharge_efficiency": unit.over_time("efficiency_dispatch", 1),
        "inflow_mw": unit.over_time("inflow", 0),
        "cost_per_mwh": draft.price(unit, "marginal_cost"),
    }
    if not cells["charge_efficiency"].any() and not cells["charge_max_mw"].any():
        del cells["charge_efficiency"]  # A reservoir without pumps.
    levels = np.zeros(1), scaled(np.array([size]), unit.number("max_hours", 1))
    _add(draft, unit, "", "state_of_charge", levels, cells, is_cyclic=is_cyclic)


def _add_store(draft: Draft, store: Asset, *, is_cyclic: bool) -> None:
    size, price = _finite(draft, store, "e_nom"), draft.price(store, "marginal_cost")
    low, high = size * store.over_time("e_min_pu", 0), size * store.over_time("e_max_pu", 1)
    if (low < 0).any():
        draft.lose("negative_levels", store, "may fall below 0, and ours cannot")
        low = np.maximum(low, 0)
    if is_cyclic and not np.ptp(price) and not store.given(["standing_loss"]):
        price = np.zeros(1)  # It earns on charging all that it pays on discharging.
    elif price.any():
        draft.lose("storage_costs", store, "earns its marginal_cost on charging, and here nothing")
    # It has no limit on power, but cannot move more than it holds.
    most = max(float(high.max()), store.number("e_initial", 0)) / draft.hours
    cells = {"charge_max_mw": most, "discharge_max_mw": most, "cost_per_mwh": price}
    _add(draft, store, PREFIX["stores"], "e", (low, high), cells, is_cyclic=is_cyclic)


def _finite(draft: Draft, asset: Asset, size: str) -> float:
    if np.isinf(capacity := draft.capacity(asset, size)):
        raise asset.error(f"{size} must be finite; give it a size that it cannot reach")
    return capacity


def _add(
    draft: Draft,
    asset: Asset,
    prefix: str,
    level: str,
    limits: tuple[Floats, Floats],
    cells: dict[str, Any],
    *,
    is_cyclic: bool,
) -> None:
    loss = asset.over_time("standing_loss", 0)
    if ((loss < 0) | (loss >= 1)).any():
        raise asset.error("standing_loss must be at least 0, and below 1")
    low, high = held_range(draft, asset, f"{level}_set", *limits)
    cells |= {"min_mwh": low, "capacity_mwh": high, "loss_per_h": loss, "simultaneous": True}
    row = draft.add("storage_units", asset, prefix, bus=draft.bus(asset).name, **cells)
    if not is_cyclic:
        # PyPSA takes no standing loss from the initial level, so ours starts higher by that much.
        if not (kept := (1 - row["loss_per_h"]) ** draft.hours):
            raise asset.error("its standing_loss empties it within one snapshot")
        initial = asset.number(f"{level}_initial", 0) / kept
        row |= {"initial_mwh": initial, "final_mwh": 0.0}
        if initial > row["capacity_mwh"]:
            row["capacity_mwh"] = initial
            draft.by_period("storage_units", "capacity_mwh", row["id"], high)
