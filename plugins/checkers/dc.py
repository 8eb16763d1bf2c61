"""Checks of the DC power model."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from iegs_framework.arrays import Floats
from iegs_framework.plugin import Checker
from iegs_framework.verification import Evidence, Finding, Residual, outside

from .power_equipment import PowerAudit
from .timed import Timed


def susceptances(lines: Timed, rule: str) -> Floats:
    """In per unit, as periods by lines. That of a coupler is infinite."""
    if rule == "pglib":
        coupler = (lines["r_pu"] == 0) & (lines["x_pu"] == 0)
        return np.where(coupler, np.inf, -np.imag(1 / (lines["r_pu"] + 1j * lines["x_pu"])))
    return np.where(lines["x_pu"] == 0, np.inf, 1 / lines["x_pu"] / lines["tap"])


class DCChecker(Checker):
    checks = "power"
    name = "dc"
    description = "DC flows from the angles, limits, equipment and balances"

    def check(self, evidence: Evidence) -> Iterator[Finding]:
        audit, lines = PowerAudit(evidence), Timed(evidence.case, "lines")
        buses = audit.buses
        flow, angle = evidence.values("lines.p_mw"), evidence.values("buses.angle_deg")
        across, dead = angle[:, audit.start] - angle[:, audit.end], audit.unsupplied()
        susceptance = susceptances(lines, evidence.options["susceptance"])
        coupler = np.isinf(susceptance)
        driving = across - lines["shift_deg"]
        expected = susceptance * np.deg2rad(driving) * evidence.case.settings.base_mva
        error = np.abs(np.where(coupler, driving, (flow - expected) / audit.total))
        # The balances leave a dead line nothing to deliver.
        idle = dead[:, audit.start] | ~lines["in_service"]
        yield Residual("dc_flow", lines.ids, np.where(idle, 0.0, error))
        yield from audit.fixed_angles(dead)
        limit = np.where(lines["in_service"], lines["limit_mw"], 0)
        beyond = outside(flow, -limit, limit, floor=np.where(limit > 0, limit, audit.total))
        yield Residual("line_limits", lines.ids, beyond)
        beyond = outside(across, lines["angle_min_deg"], lines["angle_max_deg"], floor=1.0)
        yield Residual("angle_limits", lines.ids, np.where(idle, 0.0, beyond))
        audit.put(lines["from_bus"], -flow)
        audit.put(lines["to_bus"], flow)
        audit.net -= (buses["g_shunt_mw"] - buses["g_branch_mw"]) * ~dead
        yield from audit.check()
