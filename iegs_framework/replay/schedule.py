"""The gas side of a stored schedule, as arrays of periods by elements."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import count, takewhile
from typing import Any

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..case import Case
from ..verification import Evidence

EQUIPMENT = ("compressors", "valves", "regulators", "resistors")


@dataclass(frozen=True)
class Branches:
    """The rows of one table. `inflow` leaves the from node, and `outflow` reaches the to node."""

    ids: tuple[str, ...]
    start: Ints
    end: Ints
    inflow: Floats
    outflow: Floats
    works: Flags

    @property
    def flow(self) -> Floats:
        return (self.inflow + self.outflow) / 2


class Schedule:
    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence
        self.case: Case = evidence.case
        self.nodes = self.case.table("gas_nodes")
        self.seconds = 3600 * self.case.settings.period_hours
        self.pressure = evidence.values("gas_nodes.pressure_bar")
        self.branches = {name: self._branches(name) for name in ("pipes", *EQUIPMENT)}
        self.typical_pressure = float(np.nanmax(self.pressure))
        # Not the equipment's flows, as any amount may circle among valves.
        flows = self.injection, self.branches["pipes"].inflow
        self.typical_flow = max(float(np.abs(np.hstack(flows)).max()), 1e-3)
        self._joints = set(evidence.ids("pipe_joints.pressure_bar"))

    def column(self, table: str, name: str) -> Any:
        """A column of the case, by period."""
        return self.case.by_period(self.case.table(table), name)

    def joints(self, pipe: str) -> list[str]:
        """The points between the schedule's own segments of a pipe."""
        return list(takewhile(self._joints.__contains__, (f"{pipe}#{k}" for k in count(1))))

    @cached_property
    def wells_work(self) -> Flags:
        return self._works("wells")

    def at_wells(self, amounts: Floats) -> Floats:
        """Summed at each node, over the wells that work."""
        places = self.case.table("wells")["node"]
        return self.evidence.at(self.nodes, places, np.where(self.wells_work, amounts, 0.0))

    @cached_property
    def held(self) -> Flags:
        """The nodes whose pressure is fixed, and that have a well to keep it so."""
        fixed = self.column("gas_nodes", "p_min_bar") == self.column("gas_nodes", "p_max_bar")
        most = self.case.over_time(self.case.table("wells"), "max_kg_s")
        return np.asarray(fixed & (self.at_wells(most) > 0))

    @cached_property
    def injection(self) -> Floats:
        """All that enters at each node, which is what its branches carry away.

        So it covers stores and anyone's components, without knowing them.
        """
        total = np.zeros(self.pressure.shape)
        for one in self.branches.values():
            np.add.at(total.T, one.start, one.inflow.T)
            np.add.at(total.T, one.end, -one.outflow.T)
        return total

    def _works(self, name: str) -> Flags:
        available = self.evidence.given(f"{name}.available", 1.0)
        return np.asarray(self.column(name, "in_service").astype(bool) & (available > 0.5))

    def _branches(self, name: str) -> Branches:
        table, values = self.case.table(name), self.evidence.values
        ends = ("inflow", "outflow") if name in ("pipes", "compressors") else ("flow", "flow")
        inflow, outflow = (values(f"{name}.{end}_kg_s") for end in ends)
        start, end = (self.nodes.positions(table[f"{side}_node"]) for side in ("from", "to"))
        return Branches(table.ids, start, end, inflow, outflow, self._works(name))
