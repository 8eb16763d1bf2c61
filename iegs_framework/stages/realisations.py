"""Uncertainty sets as decompositions see them: values of a problem's parameter columns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from math import ceil, comb

import numpy as np

from ..arrays import Flags, Floats, Ints, Sparse
from ..program import Program

VERTEX_TRIALS = 200_000
ROUNDING = 1e-10  # the share by which a sum may pass its limit, as 0.1 + 0.2 passes 0.3


class Screen(ABC):
    """A problem's own quick test of whether one recourse also suits other members of the set."""

    # A recourse suits more members the further these columns stay from their bounds.
    columns: Ints

    @abstractmethod
    def groups(self, members: Floats) -> Iterator[tuple[Floats | None, Ints]]:
        """Members that may share a recourse: the choice they have in common, and their places."""

    @abstractmethod
    def within(self, root: Floats, members: Floats) -> Callable[[Floats, Ints], Flags]:
        """Which of some of a group's members have a recourse that costs no more than a point's."""


@dataclass(frozen=True, eq=False)
class Polytope:
    """The values nominal + effect·ξ of the parameters, for the points ξ of `choices`."""

    nominal: Floats  # the parameters' values where every choice is 0
    effect: Sparse  # what one unit of each choice adds, as parameters by choices
    choices: Program  # a program with bounded columns, whose feasible points are the set
    # Empty, or for each choice the column of the plan that voids it by being 1.
    shields: Ints = field(default_factory=lambda: np.zeros(0, np.intp))
    screen: Screen | None = None  # the problem's own quick test of many members, if it has one
    seeds: Sequence[Floats] = ()  # values that mattered in a similar problem

    def values(self, choice: Floats) -> Floats:
        """The parameters' values for one point of `choices`, without regard to shields."""
        values: Floats = self.nominal + self.effect @ choice
        return values

    def members(self, most: int) -> Floats | None:
        """Every integer choice, or every vertex; None if there are more than `most`."""
        return points_of(self.choices, most)


@dataclass(frozen=True, eq=False)
class Distributions:
    """Scenarios of the parameters, and the probabilities that they may have."""

    values: Floats  # scenarios by parameters
    weights: Program  # its first columns are the probabilities, and its constraints limit them


# An uncertainty set as an algorithm is given it: a `Polytope` or `Distributions`.
Realisations = Polytope | Distributions


def points_of(program: Program, most: int) -> Floats | None:
    free = program.lower < program.upper
    if program.cones or not program.is_convex:
        return None  # A curved set has no list of vertices.
    if program.integer[free].all() and (program.lower % 1 == 0)[~free].all():
        return _integer_points(program, most)
    vertices = None if program.integer[free].any() else _vertices(program)
    return vertices if vertices is not None and len(vertices) <= most else None


def _integer_points(program: Program, most: int) -> Floats | None:
    """Column by column, keeping the partial points that the remaining columns could complete."""
    matrix = program.matrix.toarray()
    least, largest = np.sort([matrix * program.lower, matrix * program.upper], axis=0)
    reach = np.maximum(-least, largest).sum(axis=1)
    # A million members must fit in memory, but a narrow type may never round.
    whole = (matrix == np.round(matrix)).all() and reach.max(initial=0) < 2**24
    widest = np.abs([program.lower, program.upper]).max(initial=0)
    points = np.zeros((1, program.size), np.min_scalar_type(-int(widest) - 1))
    activity = np.zeros((1, program.rows), np.float32 if whole else float)
    ceilings = program.row_upper + ROUNDING * (
        np.abs(program.row_upper) - least.sum(axis=1).clip(max=0)
    )
    floors = program.row_lower - ROUNDING * (
        np.abs(program.row_lower) - least.sum(axis=1).clip(max=0)
    )
    for column in range(program.size):
        rows = np.flatnonzero(matrix[:, column])
        ceiling = ceilings[rows] - least[rows, column + 1 :].sum(axis=1)
        floor = floors[rows] - largest[rows, column + 1 :].sum(axis=1)
        grown = []
        for value in range(ceil(program.lower[column]), int(program.upper[column] // 1) + 1):
            now = activity[:, rows] + value * matrix[rows, column]
            keep = ((floor <= now) & (now <= ceiling)).all(axis=1)
            longer, busier = points[keep], activity[keep]
            longer[:, column], busier[:, rows] = value, now[keep]
            grown.append((longer, busier))
        points, activity = map(np.concatenate, zip(*grown, strict=True))
        if len(points) > most:
            return None
    return points


def _vertices(program: Program) -> Floats | None:
    """By trying every set of as many faces as there are columns, each scaled to about 1."""
    scale = np.abs([program.lower, program.upper]).max(axis=0)
    scale = np.where(np.isfinite(scale) & (scale > 0), scale, 1)
    normals = np.vstack([program.matrix.toarray(), np.eye(program.size)]) * scale
    lengths = np.linalg.norm(normals, axis=1)
    lengths[lengths == 0] = 1
    normals /= lengths[:, None]
    low = np.append(program.row_lower, program.lower) / lengths
    high = np.append(program.row_upper, program.upper) / lengths
    faces, sides = np.tile(normals, (2, 1)), np.append(low, high)
    finite = np.flatnonzero(np.isfinite(sides))
    if comb(len(finite), program.size) > VERTEX_TRIALS:
        return None
    trials = np.array(list(combinations(finite, program.size)))
    trials = trials[np.linalg.matrix_rank(faces[trials]) == program.size]
    corners = np.linalg.solve(faces[trials], sides[trials][..., None])[..., 0]
    heights = corners @ normals.T
    inside = ((low - ROUNDING <= heights) & (heights <= high + ROUNDING)).all(axis=1)
    vertices: Floats = np.unique(corners[inside].round(12), axis=0) * scale
    return vertices
