"""What passes between the two markets."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from iegs_framework import Case, InputError, Result
from iegs_framework.plugin import suggestion

from ..contracts import buyers

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints
    from iegs_framework.modelling import Compiled

Given = Mapping[str, Mapping[str, float | list[float]]]

PRODUCTS = ("firm", "reserve_up", "reserve_down")
CONTRACTED = tuple(f"gas_contracts.{product}_kg" for product in PRODUCTS)
GAS_PRICES = tuple(f"gas_contracts.{product}_price_per_kg" for product in PRODUCTS)
POWER_PRICE, P2G_DEMAND = "buses.price_per_mwh", "p2g.p_mw"


def delivery_nodes(case: Case) -> dict[str, str]:
    """The gas node of each contract that has units. A price is for one place."""
    units, contracts = case.table("generators"), case.table("gas_contracts")
    nodes = {id: set(units["gas_node"][units.positions(own)]) for id, own in buyers(case).items()}
    message = "has units at several gas nodes; in a market, give each node a contract of its own"
    if faults := [contracts.fault(id, None, message) for id, own in nodes.items() if len(own) > 1]:
        raise InputError(*faults)
    return {id: own.pop() for id, own in nodes.items()}


def columns_of(compiled: Compiled, *names: str) -> Ints:
    """Several variables' columns in one vector, as messages list them."""
    return np.concatenate([compiled.columns(name).ravel() for name in names])


def given_messages(case: Case, folder: Path | None, given: Given) -> dict[str, Floats]:
    """Each message as periods by ids: from `given`, else from a stored result, else by default.

    By default gas has the prices in `gas_contracts`, and everything else is 0.
    """
    names = (*CONTRACTED, *GAS_PRICES, POWER_PRICE, P2G_DEMAND)
    ids = {name: list(case.table(name.partition(".")[0]).ids) for name in names}
    messages = {name: np.zeros((len(case.periods), len(ids[name]))) for name in names}
    for product, name in zip(PRODUCTS, GAS_PRICES, strict=True):
        messages[name] += case.by_period(case.table("gas_contracts"), f"{product}_per_kg")
    stored: Any = Result.read(folder) if folder else {}
    for name in set(names) & set(stored):
        table = stored[name]
        if len(table) != len(case.periods) or not set(ids[name]) <= set(table.columns):
            raise InputError(f"{name} in {folder} does not have the case's periods and ids")
        messages[name] = np.nan_to_num(table[ids[name]].to_numpy())
    for name, values in given.items():
        if name not in names:
            raise InputError(f"problem.given: unknown message '{name}'{suggestion(name, names)}")
        for id, value in values.items():
            if id not in ids[name]:
                raise InputError(f"problem.given: {name} has no '{id}'{suggestion(id, ids[name])}")
            if np.size(value) not in (1, len(case.periods)):
                raise InputError(f"problem.given: {name} of {id} needs one value, or one a period")
            messages[name][:, ids[name].index(id)] = value
    return messages
