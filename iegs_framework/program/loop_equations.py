"""What the laws of a loop's pipes say about their flows alone, at the size of those flows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from .envelopes import add_fresh_rows, lines_around_signed_square, signed_root, signed_square
from .extension import Extension
from .forms import Curve
from .law import Law
from .loops import DATUM, NONE, ROUNDING, Loop, broken_loops
from .program import Program
from .propagation import propagate

if TYPE_CHECKING:
    from .weymouth import Weymouth

# At this gain, a solver's tolerance on a square is below what an idle loop may be off by.
LARGEST_GAIN = 1e3
# Lines over a wider range than this would be too steep for a solver to be trusted with.
WIDEST_ENVELOPE = 1e3


@dataclass(frozen=True, eq=False)
class SignedSquare(Law):
    """square = gain·root·|root|."""

    variables = ("root", "square")

    root: Ints
    square: Ints
    gain: Floats

    def residual(self, x: Any) -> Any:
        return x[self.root] * abs(x[self.root]) * self.gain - x[self.square]

    def rescaled(self, scale: Floats) -> Self:
        return replace(self, gain=self.gain * scale[self.root] ** 2 / scale[self.square])

    def narrow(self, lower: Floats, upper: Floats) -> None:
        for tighten, end in ((np.maximum, lower), (np.minimum, upper)):
            tighten.at(end, self.square, self.gain * signed_square(end[self.root]))
            tighten.at(end, self.root, signed_root(end[self.square] / self.gain))

    def envelop(self, extension: Extension, near: Floats | None) -> None:
        reach = np.maximum(-extension.lower[self.root], extension.upper[self.root])
        law = self.where(reach < WIDEST_ENVELOPE)
        ranges = extension.lower[law.root], extension.upper[law.root]
        lines = lines_around_signed_square(*ranges, None if near is None else near[law.root])
        add_fresh_rows(
            extension, lines, [(law.square, 1 / law.gain)], [(law.root, np.ones(len(law)))]
        )

    def as_curves(self) -> list[Curve]:
        return [
            Curve(self.gain, "signed square", [(self.root, 1)]),
            Curve(-1, "line", [(self.square, 1)]),
        ]


class _Equation(NamedTuple):
    """Σ y·|y| ≤ room for y = weights·x[flows], as long as the switches are in this state."""

    flows: Ints
    weights: Floats
    room: float
    is_exact: bool  # whether the sum equals `room`
    switches: Ints
    state: Floats


def with_loops(program: Program, law: Weymouth, points: Sequence[Floats]) -> Program | None:
    """An extension with the same schedules, which states the loops that these points break.

    Each is scaled to the flows of the last point. None if that breaks no loop that can be stated.
    """
    x = points[-1]
    if not any(_equation(loop, law, program, x) for loop in broken_loops(law, x, program)):
        return None
    equations: dict[object, _Equation] = {}
    implied = np.zeros(len(law), bool)
    for point in points:
        left = np.flatnonzero(~implied)
        rest = law.where(left)
        for loop in broken_loops(rest, point, program):
            if one := _equation(loop, rest, program, point):
                ways = np.sign(one.weights) * (not one.is_exact)
                members = frozenset(zip(one.flows, ways, strict=True))
                equations[members, one.room, *one.switches, *one.state] = one
                # A law that follows from the others would make the equations singular.
                implied[left[loop.spare]] = one.is_exact and not len(one.switches)
    extension, box = Extension(program.without_laws()), propagate(program) or program
    for one in equations.values():
        gain = 1 / np.abs(one.weights * x[one.flows]).max().clip(1 / LARGEST_GAIN, 1)
        scaled = one._replace(weights=gain * one.weights, room=gain**2 * one.room)
        _add_sum(extension, _add_roots(extension, scaled, box), scaled)
    for other in program.laws:
        extension.add_law(law.where(~implied) if other is law else other)
    tags = dict(program.tags)
    if "gas" in tags:
        tags["gas"] = np.append(tags["gas"], np.arange(program.size, len(extension.lower)))
    return extension.build().replace(smooth=program.smooth, tags=tags)


def _equation(loop: Loop, law: Weymouth, program: Program, x: Floats) -> _Equation | None:
    """None if a pressure is left in it, as its ratios do not cancel, or a switch is no binary."""
    flows, drops, product = [], [], 1.0
    for arc in reversed(loop.arcs):
        if arc.way:
            at_head = (law.to_gain if arc.way > 0 else law.from_gain)[arc.pipe]
            flows.append(law.flow[arc.pipe])
            drops.append(arc.way * product * law.resistance[arc.pipe] / at_head**2)
        product *= arc.ratio**2
    room = 0.0 if abs(product - 1) < 2 * ROUNDING else product - 1
    rows = [arc.row for arc in loop.arcs + loop.back * loop.is_equation if arc.row != NONE]
    used, span = np.unique(program.matrix[rows].indices), program.upper - program.lower
    switches = used[program.integer[used] & (span[used] > 0)]
    if (room and loop.arcs[0].tail != DATUM) or (span[switches] > 1).any():
        return None
    largest = np.abs(drops).max()
    weights, state = signed_root(np.array(drops) / largest), np.round(x[switches])
    return _Equation(np.array(flows), weights, room / largest, loop.is_equation, switches, state)


def _add_roots(extension: Extension, equation: _Equation, box: Program) -> Ints:
    """Columns for the weighted flows, which come loose from them if a switch is turned."""
    flows, weights, room, _, switches, state = equation
    low, high = np.sort(weights * np.stack([box.lower[flows], box.upper[flows]]), axis=0)
    if not len(switches):
        roots = extension.add_columns(len(flows), low, high)
        extension.add_rows([(roots, 1), (flows, -weights)], 0, 0)
        return roots
    reach = np.maximum(np.maximum(-low, high), np.sqrt(abs(room)))
    roots, turned = extension.add_columns(len(flows), -reach, reach), extension.add_columns(1, 0)
    away = np.where(state > extension.lower[switches], -1, 1)
    extension.add_rows(
        [(turned, -1), *zip(switches, away, strict=True)], away @ state, away @ state
    )
    for sign in (1, -1):
        extension.add_rows([(roots, sign), (flows, -sign * weights), (turned, -2 * reach)], upper=0)
    return roots


def _add_sum(extension: Extension, roots: Ints, equation: _Equation) -> None:
    """Σ root·|root| ≤ room, which is linear for one pipe, and for two without room."""
    columns, room = roots, equation.room
    if len(roots) == 1 or (len(roots) == 2 and not room):
        room = float(signed_root(np.array(room)))
    else:
        columns = extension.add_columns(len(roots))
        extension.add_law(SignedSquare(roots, columns, np.ones(len(roots))))
    row = sparse.coo_array((np.ones(len(columns)), (np.zeros(len(columns), np.intp), columns)))
    extension.add_matrix(row, room if equation.is_exact else -np.inf, room)
