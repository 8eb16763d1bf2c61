"""Where a piecewise-linear curve bends. Arrays have a row per curve and a column per breakpoint."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats


def even(low: Floats, high: Floats, segments: int) -> Floats:
    return np.linspace(low, high, segments + 1, axis=1)


def least_error(low: Floats, high: Floats, segments: int) -> Floats:
    """The breakpoints of x·|x| with the least largest error. For x², even ones have it.

    A chord of width w on one side of zero is off by w²/4, but one across zero by less. So each
    segment reaches as far as a given error allows, and that error is found by bisection.
    """
    too_small, enough = np.zeros(len(low)), high - low
    for _ in range(50):
        width = (too_small + enough) / 2
        points = _reach(low, width, segments)
        # A chord across zero that is cut short at `high` is further off on its negative side.
        a = -np.where(points < 0, points, -np.inf).max(axis=1)
        cut_short = (high > 0) & (high < a) & np.isfinite(a)
        a, b = np.where(cut_short, a, 0), np.where(cut_short, high, 1)
        short = (points[:, -1] < high) | (cut_short & (2 * a - (a**2 + b**2) / (a + b) > width))
        too_small, enough = np.where(short, width, too_small), np.where(short, enough, width)
    return np.minimum(_reach(low, enough, segments), high[:, None])


def _reach(low: Floats, width: Floats, segments: int) -> Floats:
    """Breakpoints from `low`, each chord off by width²/4."""
    points = [low]
    for _ in range(segments):
        # The chord from −a to b ≥ a has the slope s = (a² + b²)/(a + b), and is off by (b − s/2)².
        a = np.maximum(-points[-1], 0)
        crossing = width / 2 - a + np.sqrt(2 * a**2 + width**2 / 4)
        crosses = (points[-1] < 0) & (points[-1] + width > 0)
        points.append(np.where(crosses, crossing, points[-1] + width))
    return np.column_stack(points)


def around(centre: Floats, low: Floats, high: Floats, segments: int, share: float) -> Floats:
    """The ends, and between them breakpoints `share` of the range apart, one of them `centre`."""
    steps = np.arange(segments - 1) - (segments - 2) // 2
    inner = centre[:, None] + share * (high - low)[:, None] * steps
    return np.column_stack([low, np.clip(inner, low[:, None], high[:, None]), high])
