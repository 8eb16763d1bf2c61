"""Where a network's nodes stand on the map."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise

import networkx as nx
import numpy as np

from ..arrays import Floats
from ..case import Table

# Kamada and Kawai's layout is the clearer, but its time and memory grow with the square of this.
MOST_FOR_STRESS = 600


def positions(nodes: Table, branches: Iterable[tuple[str, str]]) -> Floats:
    """Nodes by (x, y), centred in the unit square: the case's own if every node has them."""
    points = np.column_stack([nodes["x"], nodes["y"]])
    if np.isnan(points).any() or not np.ptp(points, axis=0).any():
        points = _laid_out(nodes.ids, branches)
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    fitted: Floats = 0.5 + (points - middle) / (np.ptp(points, axis=0).max() or 1.0)
    return fitted


def _laid_out(ids: tuple[str, ...], branches: Iterable[tuple[str, str]]) -> Floats:
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(ids)
    graph.add_edges_from(branches)
    # Islands that nothing ties together would fly apart, and each shrink to a dot.
    graph.add_edges_from(pairwise([min(island) for island in nx.connected_components(graph)]))
    if len(ids) <= MOST_FOR_STRESS:
        places = nx.kamada_kawai_layout(graph)
    else:
        places = nx.spring_layout(graph, seed=0)
    points = np.array([places[id] for id in ids])
    _, axes = np.linalg.eigh(points.T @ points)
    # Its longest extent goes along the diagonal of its square, which has the most room.
    turned: Floats = points @ axes @ np.array([[1, -1], [1, 1]])
    return turned
