"""The DC approximation of power flow."""

from __future__ import annotations

from collections import defaultdict
from math import inf, isfinite, isinf
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field

from iegs_framework.plugin import PowerModel

from .angles import Grid
from .equipment import add_equipment
from .outages import Outages
from .supply import dead_buses, energised

if TYPE_CHECKING:
    from iegs_framework.modelling import Network


class DC(PowerModel):
    name = "dc"
    description = "Lossless linear power flow, with taps, phase shifts and islands"
    meshed = True
    lossless = True

    susceptance: Literal["matpower", "pglib"] = Field(
        "matpower", description="b = 1/(x·tap) as in MATPOWER, or x/(r² + x²) as in PGLib"
    )

    def build(self, power: Network) -> None:
        add_equipment(power)
        lines, base = power.case.table("lines"), power.case.settings.base_mva
        grid = Grid.of(power.case, np.radians([base * self._susceptance(line) for line in lines]))
        shunts = [bus for bus in power.nodes if bus.g_shunt_mw != bus.g_branch_mw]
        live = energised(power) if shunts or not grid.can_idle else defaultdict(lambda: 1)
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
    # Offered only where distribution factors, which are made from it, tell the whole story.
    if len(ordinary) == len(lines) and not grid.also_held:
        power.quantity("lines.mw_per_degree", lines.ids, report=False).update(
            power.keyed(lines.ids, grid.mw_per_degree)
        )
    typical_angle = power.scale / float(np.median(ordinary) if len(ordinary) else 1)
    swing = _add_angles(power, grid, typical_angle)
    limit = lines["limit_mw"]
    flow = power.variable("lines.p_mw", lines.ids, -limit, limit, scale=power.scale)
    available = power.availability(lines)
    outages = None if available is None else Outages(power, grid, typical_angle)
    rows = zip(lines, grid.mw_per_degree.tolist(), grid.loop_shift.tolist(), strict=True)
    for (line, mw_per_degree, shift), t in power.each(rows):
        key, start = (line.id, t), (line.from_bus, t)
        driving = swing[start] - swing[line.to_bus, t] - shift * live[start]
        if outages:
            driving -= outages.parting(line, t)
        law = driving == 0 if isinf(mw_per_degree) else flow[key] == mw_per_degree * driving
        power.constrain("lines.flow", *key, law)
        low, high = line.angle_min_deg - line.shift_deg, line.angle_max_deg - line.shift_deg
        if low > 0 or high < 0:
            # A line that is out or dead drives nothing, which its limits must then allow.
            idle = 1 - live[start] + (1 - available[key] if outages else 0)
            nearest = low if low > 0 else high
            power.constrain("lines.angle_least", *key, driving / nearest >= 1 - idle)
            low, high = (-inf, high) if low > 0 else (low, inf)
        if isfinite(low) or isfinite(high):
            power.constrain("lines.angle", *key, (low, driving, high))
        power.withdraw(line.from_bus, t, flow[key])
        power.inject(line.to_bus, t, flow[key])


def _add_angles(power: Network, grid: Grid, scale: float) -> Any:
    """How far each angle is from its idle value, beside which it may be too small to solve for."""
    ids, idle = power.nodes.ids, grid.idle_deg
    turned = any(idle.values())
    name = "buses.swing_deg" if turned else "buses.angle_deg"
    swing = power.variable(name, ids, scale=scale, report=not turned)
    for bus, t in power.each(power.case.topology.reference_buses()):
        swing[bus, t].bounds = 0, 0
    for key in {*power.each(grid.also_held)} - dead_buses(power):
        swing[key].bounds = grid.also_held[key[0]], grid.also_held[key[0]]
    if turned:
        angle = power.variable("buses.angle_deg", ids, scale=scale)
        for bus, t in angle:
            power.constrain("buses.angle", bus, t, angle[bus, t] == idle[bus] + swing[bus, t])
    return swing
