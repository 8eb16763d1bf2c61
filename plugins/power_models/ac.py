"""AC power flow in polar voltages."""

from __future__ import annotations

from collections import defaultdict
from math import radians
from typing import TYPE_CHECKING, Any

import numpy as np

from iegs_framework.plugin import PowerModel
from iegs_framework.program import VoltageProduct

from .angles import Forest, direction, held_angles, wrapped
from .equipment import add_equipment
from .reactive import (
    LINE_FLOWS,
    add_voltages,
    close_balances,
    highest_voltages,
    is_coupler,
    limit_angle,
)
from .screening import add_every_design
from .series import SeriesFlows
from .supply import Places, dead_buses

if TYPE_CHECKING:
    from iegs_framework.arrays import Period
    from iegs_framework.modelling import Network

TYPICAL_ANGLE = 10.0  # degrees
# A typical flow drops less than this share of the voltage along a stiff line. The two voltages then
# say too little about the flow, so that is a variable of its own.
STIFF = 1e-5


class AC(PowerModel):
    name = "ac"
    description = "Exact AC flow in polar voltages, on meshed networks"
    meshed = True
    lossless = False

    def build(self, power: Network) -> None:
        add_equipment(power)
        if power.is_screening:
            add_every_design(power)
            return
        dead = dead_buses(power)
        add_voltages(power, dead)
        add_angles(power, dead)
        add_lines(power, dead)
        close_balances(power, dead)


def add_angles(power: Network, dead: Places) -> None:
    """Each angle stays within half a turn of where its neighbour and the shift between put it.

    Along a forest that only chooses among whole turns, and it centres a solver's start on the
    shifts. Across a coupler the angle is the shift.
    """
    buses, lines, held = power.nodes, power.case.table("lines"), held_angles(power.case)
    forest = Forest.grown(power.case, held, np.hypot(lines["r_pu"], lines["x_pu"]))
    idle = {bus: wrapped(degrees) for bus, degrees in forest.idle_deg.items()} | held
    centre, swing = (
        np.array([(idle[bus], 180 * forest.depth[bus]) for bus in buses.ids]).reshape(-1, 2).T
    )
    angle = power.variable(
        "buses.angle_deg", buses.ids, centre - swing, centre + swing, scale=TYPICAL_ANGLE
    )
    for key in dead:
        angle[key].bounds = 0, 0
    for line, t in power.each(lines):
        live = line.in_service and (line.from_bus, t) not in dead
        if live and (is_coupler(line) or line.id in forest.lines):
            apart = idle[line.from_bus] - idle[line.to_bus]
            shift = apart + wrapped(line.shift_deg - apart)
            room = 0 if is_coupler(line) else 180
            across = angle[line.from_bus, t] - angle[line.to_bus, t]
            power.constrain("lines.angle", line.id, t, (shift - room, across, shift + room))


def add_lines(power: Network, dead: Places) -> None:
    """The stiffest line between two buses sets W = V_from·conj(V_to), and the others follow it."""
    lines, typical = power.case.table("lines"), power.scale / power.case.settings.base_mva
    drops = dict(zip(lines.ids, typical * np.hypot(lines["r_pu"], lines["x_pu"]), strict=True))
    beside = defaultdict(list)
    idle = []
    for line, t in power.each(sorted(lines, key=lambda line: drops[line.id])):
        if line.in_service and (line.from_bus, t) not in dead:
            beside[frozenset((line.from_bus, line.to_bus)), t].append(line)
        else:
            idle.append((line, t))
    series = SeriesFlows(power, [id for id in lines.ids if drops[id] < STIFF])
    leading = [(first.id, t) for (_, t), (first, *_) in beside.items() if drops[first.id] >= STIFF]
    ids = [*dict.fromkeys(id for id, _ in leading)]
    reach = highest_voltages(power.case).max(initial=1) ** 2
    for part in ("real", "imaginary"):
        variable = power.variable(f"lines.product_{part}", ids, 0, 0, report=False)
        for key in leading:
            variable[key].bounds = -reach, reach
    for name in LINE_FLOWS:
        power.variable(name, lines.ids, scale=power.scale)
    for line, t in idle:
        _switch_off(power, line, t)
    for (_, t), group in beside.items():
        first = group[0]
        if drops[first.id] < STIFF:
            real, imaginary = _product_from_flows(power, series, first, t, drops[first.id])
        else:
            real, imaginary = _product_from_voltages(power, first, t, drops[first.id])
        for line in group:
            own = real, imaginary if line.from_bus == first.from_bus else -imaginary
            if drops[line.id] < STIFF:
                _add_stiff_line(power, series, line, t, None if line is first else own)
            else:
                _add_line(power, line, t, *own)
            limit_angle(power, line, t, *own)


def _product_from_voltages(power: Network, line: Any, t: Period, drop: float) -> tuple[Any, Any]:
    squared, angle = power["buses.v_squared"], power["buses.angle_deg"]
    real, imaginary = (power[f"lines.product_{part}"][line.id, t] for part in ("real", "imaginary"))
    power.declare(
        VoltageProduct,
        real=real,
        imaginary=imaginary,
        from_square=squared[line.from_bus, t],
        to_square=squared[line.to_bus, t],
        from_angle=angle[line.from_bus, t],
        to_angle=angle[line.to_bus, t],
        angle_gain=radians(1),
        weight=max(0.1 / drop, 1),
    )
    return real, imaginary


def _product_from_flows(
    power: Network, series: SeriesFlows, line: Any, t: Period, drop: float
) -> tuple[Any, Any]:
    """The voltage drop gives W its size, so only its direction is left to be that of the angles."""
    from pyomo.core import cos, sin  # Listing the plugins must not import Pyomo.

    series.add_drop(line, t)
    if not is_coupler(line):
        angle, (real, imaginary) = power["buses.angle_deg"], series.product(line, t)
        across = radians(1) * (angle[line.from_bus, t] - angle[line.to_bus, t] - line.shift_deg)
        aside = imaginary * cos(across) - real * sin(across)
        power.constrain("lines.direction", line.id, t, min(0.1 / drop, 1e6) * aside == 0)
        power.constrain("lines.side", line.id, t, real * cos(across) + imaginary * sin(across) >= 0)
    return series.through_tap(line, t)


def _add_stiff_line(
    power: Network, series: SeriesFlows, line: Any, t: Period, shared: tuple[Any, Any] | None
) -> None:
    series.add_current(line, t)
    for name, flow in zip(LINE_FLOWS, series.end_flows(line, t), strict=True):
        power.constrain(f"{name}.series", line.id, t, power[name][line.id, t] == flow)
    if shared and is_coupler(line):
        series.add_drop(line, t)
    elif shared:
        pairs = zip(("real", "imaginary"), series.through_tap(line, t), shared, strict=True)
        for part, own, other in pairs:
            power.constrain(f"lines.parallel_{part}", line.id, t, own == other)


def _add_line(power: Network, line: Any, t: Period, real: Any, imaginary: Any) -> None:
    """With series admittance y, charging b, complex tap τ and W = V_from·conj(V_to), in pu:

    S_from = conj(y + j·b/2)·|V_from|²/|τ|² − conj(y)·W/τ, and likewise at the other end.
    """
    squared, base = power["buses.v_squared"], power.case.settings.base_mva
    flows = [power[name][line.id, t] for name in LINE_FLOWS]
    series = base / complex(line.r_pu, -line.x_pu)
    own, tap = series - 0.5j * base * line.b_pu, line.tap * direction(line.shift_deg)
    for end, (p, q), shunt, across, bus, turn in (
        ("from", flows[:2], own / line.tap**2, series / tap, line.from_bus, 1),
        ("to", flows[2:], own, series / tap.conjugate(), line.to_bus, -1),
    ):
        sine = turn * imaginary
        active = shunt.real * squared[bus, t] - across.real * real + across.imag * sine
        reactive = shunt.imag * squared[bus, t] - across.imag * real - across.real * sine
        power.constrain(f"lines.active_{end}", line.id, t, p == active)
        power.constrain(f"lines.reactive_{end}", line.id, t, q == reactive)


def _switch_off(power: Network, line: Any, t: Period) -> None:
    for name in (*LINE_FLOWS, "lines.series_p", "lines.series_q", "lines.current_squared"):
        if (line.id, t) in power[name]:
            power[name][line.id, t].bounds = 0, 0
