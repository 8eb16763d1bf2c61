"""Checks of the steady and dynamic gas models."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np

from iegs_framework import Case
from iegs_framework.arrays import Flags, Floats
from iegs_framework.plugin import Checker
from iegs_framework.verification import Evidence, Finding, Residual, outside

from .gas_branches import flow_limits
from .gas_equipment import GasAudit
from .gas_loops import CARRIES_FLOW
from .timed import Timed


@dataclass(frozen=True)
class Segments:
    """The equal parts of one pipe. Their pressures are in bar, as periods by segments."""

    case: Case
    options: Mapping[str, Any]  # the gas model's
    pipe: Any  # its row of the table `pipes`
    length_m: float
    p_from: Floats
    p_to: Floats


@dataclass(frozen=True)
class PipeState:
    """One pipe at its ends and joints, as periods by points, in SI units."""

    row: Any
    pascal: Floats
    flow: Floats
    sound_speed: float
    rise: float
    working: Flags  # by period

    @property
    def segments(self) -> list[str]:
        count = self.pascal.shape[1] - 1
        return [self.row.id] if count == 1 else [f"{self.row.id}#{k + 1}" for k in range(count)]

    @property
    def length(self) -> float:
        return float(self.row.length_km * 1e3 / len(self.segments))

    @property
    def area(self) -> float:
        return float(math.pi * (self.row.diameter_m / 2) ** 2)

    @property
    def mean_flow(self) -> Floats:
        return (self.flow[:, :-1] + self.flow[:, 1:]) / 2

    @property
    def chi(self) -> float:
        friction = self.row.friction * self.sound_speed**2 * self.length
        return float(self.row.diameter_m * self.area**2 / friction)

    @property
    def lift(self) -> float:
        """The barometric exponent over one segment."""
        return 9.80665 * self.rise / len(self.segments) / self.sound_speed**2

    @property
    def stretch(self) -> float:
        """The drop by friction at the pressure halfway up, over that on level ground."""
        return math.sinh(self.lift) / self.lift if self.lift else 1.0

    @property
    def squares(self) -> tuple[Floats, Floats]:
        """Each segment's squared inlet and outlet pressure, both taken to halfway up."""
        inlet, outlet = self.pascal[:, :-1], self.pascal[:, 1:]
        return inlet**2 * math.exp(-self.lift), outlet**2 * math.exp(self.lift)

    def mass(self, pascal: Floats) -> Floats:
        """The gas in each segment at these pressures."""
        density = (pascal[..., :-1] + pascal[..., 1:]) / 2 / self.sound_speed**2
        return density * self.area * self.length


class SteadyChecker(Checker):
    checks = "gas"
    name = "steady"
    description = "Weymouth, equal inflow and outflow, equipment and balances"

    def check(self, evidence: Evidence) -> Iterator[Finding]:
        audit, pipes = GasAudit(evidence), Timed(evidence.case, "pipes")
        inflow, outflow = (evidence.values(f"pipes.{end}_kg_s") for end in ("inflow", "outflow"))
        linepack = evidence.values("pipes.linepack_kg")
        inlet, outlet = audit.ends(pipes)
        nodes, in_service = Timed(evidence.case, "gas_nodes"), pipes["in_service"]
        lowest, highest = nodes["p_min_bar"].min(axis=0), nodes["p_max_bar"].max(axis=0)
        least, most = (np.where(in_service, limit, 0) for limit in flow_limits(pipes))
        falls, lifts = np.zeros((3, *inflow.shape)), np.zeros(len(pipes))
        limited = np.zeros(inflow.shape, bool)
        for k, row in enumerate(pipes.table):
            ends = audit.nodes.positions([row.from_node, row.to_node])
            joints = _joints(row, evidence.options.get("segment_km"))
            inner = evidence.values("pipe_joints.pressure_bar", joints)
            through = evidence.values("pipe_joints.flow_kg_s", joints)
            pipe = PipeState(
                row,
                1e5 * np.column_stack([inlet[:, k], inner, outlet[:, k]]),
                np.column_stack([inflow[:, k], through, outflow[:, k]]),
                evidence.case.sound_speed_m_s,
                float(np.diff(audit.nodes["height_m"][ends])[0]),
                in_service[:, k],
            )
            pipe = self._keeping_its_gas(pipe, audit)
            limits = least[:, [k]], most[:, [k]]
            drop = partial(self._drop, pipe, evidence)
            each = audit.loops.falls(pipe.mean_flow, drop, np.add(*pipe.squares))
            falls[:, :, k], lifts[k] = each.sum(axis=2), pipe.lift * len(pipe.segments)
            falls[:, ~pipe.working, k] = np.nan
            limited[:, k] = audit.loops.near_limits(pipe.mean_flow, *limits).any(axis=1)
            for found in self.check_friction(pipe, audit):
                yield replace(found, values=np.where(pipe.working[:, None], found.values, 0.0))
            yield from self.check_mass(pipe, audit)
            beyond = outside(pipe.mean_flow, *limits, floor=audit.total)
            yield Residual("pipe_flow", pipe.segments, beyond)
            held = pipe.mass(pipe.pascal).sum(axis=1, keepdims=True)
            yield Residual("linepack", [row.id], outside(linepack[:, [k]], held, held, floor=1.0))
            beyond = outside(inner, lowest[ends].min(), highest[ends].max(), floor=1.0)
            yield Residual("pressure_limits", joints, np.where(pipe.working[:, None], beyond, 0.0))
        audit.loops.add_friction(pipes, falls, limited & in_service, lifts)
        audit.put(pipes["from_node"], -inflow)
        audit.put(pipes["to_node"], outflow)
        yield from audit.check()

    def squared_drop(self, flow: Floats, segments: Segments) -> Floats:
        """p_from² − p_to² in bar² over each segment, were it level, at these flows in kg/s.

        It must rise with the flow. If it is overridden, the residual takes the checker's name.
        """
        pipe = segments.pipe
        flux = flow / (math.pi * (pipe.diameter_m / 2) ** 2)
        drag = pipe.friction * segments.length_m / pipe.diameter_m
        drop: Floats = drag * segments.case.sound_speed_m_s**2 * flux * np.abs(flux) / 1e10
        return drop

    def _keeping_its_gas(self, pipe: PipeState, audit: GasAudit) -> PipeState:
        """While a pipe is out of service, its pressures stay as they were."""
        if pipe.working.all():
            return pipe
        pascal, held = pipe.pascal.copy(), self._opening(pipe, audit)
        for t, works in enumerate(pipe.working):
            pascal[t] = held = pascal[t] if works else held
        return replace(pipe, pascal=pascal)

    def _opening(self, pipe: PipeState, audit: GasAudit) -> Floats:
        """The pressures before the first period."""
        last: Floats = pipe.pascal[pipe.working][-1]
        return _first_window(pipe, audit) if audit.evidence.is_rolled else last

    def _drop(self, pipe: PipeState, evidence: Evidence, flow: Floats) -> Floats:
        """Between the pipe's `squares`."""
        ends = pipe.pascal[:, :-1] / 1e5, pipe.pascal[:, 1:] / 1e5
        segments = Segments(evidence.case, evidence.options, pipe.row, pipe.length, *ends)
        return 1e10 * pipe.stretch * self.squared_drop(flow, segments)

    def check_friction(self, pipe: PipeState, audit: GasAudit) -> Iterator[Residual]:
        flow, inlet, outlet = pipe.mean_flow, pipe.pascal[:, :-1], pipe.pascal[:, 1:]
        law = "weymouth" if type(self).squared_drop is SteadyChecker.squared_drop else self.name
        drop = self._drop(pipe, audit.evidence, flow)
        error = drop - np.subtract(*pipe.squares)
        yield Residual(law, pipe.segments, error / np.maximum(inlet, outlet).clip(1) ** 2)
        flowing = np.abs(flow) > CARRIES_FLOW * audit.total
        percent = np.where(flowing, 100 * pipe.stretch * error / np.abs(drop), 0.0)
        yield Residual(f"{law}_percent", pipe.segments, percent, decisive=False)

    def check_mass(self, pipe: PipeState, audit: GasAudit) -> Iterator[Residual]:
        yield Residual("pipe_mass", pipe.segments, np.diff(pipe.flow, axis=1) / audit.total)


class DynamicChecker(SteadyChecker):
    name = "dynamic"
    description = "Weymouth, line pack over time, equipment and balances"

    def check_mass(self, pipe: PipeState, audit: GasAudit) -> Iterator[Residual]:
        mass, start = pipe.mass(pipe.pascal), pipe.mass(self._opening(pipe, audit))
        if audit.evidence.earlier:
            yield _ends_with(pipe.mass(_planned(pipe, audit)), "linepack_closing", pipe)
        is_given = _initial(pipe, audit) is not None
        if audit.evidence.options["refill"] if is_given else audit.evidence.is_rolled:
            yield _ends_with(start, "linepack_refill", pipe)
        if audit.evidence.is_rolled and len(pipe.segments) > 1:
            held = audit.evidence.values("pipe_segments.linepack_kg", pipe.segments)
            yield Residual("linepack", pipe.segments, outside(held, mass, mass, floor=1.0))
        stored = np.diff(mass, axis=0, prepend=[start]) / audit.seconds
        kept = pipe.flow[:, :-1] - pipe.flow[:, 1:]
        yield Residual("pipe_mass", pipe.segments, (kept - stored) / audit.total)

    def _opening(self, pipe: PipeState, audit: GasAudit) -> Floats:
        initial = _initial(pipe, audit)
        cyclic = _first_window if audit.evidence.is_rolled else _planned
        return cyclic(pipe, audit) if initial is None else initial


def _initial(pipe: PipeState, audit: GasAudit) -> Floats | None:
    """The pressures that the case gives, with those between them as in steady flow."""
    ends = audit.nodes.positions([pipe.row.from_node, pipe.row.to_node])
    given = 1e5 * audit.nodes["p_initial_bar"][ends]
    between: Floats = np.sqrt(np.linspace(given[0] ** 2, given[1] ** 2, pipe.pascal.shape[1]))
    return between if np.isfinite(given).all() else None


def _planned(pipe: PipeState, audit: GasAudit) -> Floats:
    """The pressures with which the first stage ends."""
    plan, ends = audit.evidence.plan, [pipe.row.from_node, pipe.row.to_node]
    at_ends = plan.values("gas_nodes.pressure_bar", ends)[pipe.working][-1]
    inside = plan.values("pipe_joints.pressure_bar", pipe.segments[:-1])[pipe.working][-1]
    pascal: Floats = 1e5 * np.insert(at_ends, 1, inside)
    return pascal


def _first_window(pipe: PipeState, audit: GasAudit) -> Floats:
    """Pressures at which each segment holds the gas with which a rolling horizon opened."""
    table = "pipe_segments" if len(pipe.segments) > 1 else "pipes"
    mass = audit.evidence.opening(f"{table}.linepack_kg", pipe.segments)
    means = mass / pipe.mass(np.ones(2))
    return np.array([*accumulate(means, lambda inlet, mean: 2 * mean - inlet, initial=means[0])])


def _ends_with(mass: Floats, law: str, pipe: PipeState) -> Residual:
    lacking = np.zeros((len(pipe.pascal), 1))
    lacking[-1] = max(1 - pipe.mass(pipe.pascal[-1]).sum() / mass.sum(), 0)
    return Residual(law, [pipe.row.id], lacking)


def _joints(row: Any, segment_km: float | None) -> list[str]:
    pieces = 1
    while segment_km and row.length_km / segment_km - pieces > 1e-9:
        pieces += 1
    return [f"{row.id}#{k}" for k in range(1, pieces)]
