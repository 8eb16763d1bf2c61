"""Loops of pipes around which the drops of pressure do not cancel.

A short, wide pipe loses less pressure than any solver's tolerance, so its own law holds at any
flow. Around a loop the pressures drop out, and the flows can be held against each other alone.

Each pipe, each row that limits the ratio of two columns, and each bound is an *arc*, which says how
far log pressure may rise from its tail to its head. A loop is broken if those rises add up to less
than 0. Bounds lead to and from a datum, so a path from one limit to another is a loop too.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .envelopes import signed_square

if TYPE_CHECKING:
    from .program import Program
    from .weymouth import Weymouth

# A flow may be off by this share of itself, and this share of a typical one. Verification allows
# at least twice as much.
OF_THE_FLOW, OF_THE_TYPICAL = 5e-5, 5e-7
# Without a program no limit is known, and this much may circle, as verification lets it.
IDLE = 5e-4
# Ratios that multiply to within this of 1 are meant to cancel.
ROUNDING = 1e-13
# Rises are added up as whole multiples of this, so that sums of very different sizes are exact.
GRAIN = 1e-40
DATUM = NONE = -1


class Arc(NamedTuple):
    """x[head] ≤ ratio·x[tail], with 1 for the datum. Along a pipe, friction comes off that."""

    tail: int
    head: int
    ratio: float
    pipe: int = NONE  # an equation of the law
    way: int = 0  # +1 from p_from to p_to, and −1 back
    row: int = NONE


@dataclass(frozen=True)
class Loop:
    """Arcs in order, from the datum if it is among them. `back` are those that lead against them.

    Where every arc has one, the loop is an equation, from which one pipe's law follows: `spare`.
    """

    arcs: list[Arc]
    back: list[Arc]
    spare: int

    @property
    def is_equation(self) -> bool:
        return len(self.back) == len(self.arcs)


def broken_loops(law: Weymouth, x: Floats, program: Program | None = None) -> Iterator[Loop]:
    """Independent loops: none has an earlier one's `spare`. Without a program, of pipes alone."""
    arcs = (
        _pipe_arcs(law) if program is None else np.vstack([_pipe_arcs(law), *_limits(program, x)])
    )
    with np.errstate(all="ignore"):
        level = np.log(np.append(x, 1))
        least, most = _friction(law, x, IDLE if program is None else 0.0)
        friction = np.pad(np.append(-least, most), (0, len(arcs) - 2 * len(law)))
        tail, head = arcs[:, :2].T.astype(np.intp)
        slack = np.log(arcs[:, 2]) + friction + level[tail] - level[head]
        leeway = most - least
    # An arc with more slack than all the others lack is in no broken loop.
    slack = np.where(np.isfinite(slack), slack, np.inf)
    near = np.flatnonzero(slack < ROUNDING - slack.clip(max=0).sum())
    near = near[_in_a_loop(tail[near], head[near], len(level))]
    if not (near < 2 * len(law)).any():
        return
    tight = [Arc(int(a[0]), int(a[1]), a[2], *map(int, a[3:])) for a in arcs[near].tolist()]
    slacks = [
        rise + _grains(own) + _grains(level[arc.tail]) - _grains(level[arc.head])
        for arc, rise, own in zip(tight, _rises(tight), friction[near], strict=True)
    ]
    for cycle, spare in _short_cycles(tight, slacks, leeway):
        first = next((k for k, arc in enumerate(cycle) if arc.tail == DATUM), 0)
        back = [other for arc in cycle if (other := _against(arc, arcs))]
        yield Loop(cycle[first:] + cycle[:first], back, spare)


def _pipe_arcs(law: Weymouth) -> Floats:
    pipes, ratio = np.arange(len(law)), law.from_gain / law.to_gain
    forth = _table(law.p_from, law.p_to, ratio, pipes, +1, NONE)
    return np.vstack([forth, _table(law.p_to, law.p_from, 1 / ratio, pipes, -1, NONE)])


def _friction(law: Weymouth, x: Floats, idle: float) -> tuple[Floats, Floats]:
    """The least and the most that log pressure falls along each pipe, at flows near its own."""
    flow = x[law.flow]
    squares = (law.from_gain * x[law.p_from]) ** 2 + (law.to_gain * x[law.p_to]) ** 2
    doubt = OF_THE_FLOW * np.abs(flow) + OF_THE_TYPICAL
    least, most = (
        np.arctanh((law.resistance * end / squares).clip(-1, 1))
        for end in (signed_square(flow - doubt) - idle**2, signed_square(flow + doubt) + idle**2)
    )
    return least, most


def _limits(program: Program, x: Floats) -> Iterator[Floats]:
    """Arcs for the bounds and rows of non-negative columns, with the integers as they are in x."""
    free = ~program.integer & (program.lower < program.upper)
    held = np.where(free, 0, np.where(program.integer, np.round(x), program.lower))
    matrix, constant = program.matrix.multiply(free).tocsr(), program.matrix @ held
    matrix.eliminate_zeros()
    count, signed = np.diff(matrix.indptr), program.lower < 0
    rows = np.flatnonzero((count > 0) & (count <= 2) & (abs(matrix) @ signed == 0))
    first, last = matrix.indptr[rows], matrix.indptr[rows + 1] - 1
    for side, limit in ((1, program.row_upper), (-1, program.row_lower)):
        # one·x[one_at] + other·x[other_at] ≤ room. A row over one column has the datum as well.
        room, alone = side * (limit - constant)[rows], first == last
        one, other = side * matrix.data[first], np.where(alone, -room, side * matrix.data[last])
        one_at, other_at = matrix.indices[first], np.where(alone, DATUM, matrix.indices[last])
        usable = (alone | (np.abs(room) < ROUNDING)) & (one * other < 0) & np.isfinite(other)
        up, down = usable & (one > 0), usable & (one < 0)
        yield _table(other_at[up], one_at[up], -other[up] / one[up], NONE, 0, rows[up])
        yield _table(one_at[down], other_at[down], -one[down] / other[down], NONE, 0, rows[down])
    capped = np.flatnonzero(~signed & ~program.integer & (program.upper > 0))
    floored = capped[program.lower[capped] > 0]
    yield _table(DATUM, capped, program.upper[capped], NONE, 0, NONE)
    yield _table(floored, DATUM, 1 / program.lower[floored], NONE, 0, NONE)


def _table(*fields: Floats | Ints | int) -> Floats:
    """Many arcs, with a row for each and a column for each field."""
    return np.column_stack(np.broadcast_arrays(*fields)).astype(float)


def _in_a_loop(tail: Ints, head: Ints, size: int) -> Ints:
    """The places of the arcs that are left once the ends of dead ends are taken off a few times."""
    kept = np.arange(len(tail))
    for _ in range(10):
        ends = tail[kept] % size, head[kept] % size
        left, reached = (np.bincount(end, minlength=size) > 0 for end in ends)
        kept = kept[reached[ends[0]] & left[ends[1]]]
    return kept


def _grains(value: float) -> int:
    return int(value / GRAIN)


def _rises(arcs: list[Arc]) -> Iterator[int]:
    """Each log ratio in grains. Those that cancel around a loop but for rounding do so exactly."""
    above: dict[int, tuple[int, int]] = {}  # a node's parent, and how much higher the node is

    def root_of(node: int) -> tuple[int, int]:
        root, height = node, 0
        while root in above:
            root, step = above[root]
            height += step
        if root != node:
            above[node] = root, height
        return root, height

    for arc in arcs:
        rise = _grains(np.log(arc.ratio))
        (tail_root, tail), (head_root, head) = root_of(arc.tail), root_of(arc.head)
        if tail_root != head_root:
            above[head_root] = tail_root, tail + rise - head
        elif abs(head - tail - rise) < _grains(ROUNDING):
            rise = head - tail
        yield rise


def _short_cycles(
    arcs: list[Arc], slacks: list[int], leeway: Floats
) -> Iterator[tuple[list[Arc], int]]:
    """Cycles of negative slack, by Bellman and Ford. Each is opened at its most lenient pipe."""
    leaving: dict[int, dict[Arc, int]] = defaultdict(dict)
    for arc, slack in zip(arcs, slacks, strict=True):
        leaving[arc.tail][arc] = slack
    queue = deque(dict.fromkeys(arc.tail for arc, s in zip(arcs, slacks, strict=True) if s < 0))
    level: dict[int, int] = defaultdict(int)
    reached_by: dict[int, Arc] = {}
    opened: set[int] = set()
    while queue:
        node = queue.popleft()
        for arc, slack in list(leaving[node].items()):
            if arc.pipe in opened or level[node] + slack >= level[arc.head]:
                continue
            trail = [arc]
            while (start := trail[-1].tail) != arc.head and start in reached_by:
                if reached_by[start].pipe in opened:
                    break
                trail.append(reached_by[start])
            if start != arc.head:
                level[arc.head], reached_by[arc.head] = level[node] + slack, arc
                queue.append(arc.head)
            elif pipes := [step.pipe for step in trail if step.way]:
                opened.add(spare := max(pipes, key=lambda pipe: leeway[pipe]))
                queue.append(node)
                yield trail[::-1], spare
            else:
                del leaving[node][arc]  # Limits that cross each other are not about flows.


def _against(arc: Arc, arcs: Floats) -> Arc | None:
    """An arc that, with this one, fixes the ratio of its ends."""
    if arc.way:
        return Arc(arc.head, arc.tail, 1 / arc.ratio, arc.pipe, -arc.way)
    others = arcs[(arcs[:, 0] == arc.head) & (arcs[:, 1] == arc.tail) & (arcs[:, 4] == 0)]
    for _, _, ratio, _, _, row in others.tolist():
        if abs(ratio * arc.ratio - 1) < ROUNDING:
            return Arc(arc.head, arc.tail, ratio, row=int(row))
    return None
