"""What prices say of each element: a limit that matters parts the prices on its two sides."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..case.schema import GAS_BRANCHES
from .schedule import POWER_BRANCHES, PRICES, Schedule, ends_of, nodes_of

LEVEL = 2e-3  # prices that differ by less than this share are the same

_AT_A_NODE = {
    "generators": ("buses", "bus"),
    "storage_units": ("buses", "bus"),
    "p2g": ("buses", "bus"),
    "wells": ("gas_nodes", "node"),
    "gas_storage": ("gas_nodes", "node"),
}


@dataclass(frozen=True)
class Stakes:
    """By period and id: a price or a difference of prices, and what that is worth on the flow."""

    price: Floats
    worth: Floats
    unit: str


def stakes(schedule: Schedule, table: str) -> Stakes | None:
    """None if the network that the table belongs to has no prices."""
    nodes = table if table in PRICES else _AT_A_NODE.get(table, (nodes_of(table),))[0]
    if not schedule.has(PRICES[nodes]):
        return None
    if table in PRICES:
        price, worth = _around(schedule, table)
    elif table == "compressors":
        price, worth = _at_a_compressor(schedule)
    elif table in (*POWER_BRANCHES, *GAS_BRANCHES):
        price, worth = _across(schedule, table)
    else:
        price, worth = _over_its_cost(schedule, table)
    unit, per_hour = ("/MWh", 1) if nodes == "buses" else ("/kg", 3600)
    return Stakes(price, np.nan_to_num(worth) * per_hour * schedule.hours, unit)


def _across(schedule: Schedule, branches: str) -> tuple[Floats, Floats]:
    start, end = schedule.at_ends(branches, schedule.values(PRICES[nodes_of(branches)]))
    # Prices also differ by what a branch loses or burns, whether or not it is at a limit.
    column = {"compressors": "fuel_fraction", "dc_links": "loss_fraction"}.get(branches)
    level = LEVEL + (schedule.given(branches, column) if column else 0)
    apart = np.nan_to_num(np.abs(start - end))
    unexplained = (apart - level * np.fmax(np.abs(start), np.abs(end)) - 1e-6).clip(0)
    return apart, unexplained * np.abs(schedule.flow(branches))


def _around(schedule: Schedule, nodes: str) -> tuple[Floats, Floats]:
    """A limit of pressure or voltage shows on the branches that meet at its node."""
    branches = "lines" if nodes == "buses" else "pipes"
    apart, worth = _across(schedule, branches)
    largest, total = np.zeros((2, len(schedule.ids(nodes)), len(schedule.case.periods)))
    for end in ends_of(schedule.case, branches):
        np.maximum.at(largest, end, apart.T)
        np.add.at(total, end, np.nan_to_num(worth).T)
    return largest.T, total.T


def _at_a_compressor(schedule: Schedule) -> tuple[Floats, Floats]:
    """Its ratio limits pressures and not its own flow, so it shows on the pipes next to it."""
    price, worth = _across(schedule, "compressors")
    prices, worths = (schedule.at_ends("compressors", of) for of in _around(schedule, "gas_nodes"))
    return np.max([price, *prices], axis=0), np.nansum([worth, *worths], axis=0)


def _over_its_cost(schedule: Schedule, name: str) -> tuple[Floats, Floats]:
    """Only good enough to rank by: it takes a plant's linear cost and fuel for all of its cost."""
    case, (nodes, column) = schedule.case, _AT_A_NODE[name]
    table = case.table(name)
    price = schedule.values(PRICES[nodes])[:, case.table(nodes).positions(table[column])]
    if name == "wells":
        cost = case.over_time(table, "cost_per_kg", "cost_profile")
        return price, (price - cost).clip(0) * schedule.values("wells.flow_kg_s")
    if name != "generators":
        return price, np.zeros_like(price)
    cost, fired = case.over_time(table, "cost_per_mwh", "cost_profile"), table["gas_node"] != ""
    burnt_at = case.table("gas_nodes").positions(table["gas_node"][fired])
    fuel = schedule.values(PRICES["gas_nodes"])[:, burnt_at] * table["fuel_kg_per_mwh"][fired]
    cost[:, fired] += np.nan_to_num(fuel)
    return price, (price - cost).clip(0) * schedule.values("generators.p_mw")
