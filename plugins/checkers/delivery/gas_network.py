"""The gas network in real time, as equations and limits in bar and kg/s."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from iegs_framework.arrays import Floats, Ints
from iegs_framework.verification import Evidence

from .branches import add_branches
from .system import System

PRESSURE = "gas_nodes.pressure_bar"
# Lowest and highest real-time values, as periods by ids, in place of some variables' own limits.
Leeway = Mapping[str, tuple[Floats, Floats]]


class GasNetwork:
    """Under any injections between `least` and `most`, from the state that the plan opens with."""

    def __init__(
        self, stored: Evidence, least: Floats, most: Floats, leeway: Leeway | None
    ) -> None:
        self.system, self.case, self._plan = System(stored), stored.case, stored.plan
        case, nodes = self.case, self.case.table("gas_nodes")
        self._options, self._leeway = stored.summary["study"]["gas"], leeway or {}
        self.nonlinear_compressors = self._options["compressors"] == "nonlinear"
        self._seconds = 3600 * case.settings.period_hours
        self._last = np.arange(len(case.periods)) == len(case.periods) - 1
        self.nodes = {node.id: node for node in nodes}
        loads = case.table("gas_loads")
        demand = case.over_time(loads, "flow_kg_s")
        peak = (
            np.abs(np.hstack([demand, np.maximum(np.abs(least), np.abs(most))])).sum(axis=1).max()
        )
        self.flow_size = float(peak) if peak > 1e-6 else 1.0
        self.pressure = {
            node.id: self._pressure(PRESSURE, node.id, node.p_min_bar, node.p_max_bar)
            for node in nodes
        }
        self.entering: dict[str, list[tuple[Ints, Any]]] = defaultdict(list)
        self._given = (least + most) / 2 - stored.at(nodes, loads["node"], demand)
        self._add_supplies()
        self._add_storage()
        for pipe in case.table("pipes"):
            self._add_pipe(pipe)
        add_branches(self)
        for k, id in enumerate(nodes.ids):
            lacking, swing = -self._given[:, k], np.abs(most - least)[:, k] / 2
            self.system.limit(
                "equations", id, self.entering[id], lacking, lacking, self.flow_size, swing=swing
            )

    def add_friction(self, id: str, flow: Ints, ends: Any, drag: float, lift: float = 0.0) -> None:
        """drag·f·|f| = p_in²·e^(−lift) − p_out²·e^lift, as a share of the possible drop."""
        squares = [(flow, drag), (ends[0], -math.exp(-lift)), (ends[1], math.exp(lift))]
        squared = max(self.system.said["size"][end[0]] for end in ends) ** 2
        size = float(np.clip(drag * self.flow_size**2, 1e-5 * squared, squared))
        self.system.limit("equations", id, [], 0, 0, size, squares)

    def _pressure(self, name: str, id: str, low: float, high: float) -> Ints:
        return self.system.variable(name, id, low, high, min(high, max(low, 30.0)))

    def _add_supplies(self) -> None:
        over_time = self.case.over_time
        for name, sign in (
            ("wells.flow_kg_s", 1),
            ("gas_bids.flow_kg_s", -1),
            ("gas_loads.shed_kg_s", 1),
            ("gas_loads.relief_kg_s", 1),
        ):
            table = self.case.table(name.partition(".")[0])
            low = high = np.zeros((len(self.case.periods), len(table)))
            if table.name != "gas_loads":
                low, high = over_time(table, "min_kg_s"), over_time(table, "max_kg_s")
            low, high = self._leeway.get(name, (low, high))
            for k, row in enumerate(table):
                flow = self.system.variable(name, row.id, low[:, k], high[:, k], self.flow_size)
                self.entering[row.node].append((flow, sign))

    def _add_storage(self) -> None:
        system, full = self.system, self.flow_size * self._seconds
        for store in self.case.table("gas_storage"):
            planned = self._plan.values("gas_storage.level_kg", [store.id])[-1, 0]
            opening = planned if store.initial_kg is None else store.initial_kg
            least = np.where(self._last, max(store.min_kg, planned, opening), store.min_kg)
            level = system.variable(
                "gas_storage.level_kg", store.id, least, store.capacity_kg, full
            )
            filling = [
                (
                    system.variable(
                        f"gas_storage.{way}_kg_s",
                        store.id,
                        0,
                        getattr(store, f"{way}_max_kg_s"),
                        self.flow_size,
                    ),
                    sign,
                )
                for way, sign in (("injection", 1), ("withdrawal", -1))
            ]
            taken = [(flow, -sign) for flow, sign in filling]
            self.entering[store.node] += taken
            gain, start = self._gain(level, 1.0, opening)
            system.limit("equations", store.id, gain + taken, start, start, self.flow_size)

    def _gain(self, held: Ints, weight: float, opening: float) -> tuple[list[Any], Floats]:
        """weight·(x_t − x_(t−1)) / Δt, as terms less a constant."""
        rate, later = weight / self._seconds, np.arange(len(held)) > 0
        return [(held, rate), (np.roll(held, 1), -rate * later)], np.where(later, 0, rate * opening)

    def _add_pipe(self, pipe: Any) -> None:
        system, start, end = self.system, self.nodes[pipe.from_node], self.nodes[pipe.to_node]
        count, longest = 1, self._options.get("segment_km")
        while longest and pipe.length_km / longest - count > 1e-9:
            count += 1
        names = [f"{pipe.id}#{k + 1}" for k in range(count)]
        widest = min(start.p_min_bar, end.p_min_bar), max(start.p_max_bar, end.p_max_bar)
        inner = [self._pressure("pipe_joints.pressure_bar", id, *widest) for id in names[:-1]]
        points = [self.pressure[start.id], *inner, self.pressure[end.id]]
        length, area = 1e3 * pipe.length_km / count, math.pi * pipe.diameter_m**2 / 4
        c_squared = self.case.sound_speed_m_s**2
        lift = 9.80665 * (end.height_m - start.height_m) / count / c_squared
        drag = pipe.friction * c_squared * length / pipe.diameter_m / area**2 / 1e10
        drag *= math.sinh(lift) / lift if lift else 1.0
        least = -pipe.max_kg_s if pipe.min_kg_s is None else pipe.min_kg_s
        flows = [
            system.variable("pipe_segments.flow_kg_s", id, least, pipe.max_kg_s, self.flow_size)
            for id in names
        ]
        for id, flow, ends in zip(names, flows, pairwise(points), strict=True):
            self.add_friction(id, flow, ends, drag, lift)

        # Half of what a segment stores comes from each of its ends.
        taken: list[list[Any]] = [[] for _ in points]
        returned = np.zeros((len(points), len(self.case.periods)))
        for k, flow in enumerate(flows):
            taken[k].append((flow, 1))
            taken[k + 1].append((flow, -1))
        if self._options["name"] == "dynamic":
            opening = self._line_pack(pipe, names[:-1], points)
            for k in range(count):
                for point in (k, k + 1):
                    quarter = 1e5 * area * length / c_squared / 4
                    gain, before = self._gain(points[point], quarter, opening[point])
                    for side in (k, k + 1):
                        taken[side] += gain
                        returned[side] += before
        for id, terms, constant in zip(names, taken[1:-1], returned[1:-1], strict=False):
            system.limit("equations", id, terms, constant, constant, self.flow_size)
        for node, k in ((start, 0), (end, -1)):
            self.entering[node.id] += [(columns, -weight) for columns, weight in taken[k]]
            self._given[:, self.case.table("gas_nodes").positions([node.id])[0]] += returned[k]

    def _line_pack(self, pipe: Any, joints: list[str], points: list[Ints]) -> Floats:
        """The pressures that a pipe opens with. It must close with no less than the plan's gas."""
        ends = [pipe.from_node, pipe.to_node]
        inside = self._plan.values("pipe_joints.pressure_bar", joints)[-1]
        opening = planned = np.insert(self._plan.values(PRESSURE, ends)[-1], 1, inside)
        shares = np.ones(len(points))
        shares[[0, -1]] = 0.5
        least = shares @ planned
        given = [self.nodes[end].p_initial_bar for end in ends]
        if given[0] is not None:
            opening = np.sqrt(np.linspace(given[0] ** 2, given[1] ** 2, len(points)))
            least = max(least, shares @ opening) if self._options["refill"] else least
        terms = list(zip(points, shares, strict=True))
        size = max(least, shares.sum() * self.system.said["size"][points[0][0]])
        self.system.limit("line_pack", pipe.id, terms, least, np.inf, size, when=self._last)
        return np.asarray(opening)
