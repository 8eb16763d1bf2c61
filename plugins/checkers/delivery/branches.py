"""Compressors, valves, regulators and resistors, each held in the mode that a certificate names."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from .gas_network import GasNetwork

# low ≤ from_weight·p_from + to_weight·p_to ≤ high
Rule = tuple[float, float, float, float]
LEVEL: Rule = (1, -1, 0, 0)


@dataclass(frozen=True)
class Way:
    """A mode: its flows, its rules, and the share of its flow that is seen at each end."""

    name: str
    low: float = 0.0
    high: float = 0.0
    rules: list[Rule] = field(default_factory=list)
    shares: tuple[float, float] = (1.0, 1.0)


def add_branches(network: GasNetwork) -> None:
    for name, ways_of in (
        ("compressors", _compressor),
        ("valves", _valve),
        ("regulators", _regulator),
        ("resistors", _resistor),
    ):
        for row in network.case.table(name):
            low = -row.max_kg_s if row.min_kg_s is None else row.min_kg_s
            ways = [way for way in ways_of(row, low, network) if way.low <= way.high]
            _add(network, name, row, ways)


def _add(network: GasNetwork, table: str, row: Any, ways: list[Way]) -> None:
    system = network.system
    ends = network.pressure[row.from_node], network.pressure[row.to_node]
    size = max(system.said["size"][end[0]] for end in ends)
    if not ways:
        system.limit("limits", row.id, [], 1, math.inf, 1)
    chosen = np.zeros(system.periods, int)
    for number, way in enumerate(ways):
        chosen[system.cells(f"{table}.is_{way.name}.centre", row.id) > 0.5] = number
    for number, way in enumerate(ways):
        when, name = chosen == number, f"{table}.{way.name}_kg_s"
        flow = system.variable(name, row.id, way.low, way.high, network.flow_size, when)
        network.entering[row.from_node].append((flow, -way.shares[0]))
        network.entering[row.to_node].append((flow, way.shares[1]))
        for *weights, low, high in way.rules:
            terms = list(zip(ends, weights, strict=True))
            system.limit("limits", row.id, terms, low, high, size, when=when)
        if table == "resistors" and row.drag is not None:
            speed = network.case.sound_speed_m_s / (math.pi * row.diameter_m**2 / 4) / 1e5
            network.add_friction(row.id, flow, ends, row.drag * speed**2)


def _working(machine: Any) -> list[Rule]:
    ratios: list[Rule] = [
        (-machine.ratio_min, 1, 0, math.inf),
        (-machine.ratio_max, 1, -math.inf, 0),
    ]
    if machine.ratio_min == machine.ratio_max:
        ratios = [(-machine.ratio_max, 1, 0, 0)]
    return [*ratios, (1, 0, machine.inlet_min_bar, math.inf), (0, 1, 0, machine.outlet_max_bar)]


def _idle(machine: Any, low: float) -> Iterator[Way]:
    if machine.bypass:
        yield Way("bypass", low, machine.max_kg_s, [LEVEL])
    if machine.switchable:
        yield Way("closed")


def _compressor(row: Any, low: float, network: GasNetwork) -> Iterator[Way]:
    """Its power is safe if the largest flow would be at the largest ratio."""
    if row.power_min_mw or row.bus or network.nonlinear_compressors:
        return
    most, kept = math.inf, 1 - row.fuel_fraction
    if math.isfinite(row.power_max_mw):
        work = row.work_kj_per_kg or network.case.sound_speed_m_s**2 / row.work_exponent / 1e3
        lift = row.ratio_max**row.work_exponent - row.work_offset
        most = 1e3 * row.power_max_mw / work / lift if lift > 0 else math.inf
    yield Way("forward", max(low, 0), min(row.max_kg_s, most), _working(row), (1, kept))
    if row.two_way:
        rules = [(other, one, *limits) for one, other, *limits in _working(row)]
        yield Way("backward", max(low, -most), min(row.max_kg_s, 0), rules, (kept, 1))  # type: ignore[arg-type]
    yield from _idle(row, low)


def _valve(row: Any, low: float, network: GasNetwork) -> Iterator[Way]:
    if row.switchable or row.open:
        yield Way("open", low, row.max_kg_s, [LEVEL])
    if row.switchable or not row.open:
        yield Way("closed", rules=[(1, -1, -row.drop_max_bar, row.drop_max_bar)])


def _regulator(row: Any, low: float, network: GasNetwork) -> Iterator[Way]:
    drop: Rule = (1, -1, row.drop_min_bar, row.drop_max_bar)
    yield Way("forward", max(low, 0), row.max_kg_s, [*_working(row), drop])
    yield from _idle(row, low)


def _resistor(row: Any, low: float, network: GasNetwork) -> Iterator[Way]:
    drop, high = row.drop_bar, row.max_kg_s
    if drop is None:
        yield Way("open", low, high)
        return
    if high > 0:
        yield Way("forward", max(low, 0), high, [(1, -1, drop, drop)])
    if low < 0:
        yield Way("backward", low, min(high, 0), [(1, -1, -drop, -drop)])
    if low <= 0 <= high:
        yield Way("still", rules=[(1, -1, -drop, drop)])
