"""The larger test systems of Sayed's thesis: the user's power network, coupled to `belgian20`.

The counts that the thesis states are kept. Its tables are lost, so the rest is a reconstruction.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .case import Case
from .errors import InputError, suggestion

__all__ = ["couple"]

HEAT_RATE = 160.0  # kg/MWh
GAS_LOAD_SHARE = 0.8  # of the published demand, which leaves room for the gas-fired units
ROOM_KG_S = 85.0
PEAK_HOUR = 19
# What the balanced equivalent of a three-phase feeder does without.
BALANCING = ("unbalance", "voltage_dependence", "regulator_taps")


@dataclass(frozen=True)
class Recipe:
    """`contracts` has, for each fuel contract, the gas nodes of its units."""

    contracts: tuple[tuple[str, ...], ...]
    wind_shares: tuple[float, ...]  # of the peak load
    wind_buses: tuple[str, ...]  # used if the network has them all
    p2g_nodes: tuple[str, ...]
    curtail_cost: float = 100.0
    is_feeder: bool = False

    @property
    def fuel_nodes(self) -> list[str]:
        return [node for nodes in self.contracts for node in nodes]


# Arlon lies on the thin branch to Luxembourg, which cannot feed its units in full at the peak.
RECIPES = {
    "ieee39": Recipe((("Arlon",), ("Antwerpen",), ("Mons",)), (0.06, 0.06), ("4", "16"), ("Gent",)),
    "ieee118": Recipe(
        (
            ("Arlon",) * 3,
            *((node, node) for node in ("Brugge", "Antwerpen", "Gent", "Liege", "Namur", "Mons")),
            *((node,) for node in ("Zomergem", "Warnand", "Blaregnies")),
        ),
        (250 / 4242,) * 4,
        ("17", "38", "68", "96"),
        ("Gent", "Liege", "Namur", "Sinsin"),
        curtail_cost=500.0,
    ),
    "feeder123": Recipe(
        (("Antwerpen", "Gent"), ("Liege",), ("Mons",), ("Arlon",)),
        (0.5 / 3.49, 1 / 3.49, 0.5 / 3.49),
        ("54", "72", "35"),
        ("Gent", "Liege", "Sinsin"),
        is_feeder=True,
    ),
}


def couple(
    power: Any, recipe: str | None = None, *, periods: int = 24, first_hour: int | None = None
) -> Case:
    """Couple a power network, as a `Case` or anything that `Case.read` takes, to `belgian20`.

    Without `recipe`, a radial network is a feeder, and others go by their number of buses. The
    horizon is `periods` hours of one day, around the evening peak unless `first_hour` is given.
    """
    grid = power if isinstance(power, Case) else Case.read(power, accept_losses=BALANCING)
    name = _choose(grid, recipe)
    plan, tables = RECIPES[name], grid.to_frames()
    peak = float(grid.table("loads")["p_mw"].sum())
    units = _feeder_units(grid, peak) if plan.is_feeder else grid["generators"]
    units = _price_units(_fire_with_gas(units, plan, peak), grid)
    fired = units[units["gas_node"].notna()]
    if "cost_points" in tables:
        points = tables["cost_points"]
        tables["cost_points"] = points[~points["generator"].isin(fired.index)]
    if plan.is_feeder:
        tables["lines"]["limit_mw"] = tables["lines"]["limit_mw"].clip(upper=1.5 * peak)
    burn = fired["p_max_mw"].sum() * HEAT_RATE / 3600
    gas = _gas_network(burn / ROOM_KG_S if plan.is_feeder else 1.0)
    parts: dict[str, Any] = {
        **gas.settings.model_dump(exclude_none=True),
        **tables,
        **gas.to_frames(),
        **_wind_and_p2g(grid, plan, peak),
        "name": f"{name}_belgian20",
        "description": f"Our reconstruction of a system in A. R. Sayed's thesis, by the recipe "
        f"{name}. {gas.settings.description} {grid.settings.description}".strip(),
        "base_mva": grid.settings.base_mva,
        "profiles": _profiles(periods, first_hour),
        "generators": units,
        "loads": tables["loads"].assign(profile="power", shed_cost_per_mwh=1000.0),
        "gas_contracts": _rows(
            "h",
            len(plan.contracts),
            firm_per_kg=0.13,
            reserve_up_per_kg=0.03,
            reserve_down_per_kg=0.015,
        ),
    }
    return Case.from_frames(**parts)


def _choose(grid: Case, recipe: str | None) -> str:
    if not grid.table("loads")["p_mw"].sum() > 0:
        raise InputError("a recipe needs a power network with loads")
    taken = [
        t for t in ("gas_nodes", "wind_farms", "profiles", "commitment") if t in grid.to_frames()
    ]
    if taken:
        raise InputError(f"the recipe would replace the case's {', '.join(taken)}; remove them")
    buses = len(grid.table("buses"))
    name = recipe or ("feeder123" if grid.topology.power.is_radial else f"ieee{buses}")
    if name not in RECIPES:
        what = f"unknown recipe '{name}'" if recipe else f"no recipe is for {buses} meshed buses"
        raise InputError(what + suggestion(recipe or "", RECIPES))
    return name


def _rows(prefix: str, count: int, **columns: Any) -> pd.DataFrame:
    return pd.DataFrame(columns, index=[f"{prefix}{k + 1}" for k in range(count)])


def _spread(grid: Case, count: int) -> list[str]:
    """Buses with loads, evenly through the table."""
    buses = grid.table("loads")["bus"]
    return [buses[int((k + 0.5) * len(buses) / count)] for k in range(count)]


def _profiles(periods: int, first_hour: int | None) -> pd.DataFrame:
    if first_hour is None:
        first_hour = max(min(PEAK_HOUR - periods // 2, 25 - periods), 1)
    if periods < 1 or not 1 <= first_hour <= 25 - periods:
        raise InputError(f"{periods} periods from hour {first_hour} do not lie in hours 1 to 24")
    day = Case.read("pjm5_gas7")["profiles"]
    return day.iloc[first_hour - 1 : first_hour - 1 + periods].reset_index(drop=True)


def _feeder_units(grid: Case, peak: float) -> pd.DataFrame:
    """Ten units, with the feeder's own supply first. Those without a capacity will burn gas."""
    own = grid["generators"]
    unpriced = ~own[["cost_per_mwh", "cost_quadratic"]].any(axis=1)
    own.loc[unpriced & ~own.index.isin(grid["cost_points"]["generator"]), "cost_per_mwh"] = 40.0
    numbers = [k for k in range(1, 11) if k % 2 == 0 or k > 2 * len(own)]
    added = pd.DataFrame(
        {
            "bus": _spread(grid, len(numbers)),
            "p_min_mw": 0.0,
            "p_max_mw": [0.1 * peak * (k % 2) for k in numbers],
            "cost_per_mwh": [40.0 + 3 * k for k in numbers],
            "q_min_mvar": -0.05 * peak,
            "q_max_mvar": 0.05 * peak,
            "in_service": True,
        },
        index=[f"G{k}" for k in numbers],
    )
    return pd.concat([own, added])


def _fire_with_gas(units: pd.DataFrame, plan: Recipe, peak: float) -> pd.DataFrame:
    """Units without capacity, such as condensers, become gas-fired first, and then the dearest."""
    count, working = len(plan.fuel_nodes), units[units["in_service"]]
    if len(working) < count:
        raise InputError(f"the recipe needs {count} generators, and the case has {len(working)}")
    idle = working.index[(working["p_max_mw"] == 0) & (working["p_min_mw"] == 0)]
    dearest = working.drop(idle).sort_values("cost_per_mwh", ascending=False, kind="stable").index
    spare = min(count, len(idle))
    chosen = [*(idle[k * len(idle) // spare] for k in range(spare)), *dearest[: count - spare]]
    units = units.astype({"gas_node": object, "contract": object})
    units.loc[chosen[:spare], "p_max_mw"] = 0.15 * peak if plan.is_feeder else 100.0
    units.loc[chosen, ["cost_per_h", "cost_quadratic", "p_min_mw"]] = 0.0
    units.loc[chosen, ["cost_per_mwh", "fuel_kg_per_mwh"]] = 2.0, HEAT_RATE
    units.loc[chosen, "gas_node"] = plan.fuel_nodes
    units.loc[chosen, "contract"] = [f"h{k + 1}" for k, n in enumerate(plan.contracts) for _ in n]
    return units


def _price_units(units: pd.DataFrame, grid: Case) -> pd.DataFrame:
    """Regulation prices from the cost per MWh at full output, and ramps for units without any."""
    fired, size = units["gas_node"].notna(), units["p_max_mw"].clip(lower=0)
    price = units["cost_per_mwh"] + units["cost_quadratic"].fillna(0) * size
    for point in sorted(grid.table("cost_points"), key=lambda point: point.p_mw):
        if point.p_mw > 0:
            price[point.generator] = point.cost_per_h / point.p_mw
    ramp = (size * np.where(fired, 1.0, 0.5)).where(size > 0)
    for way, factor in (("up", 1.5), ("down", 0.3)):
        units[f"{way}_cost_per_mwh"] = (factor * price).clip(lower=1).where(~fired, 0.0)
        given = units[f"ramp_{way}_mw_h"]
        units[f"ramp_{way}_mw_h"] = given.where(np.isfinite(given), ramp)
    return units


def _wind_and_p2g(grid: Case, plan: Recipe, peak: float) -> dict[str, pd.DataFrame]:
    """Each plant stands at a farm, and has a contract of its own."""
    buses: Sequence[str] = plan.wind_buses
    if not set(buses) <= set(grid.table("buses").ids):
        buses = _spread(grid, len(buses))
    capacities, plants = np.round(peak * np.array(plan.wind_shares), 6), len(plan.p2g_nodes)
    terms = _rows("k", plants, sale_per_kg=0.1, shortfall_per_kg=0.2, surplus_per_kg=-0.05)
    return {
        "wind_farms": _rows(
            "w",
            len(buses),
            bus=buses,
            capacity_mw=capacities,
            profile="wind",
            curtail_cost_per_mwh=plan.curtail_cost,
        ),
        "p2g": _rows(
            "z",
            plants,
            bus=buses[:plants],
            gas_node=plan.p2g_nodes,
            p_max_mw=0.2 * capacities[:plants],
            yield_kg_per_mwh=45.0,
            contract=terms.index,
        ),
        "p2g_contracts": terms,
    }


def _gas_network(size: float) -> Case:
    """`belgian20` over a day, with its flows multiplied by `size`.

    Lengths go with size^(1/7) and diameters with size^(3/7), which keeps every pressure drop and
    the hours of demand that the line pack holds.
    """
    gas = Case.read("belgian20")
    floor = gas["gas_nodes"]["p_min_bar"].clip(lower=25)
    return (
        gas.replace(profiles=_profiles(24, 1))
        .with_values("gas_nodes", p_min_bar=floor)
        .with_values("compressors", fuel_fraction=0.01)
        .with_values("wells", min_kg_s=0, reserve_up_per_kg=0.02, reserve_down_per_kg=0.01)
        .with_values("gas_loads", profile="gas", shed_cost_per_kg=10)
        .scaled("gas_loads", flow_kg_s=GAS_LOAD_SHARE * size)
        .scaled("wells", max_kg_s=size)
        .scaled("pipes", length_km=size ** (1 / 7), diameter_m=size ** (3 / 7))
    )
