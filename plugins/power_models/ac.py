"""AC power flow in polar voltages."""

from __future__ import annotations

import cmath
from math import radians
from typing import TYPE_CHECKING, Any

import numpy as np

from iegs_framework.plugin import PowerModel
from iegs_framework.program import VoltageProduct

from .equipment import add_equipment
from .reactive import LINE_FLOWS, add_voltages, close_balances, limit_angle

if TYPE_CHECKING:
    from iegs_framework.arrays import Period
    from iegs_framework.modelling import Network

TYPICAL_ANGLE = 10.0  # degrees


class AC(PowerModel):
    name = "ac"
    description = "Exact AC flow in polar voltages, on meshed networks"
    meshed = True
    lossless = False

    def build(self, power: Network) -> None:
        add_equipment(power)
        add_voltages(power)
        add_lines(power, add_voltage_products(power))
        close_balances(power)


def add_voltage_products(power: Network) -> dict[tuple[str, str, Period], tuple[Any, Any]]:
    """The real and imaginary parts of V_from·conj(V_to), once for each pair of joined buses.

    The real part is not negative, so the angle across a line is at most 90°.
    """
    buses, base = power.nodes, power.case.settings.base_mva
    swing = np.where(np.isin(buses.ids, power.case.topology.reference_buses()), 0, np.inf)
    angle = power.variable("buses.angle_deg", buses.ids, -swing, swing, scale=TYPICAL_ANGLE)
    first = {frozenset((line.from_bus, line.to_bus)): line for line in power.case.table("lines")}
    pairs, squared = list(first.values()), power["buses.v_squared"]
    ids, reach = [line.id for line in pairs], buses["v_max_pu"].max(initial=1) ** 2
    real = power.variable("lines.product_real", ids, 0, reach, report=False)
    imaginary = power.variable("lines.product_imaginary", ids, -reach, reach, report=False)
    products = {}
    for line, t in power.each(pairs):
        key, start, end = (line.id, t), (line.from_bus, t), (line.to_bus, t)
        power.declare(
            VoltageProduct,
            real=real[key],
            imaginary=imaginary[key],
            from_square=squared[start],
            to_square=squared[end],
            from_angle=angle[start],
            to_angle=angle[end],
            angle_gain=radians(1),
            weight=np.clip(base / power.scale / np.hypot(line.r_pu, line.x_pu) / 10, 1, 1e5),
        )
        products[line.from_bus, line.to_bus, t] = real[key], imaginary[key]
        products[line.to_bus, line.from_bus, t] = real[key], -imaginary[key]
    return products


def add_lines(power: Network, products: dict[tuple[str, str, Period], tuple[Any, Any]]) -> None:
    """With series admittance y, charging b, complex tap τ and W = V_from·conj(V_to), in pu:

    S_from = conj(y + j·b/2)·|V_from|²/|τ|² − conj(y)·W/τ, and likewise at the other end.
    """
    lines, base = power.case.table("lines"), power.case.settings.base_mva
    squared, angle = power["buses.v_squared"], power["buses.angle_deg"]
    flows = [power.variable(name, lines.ids, scale=power.scale) for name in LINE_FLOWS]
    for line, t in power.each(lines):
        key, (real, imaginary) = (line.id, t), products[line.from_bus, line.to_bus, t]
        series = base / complex(line.r_pu, -line.x_pu)
        own, tap = series - 0.5j * base * line.b_pu, cmath.rect(line.tap, radians(line.shift_deg))
        for end, (p, q), shunt, across, bus, turn in (
            ("from", flows[:2], own / line.tap**2, series / tap, line.from_bus, 1),
            ("to", flows[2:], own, series / tap.conjugate(), line.to_bus, -1),
        ):
            sine = turn * imaginary
            active = shunt.real * squared[bus, t] - across.real * real + across.imag * sine
            reactive = shunt.imag * squared[bus, t] - across.imag * real - across.real * sine
            power.constrain(f"lines.active_{end}", *key, p[key] == active)
            power.constrain(f"lines.reactive_{end}", *key, q[key] == reactive)
        limit_angle(power, line, t, real, imaginary)
        # Without this an angle could differ from its neighbour's by whole turns.
        apart = angle[line.from_bus, t] - angle[line.to_bus, t]
        power.constrain("lines.angle", *key, (-100, apart, 100))
