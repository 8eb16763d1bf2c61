"""The DC approximation of power flow."""

from __future__ import annotations

from math import isfinite, radians
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field

from iegs_framework.plugin import PowerModel

from .equipment import add_equipment
from .outages import Outages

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
        for bus, t in power.each(power.nodes):
            power.withdraw(bus.id, t, bus.g_shunt_mw)

    def add_lines(self, power: Network) -> None:
        """p = base·b·(θ_from − θ_to − shift) in MW, with θ = 0 at one bus of each island."""
        lines, buses = power.case.table("lines"), power.nodes
        base = power.case.settings.base_mva
        mw_per_degree = {line.id: radians(base * self._susceptance(line)) for line in lines}
        power.quantity("lines.mw_per_degree", lines.ids, report=False).update(
            power.keyed(lines.ids, [*mw_per_degree.values()])
        )
        typical_angle = power.scale / np.median(np.abs([*mw_per_degree.values()] or 1.0))
        swing = np.where(np.isin(buses.ids, power.case.topology.reference_buses()), 0, np.inf)
        angle = power.variable("buses.angle_deg", buses.ids, -swing, swing, scale=typical_angle)
        limit = lines["limit_mw"]
        flow = power.variable("lines.p_mw", lines.ids, -limit, limit, scale=power.scale)
        outages = (
            Outages(power, mw_per_degree, typical_angle)
            if power.availability(lines) is not None
            else None
        )
        for line, t in power.each(lines):
            key = line.id, t
            across = angle[line.from_bus, t] - angle[line.to_bus, t]
            if outages:
                across -= outages.parting(line, t)
            ohms_law = flow[key] == mw_per_degree[line.id] * (across - line.shift_deg)
            power.constrain("lines.flow", *key, ohms_law)
            if isfinite(line.angle_min_deg) or isfinite(line.angle_max_deg):
                power.constrain(
                    "lines.angle", *key, (line.angle_min_deg, across, line.angle_max_deg)
                )
            power.withdraw(line.from_bus, t, flow[key])
            power.inject(line.to_bus, t, flow[key])

    def _susceptance(self, line: Any) -> float:
        if self.susceptance == "pglib":
            return float(line.x_pu / (line.r_pu**2 + line.x_pu**2))
        return float(1 / (line.x_pu * line.tap))
