"""Checks of generators, wind farms and loads."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from iegs_framework import Case
from iegs_framework.arrays import Flags, Floats
from iegs_framework.verification import TOLERANCE, Cost, Evidence, Finding, Residual, outside

from .timed import Timed


def switches(case: Case) -> tuple[Floats, Floats]:
    """1 where a unit starts, and 1 where it stops. To go out of service is no stop."""
    on, initial = case.commitment, case.table("generators")["p_initial_mw"]
    before = np.roll(on, 1, axis=0)
    before[0] = np.where(np.isfinite(initial), initial != 0, on[0])
    return on * (1 - before), before * (1 - on) * Timed(case, "generators")["in_service"]


class PowerAudit:
    """Checks each kind of equipment, and totals the MW that it puts in at each bus."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence
        self.case = case = evidence.case
        self.buses = case.table("buses")
        self.units = Timed(case, "generators")
        self.output = evidence.values("generators.p_mw")
        self.tripped = evidence.given("generators.tripped", np.zeros(self.output.shape))
        self.on = case.commitment - self.tripped
        self.demand = evidence.given("loads.demand_mw", case.over_time(case.table("loads"), "p_mw"))
        self.net = evidence.injection.copy()
        # The demand for power at its peak, including what the gas network takes.
        peak = (np.abs(self.demand).sum(axis=1) + np.abs(self.net).sum(axis=1)).max()
        self.total = float(peak) if peak > 1e-3 else 1.0
        lines, count = case.table("lines"), len(self.buses)
        self.start, self.end = (self.buses.positions(lines[e]) for e in ("from_bus", "to_bus"))
        # The buses of all periods are one graph, so no two periods share an island's number.
        when, line = np.nonzero(case.by_period(lines, "in_service"))
        ends = tuple(when * count + end[line] for end in (self.start, self.end))
        joined = sparse.coo_array((np.ones(len(line)), ends), (len(case.periods) * count,) * 2)
        self.island = connected_components(joined, directed=False)[1].reshape(
            len(case.periods), count
        )

    def unsupplied(self) -> Flags:
        """Periods by buses: where nothing in the island gives power, so that it may be dead."""
        evidence, buses = self.evidence, self.buses
        loads, farms = self.case.table("loads"), self.case.table("wind_farms")
        given = evidence.at(buses, self.units["bus"], self.on * (self.units["p_max_mw"] > 0))
        given += evidence.at(buses, loads["bus"], (self.demand < 0).astype(float))
        given += evidence.injection > TOLERANCE * self.total
        shunt = self.case.over_time(buses, "g_shunt_mw", "")
        given += shunt < 0
        # Wind keeps a shunt's island alive, whether or not there is enough of it.
        standing = evidence.at(buses, farms["bus"], 1.0 * self.case.by_period(farms, "in_service"))
        given += np.isin(self.island, self.island[standing > 0]) & (shunt > 0)
        blowing = evidence.values("wind_farms.p_mw") > TOLERANCE * self.total
        given += evidence.at(buses, farms["bus"], blowing.astype(float))
        return ~np.isin(self.island, self.island[given > 0.5])

    def fixed_angles(self, dead: Flags) -> Iterator[Residual]:
        """In degrees. Turning a whole island changes no flow, so only differences count."""
        held = np.isfinite(self.buses["fixed_angle_deg"])
        off = (self.evidence.values("buses.angle_deg") - self.buses["fixed_angle_deg"])[:, held]
        _, first, own = np.unique(self.island[:, held], return_index=True, return_inverse=True)
        errors = np.where(dead[:, held], 0.0, off - off.ravel()[first[own]].reshape(off.shape))
        yield Residual("fixed_angles", self.buses.where(held).ids, errors)

    def put(self, buses: object, power: Floats) -> None:
        self.net += self.evidence.at(self.buses, np.asarray(buses), power)

    def check(self) -> Iterator[Finding]:
        """Call it once the lines' flows have been put in, as it ends with the balance."""
        yield from self._generators()
        yield from self._ramps()
        yield from self._wind()
        yield from self._loads()
        yield Residual("power_balance", self.buses.ids, self.net / self.total)

    def _generators(self) -> Iterator[Finding]:
        units, output, on = self.units, self.output, self.on
        self.put(units["bus"], output)
        highest = np.where(on == 0, 0.0, on * units["p_max_mw"])
        beyond = outside(output, on * units["p_min_mw"], highest, floor=self.total)
        yield Residual("generator_limits", units.ids, beyond)
        price = self.case.over_time(units.table, "cost_per_mwh", "cost_profile")
        hourly = on * units["cost_per_h"] + (price + units["cost_quadratic"] * output) * output
        points = self.case.table("cost_points")
        for unit in set(points["generator"]):
            [k], own = units.table.positions([unit]), points["generator"] == unit
            order = np.argsort(points["p_mw"][own])
            p, cost = points["p_mw"][own][order], points["cost_per_h"][own][order]
            lines = cost[1:] + np.diff(cost) / np.diff(p) * (output[:, [k]] - p[1:])
            hourly[:, k] += on[:, k] * lines.max(axis=1)
        yield self.evidence.cost("generation", hourly)
        starts, stops = switches(self.case)
        switching = starts * units["startup_cost"] + stops * units["shutdown_cost"]
        yield Cost("switching", float(switching.sum()))

    def _ramps(self) -> Iterator[Finding]:
        units, hours = self.units, self.case.settings.period_hours
        initial, lowest = units.table["p_initial_mw"], units["p_min_mw"]
        free_start = np.isnan(initial)
        change = np.diff(
            self.output, axis=0, prepend=[np.where(free_start, self.output[0], initial)]
        )
        committed = self.case.commitment
        was_on = np.vstack([initial != 0, committed[:-1]])
        up, down = units["ramp_up_mw_h"] * hours, units["ramp_down_mw_h"] * hours
        up = np.where(was_on > 0.5, up, np.maximum(up, lowest))
        down = np.where(
            committed > 0.5, down, np.maximum(down, np.vstack([lowest[:1], lowest[:-1]]))
        )
        change = np.where((self.tripped > 0.5) | ~units["in_service"], 0.0, change)
        yield Residual("ramps", units.ids, outside(change, -down, up, floor=self.total))

    def _wind(self) -> Iterator[Finding]:
        farms, values = Timed(self.case, "wind_farms"), self.evidence.values
        output, curtailed = values("wind_farms.p_mw"), values("wind_farms.curtailed_mw")
        available = self.evidence.given(
            "wind_farms.available_mw", self.case.over_time(farms.table, "capacity_mw")
        )
        available = available * farms["in_service"]
        self.put(farms["bus"], output)
        yield Residual("wind_limits", farms.ids, outside(output, 0, available, floor=self.total))
        yield Residual("wind_limits", farms.ids, (available - output - curtailed) / self.total)
        yield self.evidence.cost("curtailment", farms["curtail_cost_per_mwh"] * curtailed)

    def _loads(self) -> Iterator[Finding]:
        loads, shed = Timed(self.case, "loads"), self.evidence.values("loads.shed_mw")
        price = loads["shed_cost_per_mwh"]
        self.put(loads["bus"], shed - self.demand)
        beyond = outside(shed, 0, self.demand.clip(min=0) * np.isfinite(price), floor=self.total)
        yield Residual("power_shedding_limits", loads.ids, beyond)
        yield self.evidence.cost("power_shedding", np.nan_to_num(price) * shed)
