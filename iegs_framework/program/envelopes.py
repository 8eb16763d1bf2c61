"""Linear envelopes of the two curves from which the laws are made, x² and x·|x|."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Ints
from .extension import Extension

# Where along its range a curve gets a tangent.
TANGENTS = np.linspace(0, 1, 5)


def signed_square(x: Floats) -> Floats:
    return x * np.abs(x)


def signed_root(y: Floats) -> Floats:
    root: Floats = np.sign(y) * np.sqrt(np.abs(y))
    return root


def lines_under_signed_square(
    low: Floats, high: Floats, near: Floats | None
) -> Iterator[tuple[Floats, Floats]]:
    """(slope, intercept) of lines that stay under x·|x| on [low, high].

    The convex envelope runs straight from the left end to where it touches the curve, at
    (√2 − 1)·|low|, and follows the curve from there. If the range ends first, it is the chord.
    """
    touch = np.maximum(low, (1 - np.sqrt(2)) * low)
    chord_only = touch > high
    width = np.maximum(high - low, 1e-300)
    chord = (signed_square(high) - signed_square(low)) / width
    chord = np.where(high <= 0, -(low + high), chord)  # the same, without cancellation
    points = [touch + share * (high - touch) for share in TANGENTS]
    if near is not None:
        points.append(np.clip(near, touch, np.maximum(touch, high)))
    for point in points:
        slope = np.where(chord_only, chord, 2 * point)
        yield slope, np.where(chord_only, signed_square(low) - chord * low, -(point**2))


def lines_around_signed_square(
    low: Floats, high: Floats, near: Floats | None
) -> Iterator[tuple[int, Floats, Floats]]:
    """(side, slope, intercept), with side·(x·|x| − slope·x − intercept) ≥ 0 on [low, high]."""
    for slope, intercept in lines_under_signed_square(low, high, near):
        yield +1, slope, intercept
    mirrored = None if near is None else -near
    for slope, intercept in lines_under_signed_square(-high, -low, mirrored):
        yield -1, slope, -intercept


def add_fresh_rows(
    extension: Extension,
    lines: Iterator[tuple[int, Floats, Floats]],
    value: list[tuple[Ints, Floats]],
    argument: list[tuple[Ints, Floats]],
    unit: list[tuple[Ints, Floats]] | None = None,
) -> None:
    """side·(value − slope·argument − intercept·unit) ≥ 0, once for each distinct line.

    The three are linear forms; without `unit` it is the constant 1.
    """
    last = None
    for side, slope, intercept in lines:
        fresh = np.full(len(slope), True)
        if last is not None and last[0] == side:
            fresh = slope != last[1]
        last = side, slope
        terms = [(columns, side * weights) for columns, weights in value]
        terms += [(columns, -side * slope * weights) for columns, weights in argument]
        terms += [(columns, -side * intercept * weights) for columns, weights in unit or ()]
        floor = 0.0 if unit else (side * intercept)[fresh]
        if fresh.any():
            extension.add_rows([(c[fresh], w[fresh]) for c, w in terms], lower=floor)


def squares(extension: Extension, columns: Ints, near: Floats | None) -> Ints:
    """Columns that stand for the squares of non-negative, bounded `columns`."""
    square_of: dict[int, int] = extension.shared.setdefault("squares", {})
    new = np.array(sorted(set(columns.tolist()) - square_of.keys()), dtype=np.intp)
    if len(new):
        low, high = extension.lower[new], extension.upper[new]
        added = extension.add_columns(len(new), low**2, high**2)
        square_of.update(zip(new.tolist(), added.tolist(), strict=True))
        lines = lines_around_signed_square(low, high, None if near is None else near[new])
        ones = np.ones(len(new))
        add_fresh_rows(extension, lines, [(added, ones)], [(new, ones)])
        _square_ratio_rows(extension, square_of, set(new.tolist()))
    return np.array([square_of[column] for column in columns.tolist()], dtype=np.intp)


def _square_ratio_rows(extension: Extension, square_of: dict[int, int], new: set[int]) -> None:
    """A row a·u ≤ b·w over non-negative u and w also holds squared, as a²·u² ≤ b²·w²."""
    base = extension.base
    matrix = base.matrix
    pairs = np.flatnonzero(np.diff(matrix.indptr) == 2)
    entries = matrix.indptr[pairs][:, None] + [0, 1]
    columns, weights = matrix.indices[entries], matrix.data[entries]
    wanted = (
        np.isin(columns, list(square_of)).all(axis=1)
        & np.isin(columns, list(new)).any(axis=1)
        & (weights.prod(axis=1) < 0)
        & ((base.row_lower[pairs] == 0) | (base.row_upper[pairs] == 0))
    )
    if wanted.any():
        squared = np.vectorize(square_of.__getitem__)(columns[wanted])
        extension.add_rows(
            list(zip(squared.T, signed_square(weights[wanted]).T, strict=True)),
            lower=np.where(base.row_lower[pairs[wanted]] == 0, 0, -np.inf),
            upper=np.where(base.row_upper[pairs[wanted]] == 0, 0, np.inf),
        )
