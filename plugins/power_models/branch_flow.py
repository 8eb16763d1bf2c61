"""The branch flow model of a radial feeder."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from iegs_framework import Case, InputError
from iegs_framework.plugin import PowerModel
from iegs_framework.program import BranchFlow

from .angles import held_angles
from .equipment import add_equipment
from .reactive import (
    LINE_FLOWS,
    add_voltages,
    close_balances,
    is_coupler,
    limit_angle,
    opposed_current,
)
from .supply import Places, dead_buses

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.modelling import Network


class BranchFlowModel(PowerModel):
    name = "branch_flow"
    description = "Exact AC flow on radial networks, in either direction"
    meshed = False
    lossless = False

    def build(self, power: Network) -> None:
        _require_radial(power.case)
        add_equipment(power)
        dead = dead_buses(power)
        add_voltages(power, dead)
        add_lines(power, dead)
        close_balances(power, dead)


def _require_radial(case: Case) -> None:
    layout = case.topology.power
    if not layout.is_radial:
        bridges = set(layout.bridges)
        looped = next(id for id in case.table("lines").ids if ("lines", id) not in bridges)
        raise InputError(
            f"power 'branch_flow' needs a radial network, but line {looped} is in a loop; "
            "use 'ac' or 'dc', or take a line of each loop out of service"
        )
    held = held_angles(case)
    for island in layout.islands:
        if len(fixed := [bus for bus in island if bus in held]) > 1:
            raise InputError(
                f"power 'branch_flow' has no angles, but buses {fixed[0]} and {fixed[1]} of one "
                "island both have a fixed_angle_deg; use 'ac' or 'dc'"
            )


def add_lines(power: Network, dead: Places) -> None:
    """In pu, for the flow p + j·q into the series impedance and the squared current i through it:

    p² + q² = v·i and v_to = v − 2·(r·p + x·q) + (r² + x²)·i, where v = v_from / tap².
    """
    lines, base = power.case.table("lines"), power.case.settings.base_mva
    squared, typical = power["buses.v_squared"], power.scale / base
    p, q = (
        power.variable(f"lines.series_{part}", lines.ids, scale=typical, report=False)
        for part in "pq"
    )
    current = power.variable(
        "lines.current_squared",
        lines.ids,
        0,
        _largest_current(power.case) ** 2,
        scale=typical**2,
        report=False,
    )
    p_from, q_from, p_to, q_to = (power.quantity(name, lines.ids) for name in LINE_FLOWS)
    for line, t in power.each(lines):
        key, r, x = (line.id, t), line.r_pu, line.x_pu
        sending, receiving = squared[line.from_bus, t] / line.tap**2, squared[line.to_bus, t]
        p_from[key] = base * p[key]
        q_from[key] = base * (q[key] - line.b_pu / 2 * sending)
        p_to[key] = base * (r * current[key] - p[key])
        q_to[key] = base * (x * current[key] - q[key] - line.b_pu / 2 * receiving)
        if (line.from_bus, t) in dead:
            p[key].bounds = q[key].bounds = current[key].bounds = 0, 0
            continue
        along = r * p[key] + x * q[key]
        drop = 2 * along - (r**2 + x**2) * current[key]
        power.constrain("lines.voltage_drop", *key, receiving == sending - drop)
        limit_angle(power, line, t, sending - along, x * p[key] - r * q[key], line.shift_deg)
        if is_coupler(line):
            current[key].bounds = 0, 0  # It enters no equation.
            continue
        power.declare(
            BranchFlow,
            p=p[key],
            q=q[key],
            voltage=squared[line.from_bus, t],
            current=current[key],
            p_gain=line.tap,
            q_gain=line.tap,
        )


def _largest_current(case: Case) -> Floats:
    """What the line's limit allows at the lowest voltage, or else opposed voltages would drive."""
    lines, buses = case.table("lines"), case.table("buses")
    end = buses.positions(lines["to_bus"])
    with np.errstate(divide="ignore", invalid="ignore"):
        rated = lines["limit_mw"] / case.settings.base_mva / buses["v_min_pu"][end]
    charging = np.abs(lines["b_pu"]) / 2 * buses["v_max_pu"][end]
    largest: Floats = np.fmin(rated + charging, opposed_current(case))
    return largest
