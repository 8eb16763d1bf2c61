"""Where a network's nodes stand on the map."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...arrays import Floats, Ints
from ...case import Table

LANDMARKS = 80
STEPS = 120


def positions(nodes: Table, start: Ints, end: Ints) -> Floats:
    """Nodes by (x, y) in a unit square about the origin: the case's own if all have them."""
    points = np.column_stack([nodes["x"], nodes["y"]])
    if np.isnan(points).any() or not np.ptp(points, axis=0).any():
        points = _laid_out(len(nodes), start, end)
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    fitted: Floats = (points - middle) / (np.ptp(points, axis=0).max() or 1.0)
    return fitted


def _laid_out(size: int, start: Ints, end: Ints) -> Floats:
    """Nodes as far apart as the branches between them are many, by stress majorisation.

    Each node looks only at those near it and at some landmarks, so the work grows with the size.
    """
    if size < 3:
        return np.column_stack([np.arange(size), np.zeros(size)])
    graph = _connected(size, start, end)
    landmarks, hops = _landmarks(graph)
    near = graph + 0.5 * (graph @ graph > 0) if graph.sum(axis=0).max() < 100 else graph
    near = sparse.coo_array(near)
    far, node = np.nonzero(hops > 2)
    one, other = np.r_[near.row, node], np.r_[near.col, landmarks[far]]
    apart = np.r_[np.where(near.data >= 1, 1.0, 2.0), hops[far, node]]
    weight = (one != other) / apart**2
    weight[near.nnz :] *= np.sqrt(size / len(landmarks))
    points, total = _first_guess(hops), np.bincount(one, weight, size)
    for _ in range(STEPS):
        offset = points[one] - points[other]
        pull = weight * offset * (apart / (np.abs(offset) + 1e-9) - 1)
        points += (
            0.8
            * (np.bincount(one, pull.real, size) + 1j * np.bincount(one, pull.imag, size))
            / total
        )
    points -= points.mean()
    points *= np.exp(
        -0.5j * np.angle((points**2).sum())
    )  # Its longest extent lies across the page.
    return np.column_stack([points.real, points.imag])


def _connected(size: int, start: Ints, end: Ints) -> sparse.csr_array:
    """Islands that nothing ties together would fly apart, and each shrink to a dot."""
    _, island = csgraph.connected_components(_graph(size, start, end), directed=False)
    firsts = np.unique(island, return_index=True)[1]
    parents = firsts[np.arange(len(firsts) - 1) // 2]
    return _graph(size, np.r_[start, firsts[1:]], np.r_[end, parents])


def _graph(size: int, start: Ints, end: Ints) -> sparse.csr_array:
    ends = np.array([np.r_[start, end], np.r_[end, start]], np.int32)  # as SciPy 1.14 needs them
    return (sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), (size, size)) > 0).astype(float)


def _landmarks(graph: sparse.csr_array) -> tuple[Ints, Floats]:
    """Nodes that lie far from each other, and the branches from each to every node."""
    chosen, hops, nearest = [], [], np.full(graph.shape[0], np.inf)
    for _ in range(min(LANDMARKS, graph.shape[0])):
        chosen.append(int(nearest.argmax()))
        hops.append(csgraph.dijkstra(graph, indices=chosen[-1]))
        nearest = np.minimum(nearest, hops[-1])
    return np.array(chosen), np.array(hops)


def _first_guess(hops: Floats) -> Floats:
    """The two directions in which the distances vary most, as complex numbers."""
    squares = hops.T**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    directions, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    points = directions[:, :2] * np.sqrt(sizes[:2]) @ [1, 1j]
    points *= hops.max() / 2 / np.abs(points).max()
    # Nodes that start at one point would stay there.
    shaken: Floats = points + np.random.default_rng(0).normal(0, 0.1, (len(points), 2)) @ [1, 1j]
    return shaken
