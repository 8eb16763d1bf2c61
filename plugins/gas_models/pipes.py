"""Pipes as chains of equal segments, which the steady and dynamic models share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil, isfinite, pi, sqrt
from typing import TYPE_CHECKING, Any

import numpy as np

from iegs_framework import InputError

from .corridors import add_corridors, fits_a_corridor
from .equipment import (
    EQUIPMENT,
    GRAVITY,
    PASCAL_PER_BAR,
    add_squares,
    largest_flow,
    typical_pressure,
)
from .joins import carried, last_held
from .modes import flow_range
from .pipe_laws import Segment, is_standard, most_carried, require_usable, weymouth

if TYPE_CHECKING:
    from iegs_framework.arrays import Period
    from iegs_framework.modelling import Network
    from iegs_framework.program import Law


@dataclass(frozen=True)
class Pipe:
    """A pipe with area A, in segments of length L, at sound speed c."""

    id: str
    from_node: Any
    to_node: Any
    segments: list[str]
    each: Segment
    law: Law  # of each segment
    capacitance: float  # of a segment: A·L / c², in kg per bar
    flow_ranges: dict[Period, tuple[float, float]]  # in the periods in which it is in service
    stores: bool = False  # whether its line pack counts
    built: Any = 1  # a variable, for a candidate while designs are screened

    @property
    def joints(self) -> list[str]:
        """The points between segments, each named as the segment that ends there."""
        return self.segments[:-1]

    @property
    def flow_range(self) -> tuple[float, float]:
        lows, highs = zip(*self.flow_ranges.values() or [(0, 0)], strict=True)
        return min(lows), max(highs)

    @property
    def is_undecided(self) -> bool:
        return not isinstance(self.built, int)

    def works(self, t: Period) -> bool:
        return t in self.flow_ranges

    @property
    def pressure_range(self) -> tuple[float, float]:
        """Inside a pipe, the pressure keeps to the widest limits of its two ends."""
        ends = self.from_node, self.to_node
        return min(end.p_min_bar for end in ends), max(end.p_max_bar for end in ends)

    def pressures(self, gas: Network, t: Period) -> list[Any]:
        """From end to end, in a period in which it is in service."""
        node = gas["gas_nodes.pressure_bar"]
        inner = [gas["pipe_joints.pressure_bar"][joint, t] for joint in self.joints]
        if gas.is_uncertain("pipes.available"):
            inlet, outlet = gas["pipes.inlet_bar"], gas["pipes.outlet_bar"]
            return [inlet[self.id, t], *inner, outlet[self.id, t]]
        points = [node[self.from_node.id, t], *inner, node[self.to_node.id, t]]
        if not (self.is_undecided and self.stores):
            return points
        # A pipe that is not built is empty.
        return [
            gas.if_built("pipes.inside_bar", (f"{self.id}#{k}", t), point, self.built)
            for k, point in enumerate(points)
        ]

    def initial_pressures(self) -> list[float] | None:
        """Between the given pressures at its ends, as in steady flow: p² falls linearly."""
        start, end = self.from_node.p_initial_bar, self.to_node.p_initial_bar
        if start is None:
            return None
        count = len(self.segments)
        squares = (start**2 + (end**2 - start**2) * k / count for k in range(count + 1))
        return [self.built * sqrt(square) for square in squares]

    def linepacks(self, pressures: list[Any]) -> list[Any]:
        """m = A·L·(p_in + p_out) / (2·c²) for each segment, in kg."""
        ends = pairwise(pressures)
        return [self.capacitance / 2 * (inlet + outlet) for inlet, outlet in ends]


def add_pipes(
    gas: Network,
    segment_km: float | None = None,
    law_of: Callable[[Segment], Law] = weymouth,
    *,
    stores: bool = False,
) -> list[Pipe]:
    """Each segment's law ties its mean flow, of either sign, to the pressures at its ends."""
    lowest, highest = (gas.case.by_period(gas.nodes, f"p_{end}_bar").T for end in ("min", "max"))
    nodes = {
        node.id: node._replace(p_min_bar=float(low.min()), p_max_bar=float(high.max()))
        for node, low, high in zip(gas.nodes, lowest, highest, strict=True)
    }
    built = gas.built(rows := gas.case.table("pipes"))
    pipes = [_cut(row, nodes, gas, segment_km, law_of) for row in rows]
    pipes = [replace(pipe, stores=stores, built=built[pipe.id]) for pipe in pipes]
    segments = [segment for pipe in pipes for segment in pipe.segments]
    flow = gas.variable("pipe_segments.flow_kg_s", segments, scale=gas.scale, report=False)
    _add_joint_pressures(gas, pipes)
    if gas.is_uncertain("pipes.available"):
        for end in ("inlet", "outlet"):
            _add_pressures(gas, f"pipes.{end}_bar", {pipe.id: pipe for pipe in pipes}, report=False)
    # Corridors know only squared pressures, which say too little about changes of line pack.
    by_corridors_alone = gas.is_screening and not (stores and len(gas.periods) > 1)
    linepack = gas.quantity("pipes.linepack_kg", [pipe.id for pipe in pipes])
    for pipe, t in gas.each(pipes):
        if not pipe.works(t):
            # It keeps the gas of its last period in service, on a cyclic horizon.
            place = gas.periods.index(t)
            earlier, later = gas.periods[:place], gas.periods[place:]
            held = [] if any(map(pipe.works, earlier)) else carried(gas, pipe)
            linepack[pipe.id, t] = sum(held or last_held(gas, pipe, later + earlier))
            continue
        pressures = pipe.pressures(gas, t)
        linepack[pipe.id, t] = sum(pipe.linepacks(pressures))
        if pipe.is_undecided or (by_corridors_alone and fits_a_corridor(pipe.law)):
            continue
        for segment, inlet, outlet in zip(pipe.segments, pressures, pressures[1:], strict=False):
            columns, law = (flow[segment, t], inlet, outlet), pipe.law
            variables = {name: columns[getattr(law, name)] for name in law.variables}
            gas.declare(type(law), **(vars(law) | variables))
    if gas.is_screening:
        add_corridors(gas, [pipe for pipe in pipes if fits_a_corridor(pipe.law)])
    return pipes


def _cut(
    row: Any,
    nodes: dict[str, Any],
    gas: Network,
    segment_km: float | None,
    law_of: Callable[[Segment], Law],
) -> Pipe:
    count = max(ceil(row.length_km / segment_km - 1e-9), 1) if segment_km else 1
    length, area = 1000 * row.length_km / count, pi * row.diameter_m**2 / 4
    start, end, c_squared = nodes[row.from_node], nodes[row.to_node], gas.case.sound_speed_m_s**2
    climb = 2 * GRAVITY * (end.height_m - start.height_m) / count / c_squared
    each = Segment(gas.case, row, length, climb)
    require_usable(law := law_of(each), row.id)
    segments = [f"{row.id}#{number}" for number in range(1, count + 1)]
    capacitance = area * length / c_squared * PASCAL_PER_BAR
    ranges = {t: flow_range(now) for now, t in gas.each([row]) if now.in_service}
    return Pipe(row.id, start, end, segments, each, law, capacitance, ranges)


def connect(gas: Network, pipes: list[Pipe]) -> None:
    """Join the pipes to their nodes. An outage shuts a valve at each end of a pipe."""
    inflow, outflow = gas["pipes.inflow_kg_s"], gas["pipes.outflow_kg_s"]
    for pipe, t in gas.each(pipes):
        gas.withdraw(pipe.from_node.id, t, inflow[pipe.id, t])
        gas.inject(pipe.to_node.id, t, outflow[pipe.id, t])
    available = gas.availability(gas.case.table("pipes"))
    _limit_flows(gas, pipes, available)
    _require_room_to_circle(gas, pipes)
    if available is None:
        return
    most, at_node = largest_flow(gas), gas["gas_nodes.pressure_bar"]
    for pipe, t in gas.each(pipes):
        key = pipe.id, t
        if not pipe.works(t):
            continue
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


def _require_room_to_circle(gas: Network, pipes: list[Pipe]) -> None:
    """`largest_flow` lets as much gas circle as Weymouth's law would. Another may need more."""
    if all(is_standard(pipe.law, pipe.each) for pipe in pipes):
        return
    driven = gas.case.table("compressors") or np.ptp(gas.nodes["height_m"])
    if not driven or gas.case.topology.gas.is_radial or not _has_big_m(gas):
        return
    needed = [most_carried(pipe.law, pipe.flow_range, pipe.pressure_range) for pipe in pipes]
    highest, allowed = gas.case.by_period(gas.nodes, "p_max_bar").max(), []
    for pipe in pipes:
        level = Segment(gas.case, pipe.each.pipe, 1000 * pipe.each.pipe.length_km, 0)
        allowed.append(highest / sqrt(weymouth(level).resistance))
    if sum(needed) > sum(allowed):
        worst = int(np.argmax(np.subtract(needed, allowed)))
        raise InputError(
            f"switches and outages need a limit on the gas that can circle, and the law of pipe "
            f"'{pipes[worst].id}' allows {needed[worst]:.4g} kg/s where its friction allows "
            f"{allowed[worst]:.4g}; give the pipes a max_kg_s or a lower friction, or the law a "
            f"tighter narrow"
        )


def _has_big_m(gas: Network) -> bool:
    may_fail = any(gas.is_uncertain(f"{table}.available") for table in ("pipes", *EQUIPMENT))
    from pyomo.core import Var  # Listing the plugins must not import Pyomo.

    return may_fail or any(v.is_integer() for v in gas.pyomo.component_data_objects(Var))


def _limit_flows(gas: Network, pipes: list[Pipe], available: Any) -> None:
    """min ≤ f ≤ max for each segment's mean flow, while the pipe works."""
    for pipe, t in gas.each(pipes):
        for segment in pipe.segments:
            flow = gas["pipe_segments.flow_kg_s"][segment, t]
            low, high = pipe.flow_ranges.get(t, (0, 0))
            flow.bounds = (low, high) if available is None else (min(low, 0), max(high, 0))
            if available is not None and low > 0:
                gas.constrain("pipes.min", segment, t, flow >= low * available[pipe.id, t])
            if available is not None and high < 0:
                gas.constrain("pipes.max", segment, t, flow <= high * available[pipe.id, t])
            if pipe.is_undecided:
                _limit_to_built(gas, pipe, segment, t)


def _limit_to_built(gas: Network, pipe: Pipe, segment: str, t: Period) -> None:
    """built·min ≤ f ≤ built·max, within what its law lets it carry between its pressure limits."""
    flow = gas["pipe_segments.flow_kg_s"][segment, t]
    most = most_carried(pipe.law, pipe.flow_range, pipe.pressure_range)
    low, high = pipe.flow_ranges.get(t, (0, 0))
    low, high = max(low, -most), min(high, most)
    flow.bounds = min(low, 0), max(high, 0)
    if isfinite(low):
        gas.constrain("pipes.min", segment, t, flow >= low * pipe.built)
    if isfinite(high):
        gas.constrain("pipes.max", segment, t, flow <= high * pipe.built)


def _add_joint_pressures(gas: Network, pipes: list[Pipe]) -> None:
    if joints := {joint: pipe for pipe in pipes for joint in pipe.joints}:
        _add_pressures(gas, "pipe_joints.pressure_bar", joints, report=True)


def _add_pressures(gas: Network, name: str, points: dict[str, Pipe], *, report: bool) -> None:
    lowest, highest = ([pipe.pressure_range[end] for pipe in points.values()] for end in (0, 1))
    scale = typical_pressure(lowest, highest)
    pressure = gas.variable(name, list(points), lowest, highest, scale=scale, report=report)
    if gas.is_screening:
        add_squares(gas, name.partition(".")[0], list(points), lowest, highest)
    if shut := [(id, t) for id, t in pressure if not points[id].works(t)]:
        for key in shut:
            pressure[key].setub(pressure[key].lb)
        known = gas.quantity(name, list(points), report=report)
        known.update({**dict(pressure.items()), **dict.fromkeys(shut, np.nan)})
