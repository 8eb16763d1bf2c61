"""A proof that the side block serves every load in a box.

Each curved column v has a range, over which the remainder v·|v| − slope·v lies in a known
interval. The state is linear in the loads and the remainders, so it has bounds over both. If those
keep every v within its range, the map from v to the v that its remainders give takes a box into
itself, and by Brouwer's theorem has a fixed point: an exact state. If they also keep every limit,
that state is feasible.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ...arrays import Flags, Floats, Ints
from ...program import FEASIBLE, Extension
from .response import Response

# A load's effect on a row that stays below this is bounded by a constant, to keep programs sparse.
FAINT = 1e-6
NARROWEST = 1e-5  # half a range; without any width, a pipe with no flow would have no slope
GROWTH, FIRST_GROWTH = 2.5, 0.05
SETTLING_STEPS = 12
STATE_STEPS = 300
TIGHTEST = 2000  # limits that say which corners are hard


@dataclass(frozen=True)
class Embedded:
    """Where a certificate's conditions are in a program. Rows are the `limited` ones'."""

    at: Ints  # of each column of the problem: its value in the middle of the box
    radius: Ints
    limited: Ints
    limit_rows: Ints  # the upper and the lower ones
    range_rows: Ints


@dataclass(frozen=True, eq=False)
class Certificate:
    """`anchor` is a point with the loads in the middle of the box, and roughly their state."""

    response: Response
    anchor: Floats
    radius: Floats  # of each load
    ranges: Floats  # the lowest and the highest value of each curved column

    def replace(self, **changes: Any) -> Certificate:
        return replace(self, **changes)

    @property
    def box(self) -> Floats:
        """The lowest and the highest value of each load."""
        middle = self.anchor[self.response.equations.loads]
        return np.stack([middle - self.radius, middle + self.radius])

    @cached_property
    def remainders(self) -> tuple[Floats, Floats]:
        """The middle and the radius of each one's interval."""
        slopes = self.response.slopes
        turns = np.clip(np.outer([-0.5, 0.5], slopes), *self.ranges)
        places = np.vstack([self.ranges, turns])
        values = places * (np.abs(places) - slopes)
        return (values.max(axis=0) + values.min(axis=0)) / 2, np.ptp(values, axis=0) / 2

    @cached_property
    def centre(self) -> Floats:
        return self.response.balanced(self.anchor, self.remainders[0])

    @cached_property
    def spread(self) -> Floats:
        """How far each row can be from its value at the centre."""
        return self.response.spread(self.radius, self.remainders[1])

    @cached_property
    def reach(self) -> Floats:
        """The lowest and the highest value of each row."""
        response = self.response
        value = response.matrix @ self.centre + response.equations.bending @ self.remainders[0]
        return np.stack([value - self.spread, value + self.spread])

    @cached_property
    def excess(self) -> Floats:
        """How far each row may pass its lower limit, and its upper one."""
        equations, (lowest, highest) = self.response.equations, self.reach
        beyond = np.stack([equations.lower - lowest, highest - equations.upper])
        return np.asarray(beyond * equations.precision)

    @property
    def is_closed(self) -> bool:
        """Whether the curved columns stay within their ranges."""
        equations = self.response.equations
        low, high = self.reach[:, equations.moving_rows] - self.ranges[:, equations.moving]
        return bool((low >= -FEASIBLE).all() and (high <= FEASIBLE).all())

    @property
    def holds(self) -> bool:
        within = bool((self.excess <= FEASIBLE).all())
        return self.response.equations.exact and within and self.is_closed

    def reranged(self, margin: float) -> Certificate:
        """With ranges that are what the curved columns reach, and this share more.

        They grow only so fast, as slopes that suit a narrow range overstate a wide one by far.
        """
        equations, ranges = self.response.equations, self.ranges.copy()
        rows, moving = equations.moving_rows, equations.moving
        widest = GROWTH * np.ptp(ranges[:, moving], axis=0) / 2 + FIRST_GROWTH
        half = (1 + margin) * np.minimum(self.spread[rows], widest) + NARROWEST
        ends = self.centre[equations.curved[moving]] + np.outer([-1, 1], half)
        ranges[:, moving] = np.clip(ends, equations.lower[rows], equations.upper[rows])
        return self.replace(ranges=ranges)

    def resloped(self, give: Floats | None = None) -> Certificate:
        """With the slopes that suit its ranges: those of v·|v| from end to end."""
        old = self.response
        give = old.give if give is None else give
        return self.replace(response=Response(old.equations, secants(self.ranges), give, old.clock))

    def settled(self) -> Certificate:
        """With ranges that close, if widening them leads there before any limit is passed."""
        certificate = self
        for _ in range(SETTLING_STEPS):
            certificate = certificate.reranged(0.05)
            if certificate.holds:
                return certificate
            if not (certificate.excess <= FEASIBLE).all():
                break
        return self.reranged(0.05)

    def state_for(self, point: Floats) -> Floats:
        """The plan and loads of `point`, with the state that iterating the map leads to."""
        response, equations = self.response, self.response.equations
        start = self.centre.copy()
        start[equations.loads] = point[equations.loads]
        state = start
        for _ in range(STATE_STEPS):
            curved = np.clip(state[equations.curved], *self.ranges)
            last = state
            state = response.balanced(start, curved * (np.abs(curved) - response.slopes))
            if np.abs(state - last).max() < 1e-13:
                break
        return state

    def hardest(self, most: int) -> list[Flags]:
        """Corners of the box, as the loads that are highest, each the worst for a tight limit."""
        swings = self.response.by_load * self.radius
        excess = self.excess[:, ~self.response.equations.equal]
        sides, rows = np.nonzero(np.isfinite(excess))
        sizes = np.abs(swings).sum(axis=1)[rows]
        order = np.argsort(-excess[sides, rows] / sizes.clip(min=FAINT), kind="stable")
        order = order[sizes[order] > FAINT][:TIGHTEST]
        pushes = swings[rows[order]] * ((2 * sides[order] - 1) / sizes[order])[:, None]
        pushes[np.abs(pushes) < 1e-9] = 0
        # A load that one limit does not feel goes the way that is worst for the tightest that does.
        otherwise = (
            pushes[(pushes != 0).argmax(axis=0), np.arange(len(self.radius))] if len(order) else 0
        )
        corners = np.where(pushes == 0, otherwise, pushes) > 0
        first = np.unique(corners, axis=0, return_index=True)[1]
        return list(corners[np.sort(first)[:most]])

    def embed(
        self, program: Extension, at: Ints, radius: Ints, *, sparing: bool = False
    ) -> Embedded:
        """Add the conditions as linear rows, for the loads at `at` and the columns `radius`.

        The state gets new columns. Other columns are at `at`, or if that is −1 held as they are.
        If `sparing`, the curved columns keep a little within their ranges, as balancing the centre
        moves it by many times the error that an interior-point solver leaves.
        """
        response, equations = self.response, self.response.equations
        at, (middle, width) = at.copy(), self.remainders
        at[equations.state] = program.add_columns(len(equations.state))
        given = np.where(at < 0, self.anchor, 0)
        shift = response.matrix @ given + equations.bending @ middle
        lower, upper = equations.lower - shift, equations.upper - shift

        moves = equations.moving_rows
        limited = ~equations.equal & (np.isfinite(lower) | np.isfinite(upper))
        limited[moves] = True
        effects = np.abs(response.by_load[limited[~equations.equal]])
        least, most = program.lower[radius], program.upper[radius]
        faint = (effects * most < FAINT) | (least == most)
        steady = (effects * faint) @ most + response.spread(0 * self.radius, width)[limited]
        spreads = program.add_columns(len(steady), lower=0)
        varying = sparse.hstack(
            [sparse.csr_array(effects * ~faint), -sparse.eye_array(len(steady))]
        )
        program.add_matrix(_placed(varying, np.append(radius, spreads)), -steady, -steady)

        equal = equations.equal
        program.add_matrix(_placed(response.matrix[equal], at), lower[equal], upper[equal])

        def keep(rows: Ints, low: Floats, high: Floats) -> Ints:
            own = sparse.eye_array(len(spreads), format="csr")[np.cumsum(limited)[rows] - 1]
            above, below = (
                _placed(sparse.hstack([response.matrix[rows], sign * own]), np.append(at, spreads))
                for sign in (1, -1)
            )
            return np.stack(
                [program.add_matrix(above, upper=high), program.add_matrix(below, lower=low)]
            )

        rows = np.flatnonzero(limited)
        limit_rows = keep(rows, lower[rows], upper[rows])
        low, high = self.ranges[:, equations.moving]
        spare = sparing * np.minimum(NARROWEST / 2 + 0.01 * (high - low), 5 * NARROWEST)
        range_rows = keep(
            moves,
            low + spare * (low > equations.lower[moves]),
            high - spare * (high < equations.upper[moves]),
        )
        return Embedded(at, radius, rows, limit_rows, range_rows)

    def as_solved(self, embedded: Embedded, x: Floats) -> Certificate:
        """With the state and the box that a solution of the embedded conditions has."""
        anchor = np.where(embedded.at < 0, self.anchor, x[embedded.at])
        return self.replace(anchor=anchor, radius=x[embedded.radius].clip(min=0))


def secants(ranges: Floats) -> Floats:
    """The slopes of v·|v| from end to end, with which the remainders are about least."""
    low, high = ranges
    across = (low**2 + high**2) / np.maximum(high - low, NARROWEST)
    return np.asarray(np.where(low * high < 0, across, np.abs(low + high)))


def _placed(matrix: Any, at: Ints) -> Any:
    """With column c at at[c], and without those at −1."""
    entries = sparse.coo_array(matrix)
    kept = (at[entries.col] >= 0) & (entries.data != 0)
    places = entries.row[kept], at[entries.col[kept]]
    return sparse.coo_array((entries.data[kept], places), (entries.shape[0], at.max() + 1))
