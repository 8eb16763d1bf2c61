"""The case in the making, and what every kind of component needs from the network."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from typing import Any

import numpy as np

from iegs_framework.arrays import Floats
from iegs_framework.reading import Conversion

from .network import Asset, Network, period_labels

# What stands before the names of components that share one of our tables with another kind.
PREFIX = {"transformers": "transformer_", "stores": "store_", "links": "link_"}
CAPACITY = {
    "generators": "p_nom",
    "links": "p_nom",
    "storage_units": "p_nom",
    "stores": "e_nom",
    "lines": "s_nom",
    "transformers": "s_nom",
}
# Our columns that have one value for all periods, though PyPSA's may change.
CONSTANT = (
    *("charge_efficiency", "discharge_efficiency", "loss_per_h"),
    *("loss_fraction", "shift_deg", "efficiency_lhv"),
)
SLACK = 1e-6  # MW or MWh that a solver overlooks


class Draft:
    def __init__(self, network: Network, into: Conversion) -> None:
        self.network, self.into = network, into
        self.hours, self.cost_weight, self.emission_weight = self._weights()
        snapshots = [row.cells.get("snapshot", "") for row in network.snapshots]
        self.periods = period_labels(snapshots or ["now"], self.hours)
        self._series: dict[str, dict[str, Floats]] = defaultdict(dict)
        self._is_solved = any(
            asset.limit(f"{size}_opt", 0) > 0
            for table, size in CAPACITY.items()
            for asset in self.all(table)
        )

    def all(self, table: str) -> Collection[Asset]:
        return self.network.assets[table].values()

    def note(self, message: str) -> None:
        self.into.note(self.network.source, message)

    def lose(self, name: str, asset: Asset, message: str) -> None:
        if asset.active:
            self.into.lose(name, asset.source, f"{asset.what} {message}", asset.line)

    def lose_given(self, name: str, asset: Asset, attributes: str, default: float = 0) -> None:
        if given := asset.given(attributes.split(), default):
            self.lose(name, asset, f"sets {', '.join(given)}, which no column here holds")

    def bus(self, asset: Asset, port: str = "bus") -> Asset:
        bus: Asset = asset.lookup(port, self.network.assets["buses"])
        return bus

    def capacity(self, asset: Asset, size: str) -> float:
        """We build nothing, so one that may be extended keeps what was chosen for it."""
        if not asset.flag(f"{size}_extendable", default=False):
            return asset.limit(size, 0)
        if self._is_solved:
            self.note("extendable components keep their optimal capacity, and its cost is left out")
            return max(asset.limit(f"{size}_opt", 0), 0)  # A solver may leave it just below.
        if f"{size}_set" in asset:
            self.note(f"extendable components keep their {size}_set, and its cost is left out")
            return asset.number(f"{size}_set")
        advice = "or optimise the network first"
        self.lose("investment", asset, f"is extendable, and here keeps its {size} ({advice})")
        return asset.limit(size, 0)

    def price(self, asset: Asset, attribute: str) -> Floats:
        return self.cost_weight * asset.over_time(attribute, 0)

    def emissions(self, carrier: str) -> float:
        """Tonnes for each MWh of a carrier's primary energy."""
        listed = self.network.assets["carriers"].get(carrier)
        return self.emission_weight * listed.number("co2_emissions", 0) if listed else 0

    def add(self, table: str, asset: Asset, prefix: str = "", /, **cells: Any) -> dict[str, Any]:
        """A row, in which an array that changes gives its column by period."""
        id = prefix + asset.name
        for column, values in cells.items():
            if isinstance(values, np.ndarray):
                cells[column] = float(values[0])
                if (values != values[0]).any():
                    cells[column] = self._vary(table, column, asset, id, values)
        row = {"id": id, **cells, "in_service": asset.active}
        return self.into.add(table, asset.source, asset.line, **row)

    def by_period(self, table: str, column: str, id: str, values: Floats) -> None:
        self._series[f"{table}.{column}"][id] = np.broadcast_to(values, len(self.periods))

    def profile(self, name: str, values: Floats) -> str:
        self._series["profiles"][name] = values
        return name

    def finish(self) -> None:
        self._series.setdefault("profiles", {})  # Its rows set the horizon.
        for table, columns in self._series.items():
            lists = {name: values.tolist() for name, values in columns.items()}
            for place, period in enumerate(self.periods):
                row = self.into.add(table, self.network.source, period=period)
                row |= {name: values[place] for name, values in lists.items()}

    def _vary(self, table: str, column: str, asset: Asset, id: str, values: Floats) -> float:
        """What the table itself holds: the widest of a limit, so that it fits the other."""
        if column in CONSTANT:
            self.lose("varying_constants", asset, f"changes its {column}, and here keeps the mean")
            return float(values.mean())
        self.by_period(table, column, id, values)
        return float(values.min() if "min_" in column else values.max())

    def _weights(self) -> tuple[float, float, float]:
        """The length of a period, and how often its costs and its emissions count."""
        means = []
        for kind in ("stores", "objective", "generators"):
            given = [
                snapshot.positive(kind, snapshot.number("weightings", 1))
                for snapshot in self.network.snapshots
            ] or [1.0]
            means.append(given[0] if len(set(given)) == 1 else float(np.mean(given)))
            if len(set(given)) > 1:
                message = f"the snapshots differ in their {kind} weighting, and here take the mean"
                self.into.lose("snapshot_weightings", self.network.snapshots[0].source, message)
        hours, costs, emissions = means
        if costs != hours or emissions != hours:
            times = f"costs and prices count {costs / hours:g} times, and CO₂ {emissions / hours:g}"
            self.note(f"periods last {hours:g} h; by the snapshots' weightings, {times}")
        return hours, costs / hours, emissions / hours


def scaled(share: Floats, capacity: float) -> Floats:
    """No share of an infinite capacity is none."""
    return share * np.where(share == 0, 0, capacity)


def held_range(
    draft: Draft, asset: Asset, set_point: str, low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """The limits, which close on the set point wherever there is one."""
    held = asset.over_time(set_point, np.nan)
    if ((held < low - SLACK) | (held > high + SLACK)).any():
        message = f"has a {set_point} beyond its limits, which is infeasible; here the limit holds"
        draft.lose("set_points", asset, message)
    is_free, held = np.isnan(held), np.clip(held, low, high)
    return np.where(is_free, low, held), np.where(is_free, high, held)


def power_range(draft: Draft, asset: Asset) -> tuple[Floats, Floats]:
    """Of a generator or a link."""
    size = draft.capacity(asset, "p_nom")
    low, high = asset.over_time("p_min_pu", 0), asset.over_time("p_max_pu", 1)
    return held_range(draft, asset, "p_set", scaled(low, size), scaled(high, size))
