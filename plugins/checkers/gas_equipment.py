"""Checks of everything in a gas network but its pipes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from iegs_framework.arrays import Floats
from iegs_framework.case import Table
from iegs_framework.verification import Evidence, Finding, Residual, outside

from .gas_branches import check_branches
from .gas_loops import Loops


class GasAudit:
    """Checks each kind of equipment, and totals what it puts in at each node."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence
        self.case = case = evidence.case
        self.nodes = case.table("gas_nodes")
        self.pressure = evidence.values("gas_nodes.pressure_bar")
        self.seconds = 3600 * case.settings.period_hours
        self.demand = case.over_time(case.table("gas_loads"), "flow_kg_s")
        self.net = evidence.injection.copy()
        # The demand for gas at its peak, including what the power network takes.
        taken = np.hstack(
            [self.demand, self.net, np.nan_to_num(evidence.values("gas_bids.flow_kg_s"))]
        )
        peak = np.abs(taken).sum(axis=1).max()
        self.total = float(peak) if peak > 1e-6 else 1.0
        # Where nothing is taken, only the wells tell what a large flow would be.
        supply = case.table("wells")["max_kg_s"]
        typical = self.total if peak > 1e-6 else max(supply[np.isfinite(supply)].sum(), 1.0)
        self.loops = Loops(self.nodes, self.pressure, typical)

    def put(self, nodes: object, flow: Floats) -> None:
        self.net += self.evidence.at(self.nodes, np.asarray(nodes), flow)

    def ends(self, branches: Table) -> tuple[Floats, Floats]:
        """The pressures at the from and to ends."""
        return (
            self.pressure[:, self.nodes.positions(branches["from_node"])],
            self.pressure[:, self.nodes.positions(branches["to_node"])],
        )

    def check(self) -> Iterator[Finding]:
        """Call it once the pipes' flows have been put in, as it ends with the balance."""
        nodes = self.nodes
        beyond = outside(self.pressure, nodes["p_min_bar"], nodes["p_max_bar"], floor=1.0)
        yield Residual("pressure_limits", nodes.ids, beyond)
        yield from self._wells()
        yield from self._loads()
        yield from self._bids()
        yield from check_branches(self)
        yield self.loops.residual()
        yield from self._storage()
        yield Residual("gas_balance", nodes.ids, self.net / self.total)

    def _limits(self, law: str, table: Table, flow: Floats, low: object, high: object) -> Residual:
        limits = np.asarray(low, float), np.asarray(high, float)
        return Residual(law, table.ids, outside(flow, *limits, floor=self.total))

    def _wells(self) -> Iterator[Finding]:
        wells, flow = self.case.table("wells"), self.evidence.values("wells.flow_kg_s")
        self.put(wells["node"], flow)
        limits = self.case.over_time(wells, "min_kg_s"), self.case.over_time(wells, "max_kg_s")
        yield self._limits("well_limits", wells, flow, *limits)
        price = self.case.over_time(wells, "cost_per_kg", "cost_profile")
        yield self.evidence.cost("wells", (3600 * price + wells["cost_quadratic"] * flow) * flow)

    def _loads(self) -> Iterator[Finding]:
        loads, shed = self.case.table("gas_loads"), self.evidence.values("gas_loads.shed_kg_s")
        price = loads["shed_cost_per_kg"]
        self.put(loads["node"], shed - self.demand)
        sheddable = self.demand.clip(min=0) * np.isfinite(price)
        yield self._limits("gas_shedding_limits", loads, shed, 0, sheddable)
        yield self.evidence.cost("gas_shedding", 3600 * np.nan_to_num(price) * shed)

    def _bids(self) -> Iterator[Finding]:
        if not (bids := self.case.table("gas_bids")):
            return
        flow, over_time = self.evidence.values("gas_bids.flow_kg_s"), self.case.over_time
        self.put(bids["node"], -flow)
        limits = over_time(bids, "min_kg_s"), over_time(bids, "max_kg_s")
        yield self._limits("bid_limits", bids, flow, *limits)
        price = over_time(bids, "price_per_kg", "price_profile")
        yield self.evidence.cost("gas_sales", -3600 * price * flow)

    def _storage(self) -> Iterator[Finding]:
        stores, values = self.case.table("gas_storage"), self.evidence.values
        level = values("gas_storage.level_kg")
        filling, emptying = (values(f"gas_storage.{w}_kg_s") for w in ("injection", "withdrawal"))
        self.put(stores["node"], emptying - filling)
        yield self._limits("storage_rate", stores, filling, 0, stores["injection_max_kg_s"])
        yield self._limits("storage_rate", stores, emptying, 0, stores["withdrawal_max_kg_s"])
        earlier = self.evidence.earlier
        planned = earlier.values("gas_storage.level_kg", stores.ids) if earlier else level
        start = np.where(np.isnan(stores["initial_kg"]), planned[-1], stores["initial_kg"])
        gain = np.diff(level, axis=0, prepend=[start]) / self.seconds
        yield Residual("storage_balance", stores.ids, (gain - filling + emptying) / self.total)
        lowest = np.tile(stores["min_kg"], (len(level), 1))
        lowest[-1] = np.fmax(np.fmax(lowest[-1], stores["initial_kg"]), planned[-1])
        beyond = outside(level, lowest, stores["capacity_kg"], floor=self.total * self.seconds)
        yield Residual("storage_level", stores.ids, beyond)
        yield self.evidence.cost("storage", 3600 * stores["cost_per_kg"] * emptying)
