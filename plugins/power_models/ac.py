"""AC power flow in polar voltages."""

from __future__ import annotations

from math import hypot, radians
from typing import TYPE_CHECKING, Any

import numpy as np

from iegs_framework.plugin import PowerModel
from iegs_framework.program import VoltageProduct

from .angles import Forest, direction, held_angles, wrapped
from .equipment import add_equipment
from .reactive import LINE_FLOWS, add_voltages, close_balances, is_coupler, limit_angle
from .supply import Places, dead_buses

if TYPE_CHECKING:
    from iegs_framework.arrays import Period
    from iegs_framework.modelling import Network

    Products = dict[tuple[str, str, Period], tuple[Any, Any]]

TYPICAL_ANGLE = 10.0  # degrees


class AC(PowerModel):
    name = "ac"
    description = "Exact AC flow in polar voltages, on meshed networks"
    meshed = True
    lossless = False

    def build(self, power: Network) -> None:
        add_equipment(power)
        dead = dead_buses(power)
        add_voltages(power, dead)
        add_angles(power, dead)
        add_lines(power, add_voltage_products(power, dead), dead)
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
        if (line.from_bus, t) not in dead and (is_coupler(line) or line.id in forest.lines):
            apart = idle[line.from_bus] - idle[line.to_bus]
            shift = apart + wrapped(line.shift_deg - apart)
            room = 0 if is_coupler(line) else 180
            across = angle[line.from_bus, t] - angle[line.to_bus, t]
            power.constrain("lines.angle", line.id, t, (shift - room, across, shift + room))


def add_voltage_products(power: Network, dead: Places) -> Products:
    """The real and imaginary parts of V_from·conj(V_to), once for each pair of joined buses."""
    buses, base = power.nodes, power.case.settings.base_mva
    lines = [line for line in power.case.table("lines") if not is_coupler(line)]
    lines.sort(key=lambda line: -hypot(line.r_pu, line.x_pu))
    stiffest = {frozenset((line.from_bus, line.to_bus)): line for line in lines}.values()
    squared, angle = power["buses.v_squared"], power["buses.angle_deg"]
    ids, reach = [line.id for line in stiffest], buses["v_max_pu"].max(initial=1) ** 2
    real = power.variable("lines.product_real", ids, -reach, reach, report=False)
    imaginary = power.variable("lines.product_imaginary", ids, -reach, reach, report=False)
    products = {}
    for line, t in power.each(stiffest):
        key, start, end = (line.id, t), (line.from_bus, t), (line.to_bus, t)
        if start in dead:
            real[key].bounds = imaginary[key].bounds = 0, 0
            continue
        power.declare(
            VoltageProduct,
            real=real[key],
            imaginary=imaginary[key],
            from_square=squared[start],
            to_square=squared[end],
            from_angle=angle[start],
            to_angle=angle[end],
            angle_gain=radians(1),
            weight=np.clip(base / power.scale / hypot(line.r_pu, line.x_pu) / 10, 1, 1e5),
        )
        products[line.from_bus, line.to_bus, t] = real[key], imaginary[key]
        products[line.to_bus, line.from_bus, t] = real[key], -imaginary[key]
    return products


def add_lines(power: Network, products: Products, dead: Places) -> None:
    lines = power.case.table("lines")
    flows = [power.variable(name, lines.ids, scale=power.scale) for name in LINE_FLOWS]
    for line, t in power.each(lines):
        own = [flow[line.id, t] for flow in flows]
        if (line.from_bus, t) in dead:
            for flow in own:
                flow.bounds = 0, 0
        elif is_coupler(line):
            _add_coupler(power, line, t, own)
        else:
            _add_line(power, line, t, own, *products[line.from_bus, line.to_bus, t])


def _add_line(
    power: Network, line: Any, t: Period, flows: list[Any], real: Any, imaginary: Any
) -> None:
    """With series admittance y, charging b, complex tap τ and W = V_from·conj(V_to), in pu:

    S_from = conj(y + j·b/2)·|V_from|²/|τ|² − conj(y)·W/τ, and likewise at the other end.
    """
    squared, base = power["buses.v_squared"], power.case.settings.base_mva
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
    limit_angle(power, line, t, real, imaginary)


def _add_coupler(power: Network, line: Any, t: Period, flows: list[Any]) -> None:
    """V_from = τ·V_to, and whatever enters at one end leaves at the other."""
    key, (p_from, q_from, p_to, q_to) = (line.id, t), flows
    sending, receiving = (power["buses.v_squared"][bus, t] for bus in (line.from_bus, line.to_bus))
    charging = power.case.settings.base_mva * line.b_pu * receiving
    power.constrain("lines.voltage_drop", *key, sending == line.tap**2 * receiving)
    power.constrain("lines.active_from", *key, p_from + p_to == 0)
    power.constrain("lines.reactive_from", *key, q_from + q_to + charging == 0)
    limit_angle(power, line, t, receiving, 0, line.shift_deg)
