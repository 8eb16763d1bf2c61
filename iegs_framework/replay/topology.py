"""Which settings the shape of a network lets its equipment hold."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import Flags, Floats, Ints

OUTSIDE = -1  # where a link starts that holds a pressure by itself


def _graph(size: int, start: Ints, end: Ints) -> sparse.csr_matrix:
    return sparse.csr_matrix((np.ones(len(start)), (start, end)), (size, size))


def groups(size: int, start: Ints, end: Ints) -> Ints:
    """A number for each point, which it shares with all that these branches join it to."""
    return np.asarray(connected_components(_graph(size, start, end), directed=False)[1])


def can_regulate(
    start: Ints, end: Ints, wanted: Flags, drags: tuple[Ints, Ints], backed: Flags
) -> Flags:
    """An outlet can be held if gas can be drawn from behind it, and not from the outlet itself."""
    size = len(backed)
    while wanted.any():
        rigid = np.append(start[~wanted], drags[0]), np.append(end[~wanted], drags[1])
        group = groups(size, *rigid)
        feeds = _graph(size, group[start[wanted]], group[end[wanted]])
        circuit = connected_components(feeds, connection="strong")[1][group]
        supplied = np.isin(group[start], np.append(group[backed], group[end[wanted]]))
        able = wanted & supplied & (circuit[start] != circuit[end])
        if (able == wanted).all():
            break
        wanted = able
    return wanted


def is_on_a_loop(link: int, start: Ints, end: Ints, size: int) -> bool:
    """Whether other links tie its ends, perhaps by way of the outside."""
    others = np.arange(len(start)) != link
    group = groups(size + 1, np.where(start == OUTSIDE, size, start)[others], end[others])
    return bool(group[start[link]] == group[end[link]])


def agreeing(near: Floats, start: Ints, end: Ints, rises: Floats, first: Flags) -> Floats:
    """Values at the points, as `near` on average, that rise as given along each link.

    Outside, the value is 0. Where a loop allows no such values, the links marked `first` prevail.
    """
    near = np.append(near, 0.0)
    values, group = near.copy(), np.arange(len(near))
    for link in np.argsort(~first, kind="stable"):
        one, other = start[link], end[link]
        if group[one] != group[other]:
            moved = group == group[other]
            values[moved] += values[one] + rises[link] - values[other]
            group[moved] = group[one]
    shift = np.bincount(group, near - values)[group] / np.bincount(group)[group]
    shift[group == group[OUTSIDE]] = -values[OUTSIDE]
    return np.asarray(values + shift)[:-1]
