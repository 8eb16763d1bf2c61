"""Checks of everything in a gas network but its pipes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from iegs_framework.arrays import Floats
from iegs_framework.case import Table
from iegs_framework.verification import Evidence, Finding, Residual, outside

from .gas_branches import check_branches
from .gas_components import GasBidsChecker, GasStorageChecker, peak_demand
from .gas_loops import Loops
from .timed import Timed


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
        self._held = self._take_in_stores_and_bids()
        peak = peak_demand(replace(evidence, injection=self.net), otherwise=0.0)
        self.total = peak or 1.0
        # Where nothing is taken, only the wells tell what a large flow would be.
        supply = case.table("wells")["max_kg_s"]
        typical = self.total if peak > 1e-6 else max(supply[np.isfinite(supply)].sum(), 1.0)
        self.loops = Loops(Timed(case, "gas_nodes"), self.pressure, typical)

    def put(self, nodes: object, flow: Floats) -> None:
        self.net += self.evidence.at(self.nodes, np.asarray(nodes), flow)

    def ends(self, branches: Table | Timed) -> tuple[Floats, Floats]:
        """The pressures at the from and to ends."""
        return (
            self.pressure[:, self.nodes.positions(branches["from_node"])],
            self.pressure[:, self.nodes.positions(branches["to_node"])],
        )

    def check(self) -> Iterator[Finding]:
        """Call it once the pipes' flows have been put in, as it ends with the balance."""
        nodes = Timed(self.case, "gas_nodes")
        beyond = outside(self.pressure, nodes["p_min_bar"], nodes["p_max_bar"], floor=1.0)
        yield Residual("pressure_limits", nodes.ids, beyond)
        yield from self._wells()
        yield from self._loads()
        yield from check_branches(self)
        yield self.loops.residual()
        yield from self._held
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
        quadratic = self.case.by_period(wells, "cost_quadratic")
        yield self.evidence.cost("wells", (3600 * price + quadratic * flow) * flow)

    def _loads(self) -> Iterator[Finding]:
        loads, shed = self.case.table("gas_loads"), self.evidence.values("gas_loads.shed_kg_s")
        price = self.case.by_period(loads, "shed_cost_per_kg")
        self.put(loads["node"], shed - self.demand)
        sheddable = self.demand.clip(min=0) * np.isfinite(price)
        yield self._limits("gas_shedding_limits", loads, shed, 0, sheddable)
        yield self.evidence.cost("gas_shedding", 3600 * np.nan_to_num(price) * shed)

    def _take_in_stores_and_bids(self) -> list[Finding]:
        """A result that names no components is from a version whose gas models held these."""
        evidence = self.evidence
        if "components" in evidence.summary:
            return []
        for name, sign in (
            ("gas_bids.flow_kg_s", -1),
            ("gas_storage.injection_kg_s", -1),
            ("gas_storage.withdrawal_kg_s", 1),
        ):
            self.put(self.case.table(name.partition(".")[0])["node"], sign * evidence.values(name))
        evidence = replace(evidence, injection=self.net.copy())
        return [*GasStorageChecker().check(evidence), *GasBidsChecker().check(evidence)]
