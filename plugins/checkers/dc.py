"""Checks of the DC power model."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from iegs_framework.plugin import Checker
from iegs_framework.verification import Evidence, Finding, Residual, outside

from .power_equipment import PowerAudit


class DCChecker(Checker):
    checks = "power"
    name = "dc"
    description = "DC flows from the angles, limits, equipment and balances"

    def check(self, evidence: Evidence) -> Iterator[Finding]:
        audit, lines = PowerAudit(evidence), evidence.case.table("lines")
        buses = audit.buses
        flow, angle = evidence.values("lines.p_mw"), evidence.values("buses.angle_deg")
        start, end = buses.positions(lines["from_bus"]), buses.positions(lines["to_bus"])
        across = angle[:, start] - angle[:, end]
        if evidence.options["susceptance"] == "pglib":
            susceptance = -np.imag(1 / (lines["r_pu"] + 1j * lines["x_pu"]))
        else:
            susceptance = 1 / lines["x_pu"] / lines["tap"]
        per_unit = susceptance * np.deg2rad(across - lines["shift_deg"])
        expected = per_unit * evidence.case.settings.base_mva
        yield Residual("dc_flow", lines.ids, (flow - expected) / audit.total)
        limit = lines["limit_mw"]
        beyond = outside(flow, -limit, limit, floor=np.where(limit > 0, limit, audit.total))
        yield Residual("line_limits", lines.ids, beyond)
        beyond = outside(across, lines["angle_min_deg"], lines["angle_max_deg"], floor=1.0)
        yield Residual("angle_limits", lines.ids, beyond)
        audit.put(lines["from_bus"], -flow)
        audit.put(lines["to_bus"], flow)
        audit.net -= buses["g_shunt_mw"]
        yield from audit.check()
