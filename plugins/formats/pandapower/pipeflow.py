"""The steady flow of a pandapipes net as it stands, on which its friction depends."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import pi

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from iegs_framework.arrays import Floats

from .fluid import Fluid, fully_rough
from .links import Link

GRAVITY = 9.81
ITERATIONS = 200
OVERSHOOT_BAR = 50
STILL = 1e-7  # of the largest flow
# Below this, friction grows without limit, and would choke a pipe that a study loads more.
LOWEST_REYNOLDS = 500


@dataclass(frozen=True)
class Junction:
    height: float
    kelvin: float
    held_bar: float | None
    demand: float


@dataclass(frozen=True)
class PipeFlow:
    """Arrays by link. Δp² goes with (friction·L/D + drag)·sound_speed_squared."""

    bar: dict[str, float]
    flow: Floats
    reynolds: Floats
    friction: Floats
    sound_speed_squared: Floats


def solve(
    junctions: Mapping[str, Junction],
    links: Sequence[Link],
    fluid: Fluid,
    friction_model: Callable[[Floats, Floats], Floats],
) -> PipeFlow | None:
    """Newton's method in flows and squared pressures, or None if it does not settle.

    Each junction must be joined to one that is held.
    """
    place, nodes = {id: k for k, id in enumerate(junctions)}, list(junctions.values())
    start, end = (np.array([place[getattr(k, e)] for k in links], int) for e in ("start", "end"))
    diameter, length, roughness, drag, ratio = (
        np.array([getattr(link, name) for link in links])
        for name in ("diameter", "length", "roughness", "drag", "ratio")
    )
    height, kelvin, demand, held = (
        np.array([getattr(node, name) for node in nodes], float)
        for name in ("height", "kelvin", "demand", "held_bar")
    )
    free, area, kelvin = np.isnan(held), pi * diameter**2 / 4, (kelvin[start] + kelvin[end]) / 2
    viscosity = fluid.viscosity(kelvin) if fluid.viscosity else None
    at_start, at_end = (sparse.eye_array(len(nodes), format="csr")[side] for side in (start, end))
    inflow = (at_end - at_start).T.tocsr()[free]
    squared, flow = np.where(free, np.nanmax(held), held) ** 2, np.zeros(len(links))
    typical = np.abs(demand).sum() or 1.0
    # A step may overshoot to pressures at which the fluid has no properties.
    ceiling = np.nanmax(held) * ratio.clip(1).prod() + OVERSHOOT_BAR
    for iteration in range(ITERATIONS):
        bar = np.sqrt(squared.clip(1e-6))
        inlet, outlet = bar[start], bar[end]
        mean = 2 / 3 * (inlet + outlet - inlet * outlet / (inlet + outlet))
        c_squared = fluid.sound_speed_squared(mean.clip(max=ceiling), kelvin)
        reynolds, friction = np.full(len(links), np.inf), fully_rough(roughness)
        if viscosity is not None:
            reynolds = np.abs(flow) * diameter / viscosity / area
            friction = friction_model(roughness, reynolds.clip(LOWEST_REYNOLDS))
        # Our pipe law on a slope; a compressor lets gas pass backwards with no lift.
        climb = 2 * GRAVITY * (height[end] - height[start]) * (length > 0) / c_squared
        resistance = (friction * length / diameter + drag) * c_squared / area**2 / 1e10
        resistance *= np.exp(climb / 2)
        lift = np.where(flow < -STILL * typical, 1, ratio**2)
        across = sparse.diags_array(lift) @ at_start - sparse.diags_array(np.exp(climb)) @ at_end
        misfit = across @ squared - resistance * flow * np.abs(flow)
        # The floors keep still pipes and loops of valves from making the matrix singular.
        slope = 2 * resistance * np.maximum(np.abs(flow), STILL * typical if iteration else typical)
        slope += 1e-12 * np.nanmax(held) ** 2 / typical
        matrix = sparse.block_array(
            [[sparse.diags_array(-slope), across.tocsc()[:, free]], [inflow, None]], format="csc"
        )
        try:
            step = splu(matrix).solve(np.concatenate([-misfit, demand[free] - inflow @ flow]))
        except RuntimeError:
            return None
        if not np.isfinite(step).all():
            return None
        change, rise = np.split(step, [len(links)])
        flow += change
        squared[free] += rise
        typical = max(np.abs(demand).sum(), np.abs(flow).max(initial=0)) or 1.0
        if iteration and _is_small(change, typical) and _is_small(rise, np.abs(squared).max()):
            flow[np.abs(flow) < 10 * STILL * typical] = 0
            friction = np.where(flow == 0, fully_rough(roughness), friction)
            pressures = dict(zip(junctions, np.sqrt(squared.clip(0)).tolist(), strict=True))
            return PipeFlow(pressures, flow, reynolds, friction, c_squared)
    return None


def _is_small(step: Floats, size: float) -> bool:
    return bool(np.abs(step).max(initial=0) <= STILL * size)
