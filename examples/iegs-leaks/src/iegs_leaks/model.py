"""Gas flow with line pack, and choked flow out of holes."""

from __future__ import annotations

from math import pi, sqrt
from typing import TYPE_CHECKING

from pydantic import Field, PositiveFloat

from iegs_framework import InputError
from iegs_plugins.bases import Dynamic

if TYPE_CHECKING:
    from iegs_framework.modelling import Network

ATMOSPHERE_BAR = 1.01325


class Leaks(Dynamic):
    name = "leaks"
    description = "Line pack, with gas escaping through holes at some nodes"

    holes_mm: dict[str, PositiveFloat] = Field({}, description="Diameter of the hole, by gas node")
    discharge: float = Field(0.8, gt=0, le=1, description="Discharge coefficient of the holes")
    heat_ratio: float = Field(1.3, gt=1, lt=2, description="Ratio of the gas's specific heats")

    def build(self, gas: Network) -> None:
        """leak = C·A·p·√γ/c·(2/(γ + 1))^((γ + 1)/(2·(γ − 1))), in kg/s."""
        self._require_choked_holes(gas)
        super().build(gas)
        if not (leaking := [id for id in gas.nodes.ids if id in self.holes_mm]):
            return
        gamma, pressure = self.heat_ratio, gas["gas_nodes.pressure_bar"]
        choking = sqrt(gamma) * (2 / (gamma + 1)) ** ((gamma + 1) / (2 * (gamma - 1)))
        flux_per_bar = self.discharge * choking * 1e5 / gas.case.sound_speed_m_s
        leak = gas.quantity("leaks.flow_kg_s", leaking)
        for node, t in gas.each(leaking):
            area = pi / 4 * (self.holes_mm[node] / 1000) ** 2
            leak[node, t] = area * flux_per_bar * pressure[node, t]
            gas.withdraw(node, t, leak[node, t])

    def _require_choked_holes(self, gas: Network) -> None:
        gamma, nodes = self.heat_ratio, gas.case.table("gas_nodes", everything=True)
        critical = ATMOSPHERE_BAR * ((gamma + 1) / 2) ** (gamma / (gamma - 1))
        unknown = [
            f"gas.holes_mm: no gas node '{id}'" for id in self.holes_mm if id not in nodes.ids
        ]
        unchoked = [
            nodes.fault(node.id, "p_min_bar", f"must be {critical:.2f} or more to choke its hole")
            for node in gas.nodes
            if node.id in self.holes_mm and node.p_min_bar < critical
        ]
        if unknown or unchoked:
            raise InputError(*unknown, *unchoked)
