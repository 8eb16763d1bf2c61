"""Uncertainty sets as decompositions see them: values of a problem's parameter columns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from math import comb

import numpy as np

from ..arrays import Flags, Floats, Ints, Sparse
from ..program import Program

VERTEX_TRIALS = 200_000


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
    """nominal + effect·ξ for the points ξ of `choices`. A choice is void where its shield is 1."""

    nominal: Floats
    effect: Sparse
    choices: Program
    shields: Ints = field(default_factory=lambda: np.zeros(0, np.intp))
    screen: Screen | None = None
    seeds: Sequence[Floats] = ()  # values that mattered in a similar problem

    def values(self, choice: Floats) -> Floats:
        values: Floats = self.nominal + self.effect @ choice
        return values

    def members(self, most: int) -> Floats | None:
        """Every integer choice, or every vertex; None if there are more than `most`."""
        return points_of(self.choices, most)


@dataclass(frozen=True, eq=False)
class Distributions:
    """A row of `values` per scenario. The first columns of `weights` are their probabilities."""

    values: Floats
    weights: Program


Realisations = Polytope | Distributions


def points_of(program: Program, most: int) -> Floats | None:
    free = program.lower < program.upper
    if program.integer[free].all():
        return _integer_points(program, most)
    vertices = None if program.integer[free].any() else _vertices(program)
    return vertices if vertices is not None and len(vertices) <= most else None


def _integer_points(program: Program, most: int) -> Floats | None:
    """Column by column, keeping the partial points that the remaining columns could complete."""
    matrix = program.matrix.toarray()
    least, largest = np.sort([matrix * program.lower, matrix * program.upper], axis=0)
    points, activity = np.zeros((1, program.size), np.int8), np.zeros((1, program.rows), np.float32)
    for column in range(program.size):
        rows = np.flatnonzero(matrix[:, column])
        ceiling = program.row_upper[rows] - least[rows, column + 1 :].sum(axis=1) + 1e-5
        floor = program.row_lower[rows] - largest[rows, column + 1 :].sum(axis=1) - 1e-5
        grown = []
        for value in range(round(program.lower[column]), round(program.upper[column]) + 1):
            now = activity[:, rows] + value * matrix[rows, column]
            keep = ((floor <= now) & (now <= ceiling)).all(axis=1)
            longer, busier = points[keep], activity[keep]
            longer[:, column], busier[:, rows] = value, now[keep]
            grown.append((longer, busier))
        points, activity = map(np.concatenate, zip(*grown, strict=True))
        if len(points) > most:
            return None
    return points  # type: ignore[return-value]


def _vertices(program: Program) -> Floats | None:
    """By trying every set of as many faces as there are columns."""
    normals = np.tile(np.vstack([program.matrix.toarray(), np.eye(program.size)]), (2, 1))
    sides = np.concatenate([program.row_lower, program.lower, program.row_upper, program.upper])
    faces = np.flatnonzero(np.isfinite(sides))
    if comb(len(faces), program.size) > VERTEX_TRIALS:
        return None
    trials = np.array(list(combinations(faces, program.size)))
    trials = trials[np.abs(np.linalg.det(normals[trials])) > 1e-10]
    corners = np.linalg.solve(normals[trials], sides[trials][..., None])[..., 0]
    corners = np.unique(corners.round(10), axis=0)
    return np.array([corner for corner in corners if program.admits(corner)])
