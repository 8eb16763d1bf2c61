"""The Weymouth law of a pipe."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..arrays import Floats, Ints
from .envelopes import (
    add_fresh_rows,
    lines_around_signed_square,
    signed_root,
    signed_square,
    squares,
)
from .extension import Extension
from .forms import ConeSurface, Curve
from .law import Law
from .loop_equations import with_loops
from .loops import broken_loops
from .program import FEASIBLE

if TYPE_CHECKING:
    from .program import Program

# A flow whose drop one way cannot exceed this needs no binary for its direction.
ONE_WAY = FEASIBLE / 200
# Of a squared pressure. Over a small resistance, even this is a large flow.
ROUNDING = 1e-14
# What an equation counts as being off by, at least, if it is in a loop that does not close.
BROKEN = 10 * FEASIBLE


@dataclass(frozen=True, eq=False)
class Weymouth(Law):
    """resistance·flow·|flow| = (from_gain·p_from)² − (to_gain·p_to)².

    Pressures have finite, non-negative bounds. The gains are 1 for a level pipe.
    """

    variables = ("flow", "p_from", "p_to")

    flow: Ints  # the column of each pipe's flow, positive from its from end
    p_from: Ints  # the column of the pressure at that end
    p_to: Ints  # the column of the pressure at the other end
    resistance: Floats  # the drop in squared pressure for a flow of 1
    # A factor on `p_from`, for a difference in height and for scaling.
    from_gain: Floats = 1.0  # type: ignore[assignment]
    # The same for `p_to`.
    to_gain: Floats = 1.0  # type: ignore[assignment]

    def residual(self, x: Any) -> Any:
        flow = x[self.flow]
        drop = (x[self.p_from] * self.from_gain) ** 2 - (x[self.p_to] * self.to_gain) ** 2
        return flow * abs(flow) * self.resistance - drop

    def violations(self, x: Floats) -> Floats:
        """If each equation holds, a pipe in each loop whose drops do not cancel is off too."""
        violations = super().violations(x)
        if violations.max(initial=0) <= FEASIBLE:
            violations[[loop.spare for loop in broken_loops(self, x)]] = BROKEN
        return violations

    def with_loops(self, program: Program, points: Sequence[Floats]) -> Program | None:
        """`program` with the loops stated that the points break; None if the last breaks none.

        The new equations are in the flows alone. They follow from this law, which must be the
        program's own, and from its rows and bounds.
        """
        return with_loops(program, self, points)

    def _share(self, x: Floats) -> Floats:
        """Verification goes by the pressures as they are, which may be far below typical."""
        higher = np.maximum(self.from_gain * x[self.p_from], self.to_gain * x[self.p_to])
        share: Floats = np.clip(5 * higher**2, 1e-12, 1)
        return share

    def rescaled(self, scale: Floats) -> Self:
        from_gain, to_gain = self.from_gain * scale[self.p_from], self.to_gain * scale[self.p_to]
        pressure = np.minimum(from_gain, to_gain)
        return replace(
            self,
            resistance=self.resistance * (scale[self.flow] / pressure) ** 2,
            from_gain=from_gain / pressure,
            to_gain=to_gain / pressure,
        )

    def narrow(self, lower: Floats, upper: Floats) -> None:
        (from_low, from_high), (to_low, to_high) = self._pressure_ranges(lower, upper)
        least = from_low**2 - (1 + ROUNDING) * to_high**2
        most = (1 + ROUNDING) * from_high**2 - to_low**2
        np.maximum.at(lower, self.flow, signed_root(least / self.resistance))
        np.minimum.at(upper, self.flow, signed_root(most / self.resistance))
        least, most = (self.resistance * signed_square(end[self.flow]) for end in (lower, upper))
        np.maximum.at(lower, self.p_from, signed_root(to_low**2 + least) / self.from_gain)
        np.minimum.at(upper, self.p_from, signed_root(to_high**2 + most) / self.from_gain)
        np.maximum.at(lower, self.p_to, signed_root(from_low**2 - most) / self.to_gain)
        np.minimum.at(upper, self.p_to, signed_root(from_high**2 - least) / self.to_gain)

    def envelop(self, extension: Extension, near: Floats | None) -> None:
        """Two envelopes, as neither implies the other. The flows need finite bounds."""
        self._envelop_in_squares(extension, near)
        self._envelop_in_pressures(extension, near)

    def outline(self, extension: Extension, near: Floats | None) -> None:
        self._envelop_in_pressures(extension, near)

    def as_cone_surface(self, extension: Extension) -> ConeSurface:
        """upstream² = resistance·flow² + downstream², with a binary where the way is open."""
        bounds = extension.lower, extension.upper
        low, high = (end[self.flow] for end in bounds)
        back, forth = (self.resistance * end.clip(min=0) ** 2 for end in (-low, high))
        forward, open_ = back <= np.minimum(forth, ONE_WAY), np.minimum(back, forth) > ONE_WAY
        # The head is raised so far that the little flow that may go the other way is inside too.
        against = np.where(open_, 0, 2 * np.minimum(back, forth))
        lowest = np.where(forward, *(ends[0] for ends in self._pressure_ranges(*bounds)))
        lift = np.sqrt(lowest**2 + against) - lowest
        ends = [self.p_from, self.p_to], [self.from_gain, self.to_gain]
        (upstream, downstream), (up_gain, down_gain) = (
            np.where(forward, end, end[::-1]) for end in ends
        )
        binaries, upstream[open_], downstream[open_] = self.where(open_)._sort_pressures(extension)
        up_gain[open_] = down_gain[open_] = 1
        return ConeSurface(
            head=([(upstream, up_gain)], lift),
            tail=[([(self.flow, np.sqrt(self.resistance))], 0), ([(downstream, down_gain)], 0)],
            effort=[(upstream, up_gain), (downstream, -down_gain)],
            binaries=binaries,
            signs=self.flow[open_],
        )

    def as_curves(self) -> list[Curve]:
        return [
            Curve(self.resistance, "signed square", [(self.flow, 1)]),
            Curve(-(self.from_gain**2), "square", [(self.p_from, 1)]),
            Curve(self.to_gain**2, "square", [(self.p_to, 1)]),
        ]

    def _sort_pressures(self, extension: Extension) -> tuple[Ints, Ints, Ints]:
        """Columns for "flows forward", the higher pressure and the lower one.

        The higher exceeds p_from only when the flow is backward, and then by no more than the
        largest backward drop; likewise for p_to.
        """
        low, high = extension.lower[self.flow], extension.upper[self.flow]
        ranges = self._pressure_ranges(extension.lower, extension.upper)
        (from_low, from_high), (to_low, to_high) = ranges
        forward = extension.add_columns(len(self), 0, 1, integer=True)
        higher, lower = extension.add_columns((2, len(self)))
        p_from, p_to = (self.p_from, -self.from_gain), (self.p_to, -self.to_gain)
        extension.add_rows([(self.flow, 1), (forward, -high)], upper=0)
        extension.add_rows([(self.flow, 1), (forward, low)], lower=low)
        extension.add_rows([(higher, 1), (lower, 1), p_from, p_to], 0, 0)
        extension.add_rows([(higher, 1), p_from], lower=0)
        extension.add_rows([(higher, 1), p_to], lower=0)
        backward_drop, forward_drop = to_high - from_low, from_high - to_low
        extension.add_rows([(higher, 1), p_from, (forward, backward_drop)], upper=backward_drop)
        extension.add_rows([(higher, 1), p_to, (forward, -forward_drop)], upper=0)
        return forward, higher, lower

    def _pressure_ranges(
        self, lower: Floats, upper: Floats
    ) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
        """The lowest and highest pressure, times its gain, at the from end and at the to end."""
        return (
            (self.from_gain * lower[self.p_from], self.from_gain * upper[self.p_from]),
            (self.to_gain * lower[self.p_to], self.to_gain * upper[self.p_to]),
        )

    def _envelop_in_squares(self, extension: Extension, near: Floats | None) -> None:
        """Lines around flow·|flow| bound the drop in squared pressure: best without line pack."""
        root = np.sqrt(self.resistance)
        low, high = root * extension.lower[self.flow], root * extension.upper[self.flow]
        both = squares(extension, np.concatenate([self.p_from, self.p_to]), near)
        square_from, square_to = np.split(both, 2)
        add_fresh_rows(
            extension,
            lines_around_signed_square(low, high, None if near is None else root * near[self.flow]),
            value=[(square_from, self.from_gain**2), (square_to, -(self.to_gain**2))],
            argument=[(self.flow, root)],
        )

    def _envelop_in_pressures(self, extension: Extension, near: Floats | None) -> None:
        """With the pressures' difference d and sum s, the law is d/s = z·|z| for z = √r·flow/s.

        Lines around z·|z|, multiplied by s, are linear in the very pressures that hold line pack.
        """
        root = np.sqrt(self.resistance)
        ranges = self._pressure_ranges(extension.lower, extension.upper)
        (from_low, from_high), (to_low, to_high) = ranges
        least_sum, most_sum = np.maximum(from_low + to_low, 1e-300), from_high + to_high
        least, most = root * extension.lower[self.flow], root * extension.upper[self.flow]
        low = np.maximum(
            least / np.where(least < 0, least_sum, most_sum),
            signed_root((from_low - to_high) / (from_low + to_high) - ROUNDING),
        )
        high = np.minimum(
            most / np.where(most > 0, least_sum, most_sum),
            signed_root((from_high - to_low) / (from_high + to_low) + ROUNDING),
        )
        ratio = None
        if near is not None:
            total = self.from_gain * near[self.p_from] + self.to_gain * near[self.p_to]
            ratio = root * near[self.flow] / np.maximum(total, 1e-300)
        add_fresh_rows(
            extension,
            lines_around_signed_square(np.minimum(low, high), high, ratio),
            value=[(self.p_from, self.from_gain), (self.p_to, -self.to_gain)],
            argument=[(self.flow, root)],
            unit=[(self.p_from, self.from_gain), (self.p_to, self.to_gain)],
        )
