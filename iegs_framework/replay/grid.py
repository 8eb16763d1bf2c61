"""The pipes cut into shorter segments, and the gas that these hold at the start."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import ceil, pi
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..errors import InputError
from ..program import Law, Weymouth
from ..program.law import merged
from .schedule import Schedule

if TYPE_CHECKING:
    from ..modelling.models import GasModel

GRAVITY, PASCAL_PER_BAR = 9.80665, 1e5
MOST_SEGMENTS = 200_000
# In a schedule, a segment takes half of all that it gains from each end. Over a short step, a jump
# at one end would then pull the other the opposite way, even below 0. So in new segments, which
# hold just as much gas, each half is filled from its own end.
AS_SCHEDULED, BY_HALVES = np.full((2, 2), 1 / 4), np.eye(2) / 2


@dataclass(frozen=True)
class Grid:
    """The points are the nodes, and then those inside pipes.

    A resistor with drag is a segment that holds no gas. The laws take the flow, inlet pressure and
    outlet pressure of segment k from the places 3k, 3k + 1 and 3k + 2.
    """

    points: list[str]
    inside: Ints  # the pipe of each point that is no node
    start: Ints
    end: Ints
    owner: Ints  # each segment's pipe, or the number of pipes plus its resistor
    kg_per_bar: Floats
    laws: tuple[Law, ...]
    works: Flags  # periods by segments
    flow: Floats  # likewise: the schedule's mean flow in the whole pipe
    opening_bar: Floats
    opening_kg: Floats  # as from `mass`
    sharing: Floats  # how the gas that is filled from each end follows the pressures at both

    def mass(self, pressure: Floats) -> Floats:
        """The gas that each segment has from its start and from its end, as two rows."""
        return self.kg_per_bar * (self.sharing @ pressure[[self.start, self.end]])


class _Segment(NamedTuple):
    start: int
    end: int
    owner: int
    kg_per_bar: float
    opening_kg: Floats
    law: Law


def grid_of(schedule: Schedule, model: GasModel, segment_km: float | None) -> Grid:
    """Each of the schedule's segments is cut into equal parts no longer than `segment_km`."""
    case, nodes, pipes = schedule.case, schedule.nodes, schedule.branches["pipes"]
    if segment_km and case.table("pipes")["length_km"].sum() / segment_km > MOST_SEGMENTS:
        raise InputError(f"segment_km = {segment_km:g} gives more than {MOST_SEGMENTS:,} segments")
    points, pressures = list(nodes.ids), list(_opening_at_nodes(schedule))
    sharing = BY_HALVES if segment_km else AS_SCHEDULED
    inside, segments = list[int](), list[_Segment]()
    for k, row in enumerate(case.table("pipes")):
        coarse, masses = _opening_of_pipe(schedule, k, row)
        parts = max(ceil(row.length_km / len(masses) / segment_km - 1e-9), 1) if segment_km else 1
        count, c_squared = parts * len(masses), case.sound_speed_m_s**2
        rise = nodes["height_m"][pipes.end[k]] - nodes["height_m"][pipes.start[k]]
        length, climb = 1000 * row.length_km / count, 2 * GRAVITY * rise / count / c_squared
        if (law := model._law_of(case, row, length, climb)) is None:
            raise InputError(
                f"gas model '{model.name}' cannot be replayed, as it does not state its pipe law "
                "in the way that the built-in models do"
            )
        fine, kg_per_bar = _as_in_steady_flow(coarse, parts, climb), _holds(case, row) / count
        # The factor is 1 if the opening pressures are known, and otherwise gives the known gas.
        factor = np.repeat(masses / (parts * kg_per_bar * _means(coarse)), parts)
        chain = [pipes.start[k], *range(len(points), len(points) + count - 1), pipes.end[k]]
        points += [f"{row.id} at {n * length / 1000:.4g} km" for n in range(1, count)]
        pressures += list(fine[1:-1])
        inside += [k] * (count - 1)
        for n, mass in enumerate((factor * kg_per_bar * (sharing @ [fine[:-1], fine[1:]])).T):
            segments.append(_Segment(chain[n], chain[n + 1], k, kg_per_bar, mass, law))
    segments += _drags(schedule)
    start, end, owner, capacities, opening, laws = map(np.array, zip(*segments, strict=True))
    resistors = schedule.branches["resistors"]
    return Grid(
        points,
        np.array(inside, np.intp),
        start,
        end,
        owner,
        capacities,
        merged([_placed(law, place) for place, law in enumerate(laws)]),
        np.hstack([pipes.works, resistors.works])[:, owner],
        np.hstack([pipes.flow, resistors.flow])[:, owner],
        np.array(pressures),
        opening.T,
        sharing,
    )


def _holds(case: Any, pipe: Any) -> float:
    """A·L / c², in kg per bar."""
    volume = pi * pipe.diameter_m**2 / 4 * 1000 * pipe.length_km
    return float(volume / case.sound_speed_m_s**2 * PASCAL_PER_BAR)


def _means(along: Floats) -> Floats:
    return (along[:-1] + along[1:]) / 2


def _placed(law: Law, place: int) -> Law:
    arrays = {name: np.array([value]) for name, value in vars(law).items()}
    return replace(law, **arrays).moved(3 * place + np.arange(3))


def _drags(schedule: Schedule) -> Iterator[_Segment]:
    case, branches = schedule.case, schedule.branches["resistors"]
    columns: Any = (0, 1, 2)
    for k, row in enumerate(case.table("resistors")):
        if row.drag is not None:
            per_flow = case.sound_speed_m_s / (pi * row.diameter_m**2 / 4) / PASCAL_PER_BAR
            law = Weymouth(columns[0], columns[1], columns[2], row.drag * per_flow**2)
            owner = len(case.table("pipes")) + k
            yield _Segment(branches.start[k], branches.end[k], owner, 0.0, np.zeros(2), law)


def _before_a_cycle(schedule: Schedule, name: str, ids: Sequence[str]) -> Floats:
    """The plan's last pressures, or a rolling horizon's first window's. NaN if it has none."""
    plan = schedule.evidence.plan
    if not plan.is_rolled:
        return np.array(plan.values(name, ids)[-1])
    stored = plan.summary["rolling"]["opening"].get(name, {})
    return np.array([stored.get(id, np.nan) for id in ids], float)


def _opening_at_nodes(schedule: Schedule) -> Floats:
    given = schedule.nodes["p_initial_bar"]
    cyclic = _before_a_cycle(schedule, "gas_nodes.pressure_bar", schedule.nodes.ids)
    return np.nan_to_num(np.where(np.isnan(given), cyclic, given), nan=schedule.typical_pressure)


def _opening_of_pipe(schedule: Schedule, k: int, row: Any) -> tuple[Floats, Floats]:
    """The pressures at its ends and joints, and the gas in each of the schedule's segments."""
    pipes, evidence = schedule.branches["pipes"], schedule.evidence
    joints, ends = schedule.joints(row.id), [pipes.start[k], pipes.end[k]]

    def along(stage: Any, period: int) -> Floats:
        at_ends = stage.values("gas_nodes.pressure_bar")[period, ends]
        return np.insert(at_ends, 1, stage.values("pipe_joints.pressure_bar", joints)[period])

    planned = np.flatnonzero(schedule.column("pipes", "in_service")[:, k])
    last = len(schedule.pressure) - 1
    if np.isfinite(given := schedule.nodes["p_initial_bar"][ends]).all():
        pressures = np.sqrt(np.linspace(given[0] ** 2, given[1] ** 2, len(joints) + 2))
    else:
        at_ends = _before_a_cycle(schedule, "gas_nodes.pressure_bar", [row.from_node, row.to_node])
        inner = _before_a_cycle(schedule, "pipe_joints.pressure_bar", joints)
        pressures = np.insert(at_ends, 1, inner)
        # One that is out as the cycle ends still has the gas of its last period at work.
        if np.isnan(pressures).any() or not (evidence.is_rolled or planned[-1] == last):
            pressures = along(evidence.plan, planned[-1])
    kg_per_bar = _holds(schedule.case, row) / (len(joints) + 1)
    if not pipes.works[:, k].any():
        return pressures, kg_per_bar * _means(pressures)
    # It held what it has after its first period at work, less what it gained in that period.
    first = int(pipes.works[:, k].argmax())
    through = evidence.values("pipe_joints.flow_kg_s", joints)[first]
    gained = -np.diff([pipes.inflow[first, k], *through, pipes.outflow[first, k]])
    return pressures, kg_per_bar * _means(along(evidence, first)) - schedule.seconds * gained


def _as_in_steady_flow(coarse: Floats, parts: int, climb: float) -> Floats:
    """Between given pressures p² falls linearly, or on a slope as e^(−climb) for each part."""
    steps = np.arange(parts)
    share = np.expm1(-climb * steps) / np.expm1(-climb * parts) if climb else steps / parts
    squares = coarse[:-1, None] ** 2 + np.diff(coarse**2)[:, None] * share
    return np.append(np.sqrt(squares), coarse[-1])
