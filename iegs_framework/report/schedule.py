"""One stage of a result: the plan, or a scenario."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from ..case.display import Shown, reported
from ..case.schema import GAS_BRANCHES
from .scope import day_weights

if TYPE_CHECKING:
    from ..arrays import Flags, Floats, Ints
    from ..case import Case, Flow
    from ..result import Result

NOISE = 1e-3  # in MW or kg/s
TONNES = Shown("tonnes", 1000)
POWER_BRANCHES = ("lines", "dc_links")
PRICES = {"buses": "buses.price_per_mwh", "gas_nodes": "gas_nodes.price_per_kg"}
LOSSES = {
    "shed_mwh": ("loads.shed_mw", 1),
    "curtailed_mwh": ("wind_farms.curtailed_mw", 1),
    "gas_shed_kg": ("gas_loads.shed_kg_s", 3600),
}
_AS_BUILT: WeakKeyDictionary[Result, Case] = WeakKeyDictionary()


@dataclass(frozen=True)
class Schedule:
    """A market stores its gas side apart, for each `use` of the reserves that it planned for."""

    result: Result
    scenario: str = ""
    weight: float = 1.0
    cost: float = 0.0
    use: str = ""

    @property
    def case(self) -> Case:
        """With whatever the result builds."""
        if self.result not in _AS_BUILT:
            _AS_BUILT[self.result] = self.result.case._as_built(self.result._summary)
        return _AS_BUILT[self.result]

    @property
    def hours(self) -> float:
        return self.case.settings.period_hours

    @property
    def days(self) -> int:
        """How many equal parts of the horizon are each run by themselves, as in an expansion."""
        return len(day_weights(self.result))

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
        names = [f"{stage}/{name}" for stage in (self.scenario, self.use) if stage] or [name]
        if quantity := next(filter(None, map(self.result._quantities.get, names)), None):
            place = {id: k for k, id in enumerate(quantity.ids)}
            columns = np.array([place.get(id, -1) for id in ids], int)
            values[:, columns >= 0] = quantity.values[:, columns[columns >= 0]]
        return values

    def given(self, table: str, column: str) -> Floats:
        """The case's value, as periods by the ids that are in service."""
        return self.case.by_period(self.case.table(table), column)

    def total(self, name: str) -> Floats:
        totals: Floats = np.nansum(self.values(name, 0.0), axis=1)
        return totals

    def exchanges(self, network: str) -> dict[str, Floats]:
        """What each kind of component puts into a network, by its label."""
        totals: dict[str, Floats] = {}
        for flow in self.case.flows(network):
            label = label_of(flow)
            totals[label] = totals.get(label, 0) + flow.sign * self.total(flow.quantity)
        return totals

    def flow(self, branches: str) -> Floats:
        """From a branch's first end to its second, in MW or kg/s."""
        if branches == "pipes":
            return (self.values("pipes.inflow_kg_s") + self.values("pipes.outflow_kg_s")) / 2
        gas = "inflow_kg_s" if branches == "compressors" else "flow_kg_s"
        return self.values(f"{branches}.{gas if branches in GAS_BRANCHES else 'p_mw'}")

    def at_ends(self, branches: str, of_nodes: Floats) -> tuple[Floats, Floats]:
        start, end = ends_of(self.case, branches)
        return of_nodes[:, start], of_nodes[:, end]

    def working(self, table: str) -> Flags:
        """Where an element is neither out of service nor lost to an attack."""
        there = self.values(f"{table}.available", 1.0) > 0.5
        return np.asarray(there & self.given(table, "in_service").astype(bool))

    @cached_property
    def demand(self) -> Floats:
        return self.values("loads.demand_mw", self.case.over_time(self.case.table("loads"), "p_mw"))

    @cached_property
    def gas_demand(self) -> Floats:
        """Less what a market's gas loads are paid to do without."""
        demand = self.case.over_time(self.case.table("gas_loads"), "flow_kg_s")
        return demand - self.values("gas_loads.relief_kg_s", 0.0)

    @cached_property
    def burn(self) -> tuple[str, Floats]:
        """What power plants draw from the pipes, in kg/s, and the table by which that is known."""
        if self.has("generators.fuel_kg_s") and not self.use:
            return "generators", self.values("generators.fuel_kg_s")
        # A gas market knows the contracts, and not the units.
        plan = Schedule(self.result)
        firm, unmet = (plan.values(f"gas_contracts.{part}_kg", 0.0) for part in ("firm", "unmet"))
        called = self.values("gas_contracts.called_kg", 0.0)
        return "gas_contracts", (firm - unmet + called) / (3600 * self.hours)

    @property
    def gas_made(self) -> Floats:
        """By each power-to-gas plant. A market stores only their power, and keeps to the plan."""
        planned = Schedule(self.result).values("p2g.p_mw")
        made = planned * self.case.table("p2g")["yield_kg_per_mwh"] / 3600
        return self.values("p2g.flow_kg_s", made)

    def shedding(self, name: str) -> Flags:
        """The periods in which one of the tables of `LOSSES` holds more than a solver's noise."""
        return np.asarray((self.values(name, 0.0) > NOISE).any(axis=1))


def nodes_of(branches: str) -> str:
    return "gas_nodes" if branches in GAS_BRANCHES else "buses"


def ends_of(case: Case, branches: str) -> tuple[Ints, Ints]:
    """The places of each branch's two nodes in their table."""
    table, nodes = case.table(branches), case.table(nodes_of(branches))
    node = "node" if branches in GAS_BRANCHES else "bus"
    return nodes.positions(table[f"from_{node}"]), nodes.positions(table[f"to_{node}"])


def label_of(flow: Flow) -> str:
    return flow.label or flow.table.replace("_", " ")


def schedules_of(result: Result) -> list[Schedule]:
    """The plan, and then each stored scenario."""
    scenarios = result._summary.get("scenarios") or []
    return [
        Schedule(result),
        *(Schedule(result, s["name"], s["weight"], s["cost"]) for s in scenarios),
    ]


def costliest(result: Result) -> Schedule | None:
    """With a market's costliest use of gas reserves, or else the first, which calls them all up."""
    _, *scenarios = schedules_of(result)
    worst = max(scenarios, key=lambda s: (round(s.cost, 2), s.weight), default=None)
    if uses := result._summary.get("reserve_uses"):
        use = max(uses, key=lambda use: round(use["cost"]))
        return replace(worst or Schedule(result), use=use["name"])
    return worst


def losses(schedule: Schedule) -> dict[str, float]:
    """What was shed and curtailed over the horizon, of the networks that it schedules."""
    return {
        name: float(schedule.total(table).sum() * schedule.hours * per_hour)
        for name, (table, per_hour) in LOSSES.items()
        if schedule.has(table) or not schedule.ids(table)
    }


def fuel_totals(schedule: Schedule) -> list[tuple[str, float, str]]:
    """Over the horizon: what, how much, and its unit."""
    rows, settings = [], schedule.case.settings
    if schedule.has("generators.co2_t"):
        rows.append(("CO₂ emitted", float(schedule.total("generators.co2_t").sum()), "t"))
        if (cap := settings.model_dump().get("co2_cap_t")) is not None:
            rows.append(("CO₂ cap" + " of each day" * (schedule.days > 1), float(cap), "t"))
    price = schedule.result._quantities.get("co2.cap_price_per_t")
    if price and np.isfinite(price.values).all():
        rows.append(("shadow price of the cap", float(price.values.mean()), "per t"))
    if schedule.has("generators.backup_mw"):
        made = schedule.total("generators.backup_mw").sum() * settings.period_hours
        rows.append(("made from second fuels", float(made), "MWh"))
    return rows
