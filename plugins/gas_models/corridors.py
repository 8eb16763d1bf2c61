"""Pipes side by side, while `expansion` bounds the cost of all designs at once.

Parallel pipes share one drop of squared pressure, so they flow one way and split the flow in fixed
shares. Each choice of which are built thus makes one pipe, and no big-M is needed to switch them.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise, product
from math import inf
from typing import TYPE_CHECKING, Any, NamedTuple

from iegs_framework.program import Law, Weymouth

from .corridor_law import Corridor
from .pipe_laws import Segment

if TYPE_CHECKING:
    from iegs_framework.modelling import Network

    from .pipes import Pipe

# So many candidates make 8 choices. Any more beside them form a corridor of their own.
TOGETHER = 3
Point = tuple[str, str]  # a node or a joint: its table and its id


class Member(NamedTuple):
    """A segment that carries sign·conductance·√(p_from² − gain·p_to²) in the corridor's terms."""

    pipe: Pipe
    segment: str
    sign: int
    conductance: float


def fits_a_corridor(law: Law) -> bool:
    if not isinstance(law, Weymouth):
        return False
    columns: Any = law.flow, law.p_from, law.p_to
    return bool(columns == (Segment.flow, Segment.p_from, Segment.p_to) and law.resistance > 0)


def add_corridors(gas: Network, pipes: list[Pipe]) -> None:
    beside: dict[tuple[Point, Point, float], list[Member]] = defaultdict(list)
    for pipe in pipes:
        law: Any = pipe.law
        points = [("pipe_joints", joint) for joint in pipe.joints]
        points = [("gas_nodes", pipe.from_node.id), *points, ("gas_nodes", pipe.to_node.id)]
        for segment, ends in zip(pipe.segments, pairwise(points), strict=True):
            sign = 1 if ends[0] < ends[1] else -1
            (start, end), (near, far) = ends[::sign], (law.from_gain, law.to_gain)[::sign]
            member = Member(pipe, segment, sign, near / law.resistance**0.5)
            beside[start, end, round((far / near) ** 2, 13)].append(member)
    for (start, end, gain), members in beside.items():
        existing = [one for one in members if not one.pipe.is_undecided]
        new = [one for one in members if one.pipe.is_undecided]
        for first in range(0, len(new) or 1, TOGETHER):
            own = [] if first else existing
            _add_corridor(gas, start, end, gain, own, new[first : first + TOGETHER])


def _add_corridor(
    gas: Network, start: Point, end: Point, gain: float, existing: list[Member], new: list[Member]
) -> None:
    """The weight of the choice that is built is 1, and that choice's part is the whole flow."""
    name = f"corridor_{[*existing, *new][0].segment}"
    choices = {
        str(number): [*existing, *(one for one, chosen in zip(new, flags, strict=True) if chosen)]
        for number, flags in enumerate(product((False, True), repeat=len(new)))
    }
    ids, flow = list(choices), gas["pipe_segments.flow_kg_s"]
    weight = gas.decision(f"{name}.weight", ids, 0, 1)
    total = gas.variable(f"{name}.flow_kg_s", [name], scale=gas.scale, report=False)
    part = gas.variable(f"{name}.part_kg_s", ids, -inf, inf, scale=gas.scale, report=False)
    gas.constrain("corridors.one_choice", name, gas.periods[0], sum(weight.values()) == 1)
    for one in new:
        within = sum(weight[id] for id in ids if any(one is other for other in choices[id]))
        gas.constrain("corridors.built", one.segment, gas.periods[0], within == one.pipe.built)
    for t in gas.periods:
        carried: dict[str, Any] = defaultdict(int)
        for id, members in choices.items():
            working = [one for one in members if one.pipe.works(t)]
            conductance = sum(one.conductance for one in working)
            for one in working:
                carried[one.segment] += one.sign * one.conductance / conductance * part[id, t]
            gas.declare(
                Corridor,
                total=total[name, t],
                part=part[id, t],
                weight=weight[id],
                from_square=gas[f"{start[0]}.squared_bar"][start[1], t],
                to_square=gas[f"{end[0]}.squared_bar"][end[1], t],
                conductance=conductance,
                from_gain=1,
                to_gain=gain,
            )
        gas.constrain("corridors.total", name, t, total[name, t] == sum(part[id, t] for id in ids))
        for segment, amount in carried.items():
            gas.constrain("corridors.share", segment, t, flow[segment, t] == amount)
