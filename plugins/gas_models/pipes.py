"""Pipes as chains of equal segments, which the steady and dynamic models share."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from math import ceil, exp, expm1, pi, sqrt
from typing import TYPE_CHECKING, Any

from iegs_framework.program import Weymouth

from .equipment import GRAVITY, PASCAL_PER_BAR, largest_flow, typical_pressure
from .modes import flow_range

if TYPE_CHECKING:
    from iegs_framework.arrays import Period
    from iegs_framework.modelling import Network


@dataclass(frozen=True)
class Pipe:
    """A pipe with area A, diameter D and friction λ, in segments of length L, at sound speed c."""

    id: str
    from_node: Any
    to_node: Any
    segments: list[str]
    resistance: float  # of a segment: 1/χ = λ·c²·L / (D·A²), in bar² per (kg/s)²
    capacitance: float  # of a segment: A·L / c², in kg per bar
    climb: float  # of a segment that rises by Δh: s = 2·g·Δh / c²
    flow_range: tuple[float, float]

    @property
    def joints(self) -> list[str]:
        """The points between segments, each named as the segment that ends there."""
        return self.segments[:-1]

    def pressures(self, gas: Network, t: Period) -> list[Any]:
        """From end to end."""
        node = gas["gas_nodes.pressure_bar"]
        inner = [gas["pipe_joints.pressure_bar"][joint, t] for joint in self.joints]
        if gas.is_uncertain("pipes.available"):
            inlet, outlet = gas["pipes.inlet_bar"], gas["pipes.outlet_bar"]
            return [inlet[self.id, t], *inner, outlet[self.id, t]]
        return [node[self.from_node.id, t], *inner, node[self.to_node.id, t]]

    def initial_pressures(self) -> list[float] | None:
        """Between the given pressures at its ends, as in steady flow: p² falls linearly."""
        start, end = self.from_node.p_initial_bar, self.to_node.p_initial_bar
        if start is None:
            return None
        count = len(self.segments)
        return [sqrt(start**2 + (end**2 - start**2) * k / count) for k in range(count + 1)]

    def linepacks(self, pressures: list[Any]) -> list[Any]:
        """m = A·L·(p_in + p_out) / (2·c²) for each segment, in kg."""
        ends = pairwise(pressures)
        return [self.capacitance / 2 * (inlet + outlet) for inlet, outlet in ends]


def add_pipes(gas: Network, segment_km: float | None = None) -> list[Pipe]:
    """f·|f| = χ·(p_in² − p_out²) for each segment, where f is its mean flow, of either sign.

    On a slope, the gas's weight makes it f·|f|·(e^s − 1)/s = χ·(p_in² − e^s·p_out²).
    """
    nodes = {node.id: node for node in gas.nodes}
    pipes = [_cut(row, nodes, gas, segment_km) for row in gas.case.table("pipes")]
    segments = [segment for pipe in pipes for segment in pipe.segments]
    flow = gas.variable("pipe_segments.flow_kg_s", segments, scale=gas.scale, report=False)
    _add_joint_pressures(gas, pipes)
    if gas.is_uncertain("pipes.available"):
        for end in ("inlet", "outlet"):
            _add_pressures(gas, f"pipes.{end}_bar", {pipe.id: pipe for pipe in pipes}, report=False)
    linepack = gas.quantity("pipes.linepack_kg", [pipe.id for pipe in pipes])
    for pipe, t in gas.each(pipes):
        pressures = pipe.pressures(gas, t)
        linepack[pipe.id, t] = sum(pipe.linepacks(pressures))
        for segment, inlet, outlet in zip(pipe.segments, pressures, pressures[1:], strict=False):
            gas.declare(
                Weymouth,
                flow=flow[segment, t],
                p_from=inlet,
                p_to=outlet,
                resistance=pipe.resistance * (expm1(pipe.climb) / pipe.climb if pipe.climb else 1),
                to_gain=exp(pipe.climb / 2),
            )
    return pipes


def _cut(row: Any, nodes: dict[str, Any], gas: Network, segment_km: float | None) -> Pipe:
    count = max(ceil(row.length_km / segment_km - 1e-9), 1) if segment_km else 1
    length, area = 1000 * row.length_km / count, pi * row.diameter_m**2 / 4
    c_squared = gas.case.sound_speed_m_s**2
    return Pipe(
        row.id,
        nodes[row.from_node],
        nodes[row.to_node],
        [f"{row.id}#{number}" for number in range(1, count + 1)],
        row.friction * c_squared * length / (row.diameter_m * area**2) / PASCAL_PER_BAR**2,
        area * length / c_squared * PASCAL_PER_BAR,
        2
        * GRAVITY
        * (nodes[row.to_node].height_m - nodes[row.from_node].height_m)
        / count
        / c_squared,
        flow_range(row),
    )


def connect(gas: Network, pipes: list[Pipe]) -> None:
    """Join the pipes to their nodes. An outage shuts a valve at each end of a pipe."""
    inflow, outflow = gas["pipes.inflow_kg_s"], gas["pipes.outflow_kg_s"]
    for pipe, t in gas.each(pipes):
        gas.withdraw(pipe.from_node.id, t, inflow[pipe.id, t])
        gas.inject(pipe.to_node.id, t, outflow[pipe.id, t])
    available = gas.availability(gas.case.table("pipes"))
    _limit_flows(gas, pipes, available)
    if available is None:
        return
    most, at_node = largest_flow(gas), gas["gas_nodes.pressure_bar"]
    for pipe, t in gas.each(pipes):
        key = pipe.id, t
        for end, node, flow in (
            ("inlet", pipe.from_node, inflow),
            ("outlet", pipe.to_node, outflow),
        ):
            inside = gas[f"pipes.{end}_bar"][key]
            across, apart = (
                inside - at_node[node.id, t],
                (inside.ub - inside.lb) * (1 - available[key]),
            )
            for side, sign in (("up", 1), ("down", -1)):
                gas.constrain(f"pipes.{end}_open_{side}", *key, sign * across <= apart)
                gas.constrain(
                    f"pipes.{end}_shut_{side}", *key, sign * flow[key] <= most * available[key]
                )


def _limit_flows(gas: Network, pipes: list[Pipe], available: Any) -> None:
    """min ≤ f ≤ max for each segment's mean flow, while the pipe works."""
    for pipe, t in gas.each(pipes):
        for segment in pipe.segments:
            flow, (low, high) = gas["pipe_segments.flow_kg_s"][segment, t], pipe.flow_range
            flow.bounds = (low, high) if available is None else (min(low, 0), max(high, 0))
            if available is not None and low > 0:
                gas.constrain("pipes.min", segment, t, flow >= low * available[pipe.id, t])
            if available is not None and high < 0:
                gas.constrain("pipes.max", segment, t, flow <= high * available[pipe.id, t])


def _add_joint_pressures(gas: Network, pipes: list[Pipe]) -> None:
    if joints := {joint: pipe for pipe in pipes for joint in pipe.joints}:
        _add_pressures(gas, "pipe_joints.pressure_bar", joints, report=True)


def _add_pressures(gas: Network, name: str, points: dict[str, Pipe], *, report: bool) -> None:
    """Inside a pipe, the pressure keeps to the widest limits of its two ends."""
    lowest = [min(pipe.from_node.p_min_bar, pipe.to_node.p_min_bar) for pipe in points.values()]
    highest = [max(pipe.from_node.p_max_bar, pipe.to_node.p_max_bar) for pipe in points.values()]
    scale = typical_pressure(lowest, highest)
    gas.variable(name, list(points), lowest, highest, scale=scale, report=report)
