"""What the laws of a loop's pipes say about their flows alone, at the size of those flows."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from .envelopes import add_fresh_rows, lines_around_signed_square, signed_root, signed_square
from .extension import Extension
from .forms import Curve
from .law import Law
from .loops import DATUM, NONE, ROUNDING, Loop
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


def with_loops(program: Program, law: Weymouth, loops: Iterable[Loop], x: Floats) -> Program | None:
    """An extension with the same points, in which these loops are stated. None if none can be."""
    if not (stated := [(loop, terms) for loop in loops if (terms := _terms(loop, law))]):
        return None
    extension, box = Extension(program.without_laws()), propagate(program) or program
    implied = np.zeros(len(law), bool)
    for loop, (flows, weights, room) in stated:
        rows = [arc.row for arc in loop.arcs + loop.back * loop.is_equation if arc.row != NONE]
        used = np.unique(program.matrix[rows].indices)
        switches = used[(program.integer & (program.lower < program.upper))[used]]
        if (program.upper - program.lower)[switches].max(initial=0) > 1:
            continue
        gain = 1 / np.abs(weights * x[flows]).max().clip(1 / LARGEST_GAIN, 1)
        roots = _add_roots(extension, box, flows, gain * weights, gain**2 * room, switches, x)
        _add_balance(extension, roots, gain**2 * room, is_equation=loop.is_equation)
        # A law that follows from the others would make the equations singular.
        implied[loop.spare] = loop.is_equation and not len(switches)
    if len(extension.lower) == program.size:
        return None
    for other in program.laws:
        extension.add_law(law.where(~implied) if other is law else other)
    tags = dict(program.tags)
    if "gas" in tags:
        tags["gas"] = np.append(tags["gas"], np.arange(program.size, len(extension.lower)))
    return extension.build().replace(smooth=program.smooth, tags=tags)


def _terms(loop: Loop, law: Weymouth) -> tuple[Ints, Floats, float] | None:
    """(flows, weights, room), with Σ y·|y| ≤ room for y = weights·x[flows].

    None if the loop's ratios do not cancel, so that a pressure is left in it.
    """
    flows, drops, product = [], [], 1.0
    for arc in reversed(loop.arcs):
        if arc.way:
            at_head = (law.to_gain if arc.way > 0 else law.from_gain)[arc.pipe]
            flows.append(law.flow[arc.pipe])
            drops.append(arc.way * product * law.resistance[arc.pipe] / at_head**2)
        product *= arc.ratio**2
    room = 0.0 if abs(product - 1) < 2 * ROUNDING else product - 1
    if room and loop.arcs[0].tail != DATUM:
        return None
    largest = np.abs(drops).max()
    return np.array(flows), signed_root(np.array(drops) / largest), room / largest


def _add_roots(
    extension: Extension,
    box: Program,
    flows: Ints,
    weights: Floats,
    room: float,
    switches: Ints,
    x: Floats,
) -> Ints:
    """Columns for weights·x[flows], which come loose if a switch is not as it is in `x`."""
    low, high = np.sort(weights * np.stack([box.lower[flows], box.upper[flows]]), axis=0)
    if not len(switches):
        roots = extension.add_columns(len(flows), low, high)
        extension.add_rows([(roots, 1), (flows, -weights)], 0, 0)
        return roots
    reach = np.maximum(np.maximum(-low, high), np.sqrt(abs(room)))
    roots, state = extension.add_columns(len(flows), -reach, reach), np.round(x[switches])
    away = np.where(state > box.lower[switches], -1, 1)
    turned = extension.add_columns(1, 0, len(switches))
    extension.add_rows([(turned, 1), *zip(switches, -away, strict=True)], *[-away @ state] * 2)
    for sign in (1, -1):
        extension.add_rows([(roots, sign), (flows, -sign * weights), (turned, -2 * reach)], upper=0)
    return roots


def _add_balance(extension: Extension, roots: Ints, room: float, *, is_equation: bool) -> None:
    """Σ root·|root| ≤ room, which is linear for one pipe, and for two without room."""
    columns = roots
    if len(roots) == 1 or (len(roots) == 2 and not room):
        room = float(signed_root(np.array(room)))
    else:
        ends = signed_square(extension.lower[roots]), signed_square(extension.upper[roots])
        columns = extension.add_columns(len(roots), *ends)
        extension.add_law(SignedSquare(roots, columns, np.ones(len(roots))))
    row = sparse.coo_array((np.ones(len(columns)), (np.zeros(len(columns), np.intp), columns)))
    extension.add_matrix(row, room if is_equation else -np.inf, room)
