"""The DC approximation of power flow."""

from __future__ import annotations

from math import inf, isfinite, isinf, radians
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field

from iegs_framework.plugin import PowerModel

from .angles import held_angles
from .equipment import add_equipment
from .outages import Outages
from .supply import Places, dead_buses, energised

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
        self.add_lines(power)
        if shunts := [bus for bus in power.nodes if bus.g_shunt_mw]:
            live = energised(power)
            for bus, t in power.each(shunts):
                power.withdraw(bus.id, t, bus.g_shunt_mw * live[bus.id, t])

    def add_lines(self, power: Network) -> None:
        """p = base·b·(θ_from − θ_to − shift) in MW. If b is infinite, the bracket is 0."""
        lines, dead = power.case.table("lines"), dead_buses(power)
        base = power.case.settings.base_mva
        mw_per_degree = {line.id: radians(base * self._susceptance(line)) for line in lines}
        ordinary = [abs(b) for b in mw_per_degree.values() if 0 < abs(b) < inf]
        held = held_angles(power.case)
        # Offered only where distribution factors, which are made from it, tell the whole story.
        if len(ordinary) == len(lines) and len(held) == len(power.case.topology.power.islands):
            power.quantity("lines.mw_per_degree", lines.ids, report=False).update(
                power.keyed(lines.ids, [*mw_per_degree.values()])
            )
        typical_angle = power.scale / float(np.median(ordinary or 1.0))
        angle = _add_angles(power, held, dead, typical_angle)
        limit = lines["limit_mw"]
        flow = power.variable("lines.p_mw", lines.ids, -limit, limit, scale=power.scale)
        available = power.availability(lines)
        outages = None if available is None else Outages(power, mw_per_degree, typical_angle)
        for line, t in power.each(lines):
            key, stiffness = (line.id, t), mw_per_degree[line.id]
            live = (line.from_bus, t) not in dead
            driving = angle[line.from_bus, t] - angle[line.to_bus, t] - live * line.shift_deg
            if outages:
                driving -= outages.parting(line, t)
            law = driving == 0 if isinf(stiffness) else flow[key] == stiffness * driving
            power.constrain("lines.flow", *key, law)
            low, high = line.angle_min_deg - line.shift_deg, line.angle_max_deg - line.shift_deg
            if live and (isfinite(low) or isfinite(high)):
                if outages and not low <= 0 <= high:
                    # A line that is out drives nothing, which its limits must then allow.
                    driving = driving + min(max(low, 0), high) * (1 - available[key])
                power.constrain("lines.angle", *key, (low, driving, high))
            power.withdraw(line.from_bus, t, flow[key])
            power.inject(line.to_bus, t, flow[key])

    def _susceptance(self, line: Any) -> float:
        if self.susceptance == "pglib" and line.r_pu:
            return float(line.x_pu / (line.r_pu**2 + line.x_pu**2))
        tap = 1 if self.susceptance == "pglib" else line.tap
        return float(1 / (line.x_pu * tap)) if line.x_pu else inf


def _add_angles(power: Network, held: dict[str, float], dead: Places, scale: float) -> Any:
    angle = power.variable("buses.angle_deg", power.nodes.ids, scale=scale)
    for key in power.each(held):
        angle[key].bounds = (0, 0) if key in dead else (held[key[0]], held[key[0]])
    return angle
