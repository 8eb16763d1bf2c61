"""One stage of a result: the plan, or a scenario."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..case.display import Shown, reported

if TYPE_CHECKING:
    from ..arrays import Floats
    from ..case import Case, Flow
    from ..result import Result

LOSSES = {
    "shed_mwh": ("loads.shed_mw", 1),
    "curtailed_mwh": ("wind_farms.curtailed_mw", 1),
    "gas_shed_kg": ("gas_loads.shed_kg_s", 3600),
}


@dataclass(frozen=True)
class Schedule:
    result: Result
    scenario: str = ""
    weight: float = 1.0
    cost: float = 0.0

    @property
    def case(self) -> Case:
        return self.result.case

    def unit(self, ours: str, otherwise: Shown | None = None) -> Shown:
        return reported(self.case.settings, ours, otherwise)

    def has(self, name: str) -> bool:
        """Whether the table is there, with a number in it."""
        return bool(np.isfinite(self.values(name)).any())

    def ids(self, name: str) -> tuple[str, ...]:
        return self.case.table(name.partition(".")[0]).ids

    def values(self, name: str, otherwise: float | Floats = np.nan) -> Floats:
        """Periods by the ids that are in service."""
        ids = self.ids(name)
        values = np.full((len(self.case.periods), len(ids)), otherwise)
        stored = f"{self.scenario}/{name}" if self.scenario else name
        if quantity := self.result._quantities.get(stored):
            columns = dict(zip(quantity.ids, quantity.values.T, strict=True))
            for place, id in enumerate(ids):
                values[:, place] = columns.get(id, values[:, place])
        return values

    def given(self, table: str, column: str) -> Floats:
        """The case's value, as periods by the ids that are in service."""
        return self.case.by_period(self.case.table(table), column)

    def total(self, name: str) -> Floats:
        totals: Floats = self.values(name, 0.0).sum(axis=1)
        return totals

    def exchanges(self, network: str) -> dict[str, Floats]:
        """What each kind of component puts into a network, by its label."""
        totals: dict[str, Floats] = {}
        for flow in self.case.flows(network):
            label = label_of(flow)
            totals[label] = totals.get(label, 0) + flow.sign * self.total(flow.quantity)
        return totals

    @property
    def pipe_flow(self) -> Floats:
        return (self.values("pipes.inflow_kg_s") + self.values("pipes.outflow_kg_s")) / 2

    @property
    def line_loading(self) -> Floats:
        """Of the limit, which holds for the apparent power where there is reactive power."""
        flow = np.hypot(self.values("lines.p_mw"), self.values("lines.q_mvar", 0.0))
        loading: Floats = flow / self.given("lines", "limit_mw").clip(1e-9)
        return loading


def label_of(flow: Flow) -> str:
    return flow.label or flow.table.replace("_", " ")


def schedules_of(result: Result) -> list[Schedule]:
    """The plan, and then each stored scenario."""
    scenarios = result.summary.get("scenarios") or []
    return [
        Schedule(result),
        *(Schedule(result, s["name"], s["weight"], s["cost"]) for s in scenarios),
    ]


def costliest(result: Result) -> Schedule | None:
    _, *scenarios = schedules_of(result)
    return max(scenarios, key=lambda s: (round(s.cost, 2), s.weight), default=None)


def losses(schedule: Schedule) -> dict[str, float]:
    """What was shed and curtailed over the horizon, of the networks that it schedules."""
    hours = schedule.case.settings.period_hours
    return {
        name: float(schedule.total(table).sum() * hours * per_hour)
        for name, (table, per_hour) in LOSSES.items()
        if schedule.has(table) or not schedule.ids(table)
    }


def fuel_totals(schedule: Schedule) -> list[tuple[str, float, str]]:
    """Over the horizon: what, how much, and its unit."""
    rows, settings = [], schedule.case.settings
    if schedule.has("generators.co2_t"):
        rows.append(("CO₂ emitted", float(schedule.total("generators.co2_t").sum()), "t"))
        if (cap := settings.model_dump().get("co2_cap_t")) is not None:
            rows.append(("CO₂ cap", float(cap), "t"))
    price = schedule.result._quantities.get("co2.cap_price_per_t")
    if price and np.isfinite(price.values).all():
        rows.append(("shadow price of the cap", float(price.values.mean()), "per t"))
    if schedule.has("generators.backup_mw"):
        made = schedule.total("generators.backup_mw").sum() * settings.period_hours
        rows.append(("made from second fuels", float(made), "MWh"))
    return rows
