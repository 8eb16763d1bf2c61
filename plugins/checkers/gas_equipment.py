"""Checks of everything in a gas network but its pipes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from iegs_framework.arrays import Floats
from iegs_framework.case import Table
from iegs_framework.verification import Evidence, Finding, Residual, outside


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
        peak = (np.abs(self.demand).sum(axis=1) + np.abs(self.net).sum(axis=1)).max()
        self.total = float(peak) if peak > 1e-6 else 1.0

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
        yield from self._compressors()
        yield from self._valves()
        yield from self._regulators()
        yield from self._storage()
        yield Residual("gas_balance", nodes.ids, self.net / self.total)

    def _limits(self, law: str, table: Table, flow: Floats, low: object, high: object) -> Residual:
        limits = np.asarray(low, float), np.asarray(high, float)
        return Residual(law, table.ids, outside(flow, *limits, floor=self.total))

    def _ratio(self, law: str, branches: Table) -> Residual:
        inlet, outlet = self.ends(branches)
        lowest, highest = branches["ratio_min"] * inlet, branches["ratio_max"] * inlet
        return Residual(law, branches.ids, outside(outlet, lowest, highest, floor=1.0))

    def _wells(self) -> Iterator[Finding]:
        wells, flow = self.case.table("wells"), self.evidence.values("wells.flow_kg_s")
        self.put(wells["node"], flow)
        yield self._limits("well_limits", wells, flow, wells["min_kg_s"], wells["max_kg_s"])
        price = self.case.over_time(wells, "cost_per_kg", "cost_profile")
        yield self.evidence.cost("wells", (3600 * price + wells["cost_quadratic"] * flow) * flow)

    def _loads(self) -> Iterator[Finding]:
        loads, shed = self.case.table("gas_loads"), self.evidence.values("gas_loads.shed_kg_s")
        price = loads["shed_cost_per_kg"]
        self.put(loads["node"], shed - self.demand)
        sheddable = self.demand.clip(min=0) * np.isfinite(price)
        yield self._limits("gas_shedding_limits", loads, shed, 0, sheddable)
        yield self.evidence.cost("gas_shedding", 3600 * np.nan_to_num(price) * shed)

    def _compressors(self) -> Iterator[Finding]:
        table, values = self.case.table("compressors"), self.evidence.values
        inflow, outflow = values("compressors.inflow_kg_s"), values("compressors.outflow_kg_s")
        self.put(table["from_node"], -inflow)
        self.put(table["to_node"], outflow)
        yield self._limits("compressor_flow", table, inflow, 0, table["max_kg_s"])
        yield self._ratio("compressor_ratio", table)
        burnt = inflow - outflow - table["fuel_fraction"] * inflow
        yield Residual("compressor_fuel", table.ids, burnt / self.total)
        needed = np.nan_to_num(table["drive_mw_per_kg_s"]) * inflow
        drawn = outside(values("compressors.p_mw"), needed, needed, floor=1.0)
        yield Residual("compressor_power", table.ids, drawn)

    def _valves(self) -> Iterator[Finding]:
        valves, flow = self.case.table("valves"), self.evidence.values("valves.flow_kg_s")
        self.put(valves["from_node"], -flow)
        self.put(valves["to_node"], flow)
        capacity = np.where(valves["open"], valves["max_kg_s"], 0.0)
        yield self._limits("valve_flow", valves, flow, -capacity, capacity)
        one, other = self.ends(valves)
        unequal = outside(one, other, other, floor=1.0)
        yield Residual("valve_pressure", valves.ids, unequal * valves["open"])

    def _regulators(self) -> Iterator[Finding]:
        table, flow = self.case.table("regulators"), self.evidence.values("regulators.flow_kg_s")
        self.put(table["from_node"], -flow)
        self.put(table["to_node"], flow)
        yield self._limits("regulator_flow", table, flow, 0, table["max_kg_s"])
        yield self._ratio("regulator_ratio", table)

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
