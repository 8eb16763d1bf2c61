"""Valves, regulators and resistors, which pass on all the gas that they take."""

from __future__ import annotations

from collections.abc import Callable
from math import pi
from typing import TYPE_CHECKING, Any

from iegs_framework.program import Weymouth

from .equipment import PASCAL_PER_BAR
from .modes import (
    Band,
    Mode,
    add_modes,
    backward,
    flow_range,
    forward,
    idle_modes,
    straight_through,
    working_bands,
)

if TYPE_CHECKING:
    from iegs_framework.modelling import Network


def add_fittings(gas: Network) -> None:
    _connect(gas, "valves", valve_modes)
    _connect(gas, "regulators", regulator_modes)
    _connect(gas, "resistors", resistor_modes)
    add_drag(gas)


def valve_modes(valve: Any) -> list[Mode]:
    """An open valve passes gas either way, at equal pressures. A closed one passes none."""
    opened = straight_through("open", valve)
    closed = Mode("closed", bands=(Band("drop", 1, -1, -valve.drop_max_bar, valve.drop_max_bar),))
    return [opened, closed] if valve.switchable else [opened if valve.open else closed]


def regulator_modes(regulator: Any) -> list[Mode]:
    """f ≥ 0, within the limits of the pressure ratio and of the drop p_in − p_out."""
    bands = list(working_bands(regulator))
    if regulator.drop_min_bar or regulator.drop_max_bar < float("inf"):
        bands.append(Band("drop", 1, -1, regulator.drop_min_bar, regulator.drop_max_bar))
    return [forward(regulator, *bands), *idle_modes(regulator)]


def resistor_modes(resistor: Any) -> list[Mode]:
    """A fixed drop lies along the flow. Without flow, the pressures may be closer than that."""
    if (drop := resistor.drop_bar) is None:
        return [Mode("open", *flow_range(resistor))]
    along, (low, high) = Band("drop", 1, -1, drop, drop), flow_range(resistor)
    modes = [forward(resistor, along)] * (high > 0) + [backward(resistor, along)] * (low < 0)
    return modes + [Mode("still", bands=(Band("drop", 1, -1, -drop, drop),))] * (low <= 0 <= high)


def add_drag(gas: Network) -> None:
    """Δp = ζ·f·|f| / (2·ρ·A²) at the mean density ρ: Weymouth's law, with ζ for λ·L/D."""
    pressure = gas["gas_nodes.pressure_bar"]
    built = gas.built(resistors := gas.case.table("resistors"))
    for resistor, t in gas.each(r for r in resistors if r.drag is not None):
        # The screening of designs spares a candidate its drag, which only allows more.
        if not resistor.in_service or not isinstance(built[resistor.id], int):
            continue
        area = pi * resistor.diameter_m**2 / 4
        gas.declare(
            Weymouth,
            flow=gas["resistors.open_kg_s"][resistor.id, t],
            p_from=pressure[resistor.from_node, t],
            p_to=pressure[resistor.to_node, t],
            resistance=resistor.drag * (gas.case.sound_speed_m_s / area / PASCAL_PER_BAR) ** 2,
        )


def _connect(gas: Network, name: str, modes_of: Callable[[Any], list[Mode]]) -> None:
    if not (table := gas.case.table(name)):
        return
    running, flow = add_modes(gas, table, modes_of), gas.quantity(f"{name}.flow_kg_s", table.ids)
    for branch, t in gas.each(table):
        key = branch.id, t
        flow[key] = sum(state.flow for state in running[key].values())
        gas.withdraw(branch.from_node, t, flow[key])
        gas.inject(branch.to_node, t, flow[key])
