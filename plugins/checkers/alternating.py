"""Checks of the AC and branch flow models, in complex voltages and currents."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from iegs_framework.arrays import Flags, Floats
from iegs_framework.case import Table
from iegs_framework.plugin import Checker
from iegs_framework.verification import Evidence, Finding, Residual, outside

from .power_equipment import PowerAudit
from .timed import Timed


class ACChecker(Checker):
    checks = "power"
    name = "ac"
    description = "Both ends' flows from the complex voltages, limits, equipment and balances"

    def check(self, evidence: Evidence) -> Iterator[Finding]:
        audit, lines, values = PowerAudit(evidence), Timed(evidence.case, "lines"), evidence.values
        buses, base = audit.buses, evidence.case.settings.base_mva
        magnitude = values("buses.v_pu")
        entering = values("lines.p_mw") + 1j * values("lines.q_mvar")
        returning = values("lines.p_to_mw") + 1j * values("lines.q_to_mvar")
        v_from, v_to = self.end_voltages(evidence, entering / base)
        working = lines["in_service"]
        yield Residual(
            "voltage_drop", lines.ids, working * (np.abs(v_to) - magnitude[:, audit.end])
        )
        dead = audit.unsupplied() & (magnitude == 0)

        inside = v_from / (lines["tap"] * np.exp(1j * np.deg2rad(lines["shift_deg"])))
        impedance = lines["r_pu"] + 1j * lines["x_pu"]
        # A coupler's ends are at one voltage, which leaves its current open.
        coupler, drop = impedance == 0, inside - v_to
        yield Residual("voltage_drop", lines.ids, np.abs(drop) * coupler * working)
        series = np.where(coupler, _series(entering / base, inside, lines), drop / impedance)
        limit = lines["limit_mw"]
        for flow, voltage, current in ((entering, inside, series), (returning, v_to, -series)):
            expected = working * base * voltage * np.conj(current + 0.5j * lines["b_pu"] * voltage)
            yield Residual("ac_flow", lines.ids, np.abs(flow - expected) / audit.total)
            beyond = outside(np.abs(flow), 0, limit, floor=np.where(limit > 0, limit, audit.total))
            yield Residual("line_limits", lines.ids, beyond)
        across = np.rad2deg(np.angle(v_from * np.conj(v_to)))
        beyond = _beyond_angle_limits(across, lines)
        yield Residual(
            "angle_limits", lines.ids, np.where(dead[:, audit.start] | ~working, 0.0, beyond)
        )
        limits = (evidence.case.by_period(buses, f"v_{end}_pu") for end in ("min", "max"))
        beyond = outside(magnitude, *limits, floor=1.0)
        yield Residual("voltage_limits", buses.ids, np.where(dead, 0.0, beyond))
        if evidence.has("buses.angle_deg"):
            yield from audit.fixed_angles(dead)

        audit.put(lines["from_bus"], -entering.real)
        audit.put(lines["to_bus"], -returning.real)
        audit.net -= buses["g_shunt_mw"] * magnitude**2
        reactive = buses["b_shunt_mvar"] * magnitude**2
        reactive -= evidence.at(buses, lines["from_bus"], entering.imag)
        reactive -= evidence.at(buses, lines["to_bus"], returning.imag)
        yield from _reactive_balance(audit, reactive, dead)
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
        impedance = lines["r_pu"] + 1j * lines["x_pu"]
        return v_from, inside - impedance * _series(entering, inside, lines)


def _series(entering: Any, inside: Any, lines: Table | Timed) -> Any:
    """The current through the series impedance, from the power and voltage behind the tap."""
    return np.where(inside == 0, 0, np.conj(entering / inside)) - 0.5j * lines["b_pu"] * inside


def _beyond_angle_limits(across: Floats, lines: Timed) -> Floats:
    """Whole turns make no difference, so a limit on one side alone needs an end on the other."""
    shift = lines["shift_deg"] - 360 * np.ceil(lines["shift_deg"] / 360 - 0.5)
    low, high = lines["angle_min_deg"], lines["angle_max_deg"]
    low, high = (
        np.where(np.isinf(low), np.where(high < shift + 90, high, shift) - 180, low),
        np.where(np.isinf(high), np.where(low > shift - 90, low, shift) + 180, high),
    )
    turns = np.round(((low + high) / 2 - across) / 360)
    return outside(across + 360 * turns, low, high, floor=1.0)


def _reactive_balance(audit: PowerAudit, net: Floats, dead: Flags) -> Iterator[Residual]:
    evidence, units, loads = audit.evidence, audit.units, Timed(audit.case, "loads")
    output = evidence.values("generators.q_mvar")
    low, high = (
        np.where(audit.on > 0, units[limit], 0.0) for limit in ("q_min_mvar", "q_max_mvar")
    )
    yield Residual("reactive_limits", units.ids, outside(output, low, high, floor=audit.total))
    tied = np.isfinite(units.table["mvar_per_mw"])
    error = (output - units["mvar_per_mw"] * audit.output)[:, tied]
    yield Residual("power_factor", units.table.where(tied).ids, error / audit.total)
    served = audit.demand - evidence.values("loads.shed_mw")
    fixed = (
        audit.case.over_time(loads.table, "q_mvar") * ~dead[:, audit.buses.positions(loads["bus"])]
    )
    demand = np.where(loads["p_mw"] == 0, fixed, served * loads["q_mvar"] / loads["p_mw"])
    net = net + evidence.at(audit.buses, units["bus"], output)
    net = net - evidence.at(audit.buses, loads["bus"], demand)
    links = audit.case.table("dc_links")
    for end in ("from", "to") if links else ():
        output = evidence.values(f"dc_links.q_{end}_mvar")
        low, high = (
            audit.case.over_time(links, f"q_{end}_{side}_mvar", "") for side in ("min", "max")
        )
        yield Residual("reactive_limits", links.ids, outside(output, low, high, floor=audit.total))
        net = net + evidence.at(audit.buses, links[f"{end}_bus"], output)
    yield Residual("reactive_balance", audit.buses.ids, net / audit.total)
