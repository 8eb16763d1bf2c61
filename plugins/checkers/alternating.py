"""Checks of the AC and branch flow models, in complex voltages and currents."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from iegs_framework.arrays import Floats
from iegs_framework.plugin import Checker
from iegs_framework.verification import Evidence, Finding, Residual, outside

from .power_equipment import PowerAudit


class ACChecker(Checker):
    checks = "power"
    name = "ac"
    description = "Both ends' flows from the complex voltages, limits, equipment and balances"

    def check(self, evidence: Evidence) -> Iterator[Finding]:
        audit, lines, values = PowerAudit(evidence), evidence.case.table("lines"), evidence.values
        buses, base = audit.buses, evidence.case.settings.base_mva
        magnitude = values("buses.v_pu")
        entering = values("lines.p_mw") + 1j * values("lines.q_mvar")
        returning = values("lines.p_to_mw") + 1j * values("lines.q_to_mvar")
        v_from, v_to = self.end_voltages(evidence, entering / base)
        end = buses.positions(lines["to_bus"])
        yield Residual("voltage_drop", lines.ids, np.abs(v_to) - magnitude[:, end])

        inside = v_from / (lines["tap"] * np.exp(1j * np.deg2rad(lines["shift_deg"])))
        series = (inside - v_to) / (lines["r_pu"] + 1j * lines["x_pu"])
        limit = lines["limit_mw"]
        for flow, voltage, current in ((entering, inside, series), (returning, v_to, -series)):
            expected = base * voltage * np.conj(current + 0.5j * lines["b_pu"] * voltage)
            yield Residual("ac_flow", lines.ids, np.abs(flow - expected) / audit.total)
            beyond = outside(np.abs(flow), 0, limit, floor=np.where(limit > 0, limit, audit.total))
            yield Residual("line_limits", lines.ids, beyond)
        across = np.rad2deg(np.angle(v_from * np.conj(v_to)))
        beyond = outside(across, lines["angle_min_deg"], lines["angle_max_deg"], floor=1.0)
        yield Residual("angle_limits", lines.ids, beyond)
        beyond = outside(magnitude, buses["v_min_pu"], buses["v_max_pu"], floor=1.0)
        yield Residual("voltage_limits", buses.ids, beyond)

        audit.put(lines["from_bus"], -entering.real)
        audit.put(lines["to_bus"], -returning.real)
        audit.net -= buses["g_shunt_mw"] * magnitude**2
        reactive = buses["b_shunt_mvar"] * magnitude**2
        reactive -= evidence.at(buses, lines["from_bus"], entering.imag)
        reactive -= evidence.at(buses, lines["to_bus"], returning.imag)
        yield from _reactive_balance(audit, reactive)
        yield from audit.check()

    def end_voltages(self, evidence: Evidence, entering: Any) -> tuple[Any, Any]:
        """The complex voltage at each line's from end and to end."""
        buses, lines = evidence.case.table("buses"), evidence.case.table("lines")
        angle = np.deg2rad(evidence.values("buses.angle_deg"))
        voltage = evidence.values("buses.v_pu") * np.exp(1j * angle)
        start, end = buses.positions(lines["from_bus"]), buses.positions(lines["to_bus"])
        return voltage[:, start], voltage[:, end]


class BranchFlowChecker(ACChecker):
    name = "branch_flow"
    description = "Each line's far voltage and flow from its near ones, limits and balances"

    def end_voltages(self, evidence: Evidence, entering: Any) -> tuple[Any, Any]:
        """Without loops each line may take its own from end as the zero angle."""
        buses, lines = evidence.case.table("buses"), evidence.case.table("lines")
        v_from = evidence.values("buses.v_pu")[:, buses.positions(lines["from_bus"])]
        inside = v_from / (lines["tap"] * np.exp(1j * np.deg2rad(lines["shift_deg"])))
        series = np.conj(entering / inside) - 0.5j * lines["b_pu"] * inside
        return v_from, inside - (lines["r_pu"] + 1j * lines["x_pu"]) * series


def _reactive_balance(audit: PowerAudit, net: Floats) -> Iterator[Residual]:
    evidence, units, loads = audit.evidence, audit.units, audit.case.table("loads")
    output = evidence.values("generators.q_mvar")
    low, high = (
        np.where(audit.on > 0, units[limit], 0.0) for limit in ("q_min_mvar", "q_max_mvar")
    )
    yield Residual("reactive_limits", units.ids, outside(output, low, high, floor=audit.total))
    served = audit.demand - evidence.values("loads.shed_mw")
    fixed = audit.case.over_time(loads, "q_mvar")
    demand = np.where(loads["p_mw"] == 0, fixed, served * loads["q_mvar"] / loads["p_mw"])
    net = net + evidence.at(audit.buses, units["bus"], output)
    net = net - evidence.at(audit.buses, loads["bus"], demand)
    yield Residual("reactive_balance", audit.buses.ids, net / audit.total)
