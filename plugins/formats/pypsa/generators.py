"""Generators, and the links that burn gas from the pipes."""

from __future__ import annotations

from math import inf, nan
from typing import Any

import numpy as np

from iegs_framework.arrays import Floats

from .draft import PREFIX, Draft, power_range
from .network import Asset

METHANE_MJ_KG = 50.0
BARELY_ON_MW = 1e-9  # An initial output of 0 would mean off.
RAMPS = (("up", "ramp_limit_start_up"), ("down", "ramp_limit_shut_down"))


def add_generators(draft: Draft) -> None:
    fired_links = [link for link in draft.all("links") if "gas_node" in link]
    committed = any(map(_is_committable, [*draft.all("generators"), *fired_links]))
    if committed:
        draft.note("has committable units, which are all on unless the problem is unit_commitment")
    for unit in draft.all("generators"):
        _add_unit(draft, unit, "", draft.bus(unit), unit.number("sign", 1), committed=committed)
    for link in fired_links:
        draft.lose_given("link_dynamics", link, "delay")
        if np.ptp(efficiency := link.over_time("efficiency", 1)):
            draft.lose("varying_constants", link, "changes its efficiency, and here keeps the mean")
        bus, made = draft.bus(link, "bus1"), float(efficiency.mean())
        _add_unit(draft, link, PREFIX["links"], bus, made, committed=committed)


def _is_committable(unit: Asset) -> bool:
    return unit.active and unit.flag("committable", default=False)


def _add_unit(
    draft: Draft, unit: Asset, prefix: str, bus: Asset, made: float, *, committed: bool
) -> None:
    """`made` is the MW that the bus gets for each unit of PyPSA's p."""
    if not made:
        raise unit.error("its sign or efficiency must not be 0")
    low, high = (made * limit for limit in power_range(draft, unit)[:: 1 if made > 0 else -1])
    draft.lose_given("energy_limits", unit, "e_sum_min", -inf)
    draft.lose_given("energy_limits", unit, "e_sum_max", inf)
    draft.lose_given("maintenance", unit, "maintainable")
    if not (efficiency := unit.over_time("efficiency", 1)).all():
        raise unit.error("its efficiency must not be 0")
    # A link's p is what it burns already.
    primary = 1 / made / (1 if prefix else efficiency)
    fuel = draft.bus(unit, "bus0").text("carrier") if prefix else unit.text("carrier")
    cells: dict[str, Any] = {
        "cost_per_mwh": draft.price(unit, "marginal_cost") / made,
        "cost_quadratic": draft.price(unit, "marginal_cost_quadratic") / made**2,
        "co2_t_per_mwh": draft.emissions(fuel) * np.atleast_1d(primary),
    }
    cells = {column: values for column, values in cells.items() if values.any()}
    cells |= _ramps(draft, unit, made) | _fuel(draft, unit, efficiency)
    if _is_committable(unit):
        _commit(draft, unit, cells, made, low, high)
        if (low > high).any():
            message = "has a p_max_pu below its p_min_pu, which here is an outage; that overrides"
            draft.lose("forced_stops", unit, f"{message} its ramps, minimum times and stop cost")
            draft.by_period(
                "generators", "in_service", prefix + unit.name, (low <= high).astype(float)
            )
            high = np.maximum(low, high)
    elif committed and ((low > 0) | (high < 0)).any():
        draft.lose("must_run", unit, "must run, and unit_commitment may stop any unit")
    named = {"bus": bus.name, "kind": unit.text("carrier") or None}
    size = made * draft.capacity(unit, "p_nom")
    if not cells and not low.any() and "p_max_pu" in unit.series and 0 < size < inf:
        profile = draft.profile(
            f"generator {unit.name}", np.broadcast_to(high / size, len(draft.periods))
        )
        draft.add("wind_farms", unit, prefix, **named, capacity_mw=size, profile=profile)
    else:
        draft.add("generators", unit, prefix, **named, p_min_mw=low, p_max_mw=high, **cells)


def _fuel(draft: Draft, unit: Asset, efficiency: Floats) -> dict[str, Any]:
    if "gas_node" not in unit:
        return {}
    draft.note("units with a gas_node pay the wells for their gas, on top of their marginal_cost")
    if "fuel_kg_per_mwh" in unit:
        return {
            "gas_node": unit.text("gas_node"),
            "fuel_kg_per_mwh": unit.number("fuel_kg_per_mwh"),
        }
    if (efficiency == 1).all():
        raise unit.error("has a gas_node, so it needs an efficiency or a fuel_kg_per_mwh")
    draft.into.settings["lower_heating_value_mj_kg"] = METHANE_MJ_KG
    draft.note(
        "efficiencies are on the lower heating value, which is "
        f"{METHANE_MJ_KG:g} MJ/kg unless the gas network gives lower_heating_value_mj_kg"
    )
    return {"gas_node": unit.text("gas_node"), "efficiency_lhv": efficiency}


def _ramps(draft: Draft, unit: Asset, made: float) -> dict[str, Any]:
    """PyPSA's are shares of the capacity, from one snapshot to the next."""
    cells: dict[str, Any] = {}
    size = abs(made) * draft.capacity(unit, "p_nom")
    for (way, switching), ours in zip(RAMPS, ("up", "down")[:: 1 if made > 0 else -1], strict=True):
        share = unit.over_time(f"ramp_limit_{way}", nan)
        if size < inf and (switching in unit or not np.isnan(share).all()):
            share = np.where(np.isnan(share), 1 if switching in unit else inf, share)
            cells[f"ramp_{ours}_mw_h"] = share * (size or 1) / draft.hours
    if cells and "p_init" in unit:
        cells["p_initial_mw"] = made * unit.number("p_init") or BARELY_ON_MW
    return cells


def _commit(
    draft: Draft, unit: Asset, cells: dict[str, Any], made: float, low: Floats, high: Floats
) -> None:
    if unit.number("p_nom_mod", 0):
        draft.lose("modular_units", unit, "is committed module by module, and here as a whole")
    if unit.given(["p_set"], nan):
        draft.lose("must_run", unit, "has a p_set, and unit_commitment may stop any unit")
    size = abs(made) * draft.capacity(unit, "p_nom")
    for way, switching in RAMPS:
        ours = np.maximum(cells.get(f"ramp_{way}_mw_h", inf) * draft.hours, low)
        theirs = unit.number(switching, 1) * size
        if not np.allclose(np.minimum(ours, high), np.minimum(theirs, high)):
            message = "here it starts to, and stops from, the larger of its minimum and one ramp"
            draft.lose("startup_ramps", unit, f"has another {switching}: {message}")
    down, up = unit.number("down_time_before", 0), unit.number("up_time_before", 1)
    if down > 0 or up <= 0:
        cells |= {"p_initial_mw": 0.0, "initial_hours": down * draft.hours or inf}
    else:
        cells["initial_hours"] = up * draft.hours
        if "p_initial_mw" not in cells:
            # It is on, at an output that is not known, so no ramp holds into the first period.
            cells["p_initial_mw"] = float(high.max()) or BARELY_ON_MW
            for column in cells.keys() & {"ramp_up_mw_h", "ramp_down_mw_h"}:
                later = np.broadcast_to(cells[column], len(draft.periods))[1:]
                cells[column] = np.array([inf, *later])
    cells |= {
        "cost_per_h": draft.price(unit, "stand_by_cost"),
        "startup_cost": unit.over_time("start_up_cost", 0),
        "shutdown_cost": unit.over_time("shut_down_cost", 0),
        "min_up_h": unit.number("min_up_time", 0) * draft.hours,
        "min_down_h": unit.number("min_down_time", 0) * draft.hours,
    }
