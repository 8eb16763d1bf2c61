"""The DC approximation of power flow."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field

from iegs_framework.plugin import PowerModel

from .angles import Grid
from .equipment import add_equipment
from .outages import add_outages
from .supply import dead_buses, energised

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from iegs_framework.arrays import Flags, Floats
    from iegs_framework.modelling import Network

    Term = tuple[str, Any, ArrayLike]


class DC(PowerModel):
    name = "dc"
    description = "Lossless linear power flow, with taps, phase shifts and islands"
    meshed = True
    lossless = True

    susceptance: Literal["matpower", "pglib"] = Field(
        "matpower",
        description="How a line's susceptance is found: 1/(x·tap) as in MATPOWER, or x/(r² + x²) "
        "as in PGLib",
    )

    def build(self, power: Network) -> None:
        add_equipment(power)
        lines, base = power.case.table("lines"), power.case.settings.base_mva
        grid = Grid.of(power.case, np.radians([base * self._susceptance(line) for line in lines]))
        shunts = [bus for bus in power.nodes if bus.g_shunt_mw != bus.g_branch_mw]
        live: Any = energised(power) if shunts or not grid.can_idle else None
        add_lines(power, grid, live)
        for bus, t in power.each(shunts):
            power.withdraw(bus.id, t, (bus.g_shunt_mw - bus.g_branch_mw) * live[bus.id, t])

    def _susceptance(self, line: Any) -> float:
        if self.susceptance == "pglib" and line.r_pu:
            return float(line.x_pu / (line.r_pu**2 + line.x_pu**2))
        tap = 1 if self.susceptance == "pglib" else line.tap
        return float(1 / (line.x_pu * tap)) if line.x_pu else inf


def add_lines(power: Network, grid: Grid, live: Any) -> None:
    """p = base·b·(θ_from − θ_to − shift) in MW. If b is infinite, the bracket is 0."""
    lines, stiffness = power.case.table("lines"), np.abs(grid.mw_per_degree)
    ordinary = stiffness[(stiffness > 0) & (stiffness < inf)]
    working, limit = (power.case.by_period(lines, name) for name in ("in_service", "limit_mw"))
    varying = ("in_service", "limit_mw", "angle_min_deg", "angle_max_deg")
    steady = all((power.case.by_period(lines, name) == lines[name]).all() for name in varying)
    power.quantity("lines.susceptance_mw_per_degree", lines.ids, report=False).update(
        slopes := power.keyed(lines.ids, grid.mw_per_degree)
    )
    # Offered only where distribution factors, which are made from it, tell the whole story.
    if len(ordinary) == len(lines) and not grid.also_held and steady:
        power.quantity("lines.mw_per_degree", lines.ids, report=False).update(slopes)
    typical_angle = power.scale / float(np.median(ordinary) if len(ordinary) else 1)
    intact, limit = power.availability(lines) is None, np.where(working, limit, 0)
    swing = _add_angles(power, grid, typical_angle, determined=intact)
    power.bulk_variable(
        "lines.p_mw", lines.ids, -limit, limit, scale=power.scale, determined=intact
    )
    power.bulk_inject(lines["from_bus"], ("lines.p_mw", lines.ids, -1))
    power.bulk_inject(lines["to_bus"], ("lines.p_mw", lines.ids, 1))
    if not intact:
        add_outages(power, grid, typical_angle)
    driving = _Driving(power, swing, grid.loop_shift, live)
    rigid, every = np.isinf(grid.mw_per_degree), np.ones(len(lines), bool)
    terms, rest = driving.times(every, -np.where(rigid, 1, grid.mw_per_degree) * working)
    flow = "lines.p_mw", lines.ids, ~rigid | ~working
    power.bulk_constrain("lines.flow", lines.ids, [flow, *terms], -rest, -rest)
    _limit_angles(power, driving)


@dataclass(frozen=True)
class _Driving:
    """The part of the angle across each line that drives its flow."""

    power: Network
    swing: str
    shift: Floats
    live: Any  # None if it does not matter which buses are energised

    def times(
        self, which: Flags, weights: ArrayLike, live_weight: float = 0
    ) -> tuple[list[Term], Floats]:
        """weights·driving + live_weight·live for some lines, as terms and a constant."""
        power, weights = self.power, np.asarray(weights, float)
        lines = power.case.table("lines").where(which)
        starts, on_live = lines["from_bus"], live_weight - weights * self.shift[which]
        terms: list[Term] = [(self.swing, starts, weights), (self.swing, lines["to_bus"], -weights)]
        if "lines.parting_deg" in power:
            terms.append(("lines.parting_deg", lines.ids, -weights))
        if "buses.energised" in power:
            return [*terms, ("buses.energised", starts, on_live)], np.zeros(len(lines))
        if self.live is None:
            return terms, on_live
        return terms, on_live * [[self.live[bus, t] for bus in starts] for t in power.periods]


def _limit_angles(power: Network, driving: _Driving) -> None:
    lines = power.case.table("lines")
    working = power.case.by_period(lines, "in_service")
    low, high = (
        np.where(working, power.case.by_period(lines, name) - lines["shift_deg"], none)
        for name, none in (("angle_min_deg", -inf), ("angle_max_deg", inf))
    )
    when = (low > 0) | (high < 0)
    if (apart := when.max(axis=0)).any():
        # A line that is out or dead drives nothing, which its limits must then allow.
        ids = lines.where(apart).ids
        nearest = np.where(low > 0, low, np.where(when, high, inf))[:, apart]
        terms, rest = driving.times(apart, 1 / nearest, live_weight=-1)
        if power.is_uncertain("lines.available"):
            terms, rest = [*terms, ("lines.available", ids, -1)], rest + 1
        power.bulk_constrain("lines.angle_least", ids, terms, np.where(when[:, apart], -rest, -inf))
        low, high = np.where(low > 0, -inf, low), np.where(high < 0, inf, high)
    limited = (np.isfinite(low) | np.isfinite(high)).max(axis=0)
    terms, rest = driving.times(limited, 1)
    ids = lines.where(limited).ids
    power.bulk_constrain("lines.angle", ids, terms, low[:, limited] - rest, high[:, limited] - rest)


def _add_angles(power: Network, grid: Grid, scale: float, *, determined: bool) -> str:
    """How far each angle is from its idle value, beside which it may be too small to solve for."""
    buses, idle = power.nodes, np.array([grid.idle_deg[bus] for bus in power.nodes.ids])
    name = "buses.swing_deg" if idle.any() else "buses.angle_deg"
    held = np.full((len(power.periods), len(buses)), np.nan)
    held[:, buses.positions(power.case.topology.reference_buses())] = 0
    dead = dead_buses(power) if grid.also_held else set()
    for bus, angle in grid.also_held.items():
        held[[(bus, t) not in dead for t in power.periods], buses.positions([bus])] = angle
    for now, layout in zip(held, power.case.topology.power_by_period, strict=True):
        # An island that an outage cuts off needs a reference of its own.
        cut = layout.graph is not power.case.topology.power.graph
        for island in map(buses.positions, layout.islands if cut else ()):
            if np.isnan(now[island]).all():
                now[island[0]] = 0
    lower, upper = (np.where(np.isnan(held), end, held) for end in (-inf, inf))
    power.bulk_variable(
        name, buses.ids, lower, upper, scale=scale, report=not idle.any(), determined=determined
    )
    if idle.any():
        power.bulk_variable("buses.angle_deg", buses.ids, scale=scale, determined=determined)
        terms = [("buses.angle_deg", buses.ids, 1), (name, buses.ids, -1)]
        power.bulk_constrain("buses.angle", buses.ids, terms, idle, idle)
    return name
