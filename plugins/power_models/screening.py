"""What the power models allow while `expansion` bounds the cost of all designs at once."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

import networkx as nx
import numpy as np

from .reactive import add_voltages, close_balances, highest_voltages
from .series import SeriesFlows, add_series_lines
from .supply import energised

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.modelling import Network


def add_every_design(power: Network) -> None:
    """AC flow without the angles around loops. A bus that a design leaves dead has no voltage."""
    add_voltages(power, set())
    live = energised(power)
    for (bus, t), squared in power["buses.v_squared"].items():
        if not live[bus, t].lb:
            power.constrain("buses.v_min", bus, t, squared >= squared.lb * live[bus, t])
            power.constrain("buses.v_max", bus, t, squared <= squared.ub * live[bus, t])
            squared.setlb(0)
    _tie_parallel_lines(power, add_series_lines(power, set()))
    close_balances(power, set())


def _tie_parallel_lines(power: Network, series: SeriesFlows) -> None:
    """Lines between the same buses see the same W = V_from·conj(V_to), if they are built.

    One that is not built has W = 0, and no part of another's exceeds the highest voltage squared.
    """
    lines, beside = power.case.table("lines"), defaultdict(list)
    built, reach = power.built(lines), highest_voltages(power.case).max(initial=1) ** 2
    for line, t in power.each(sorted(lines, key=lambda line: not isinstance(built[line.id], int))):
        if line.in_service:
            beside[frozenset((line.from_bus, line.to_bus)), t].append(line)
    for (_, t), (first, *others) in beside.items():
        real, imaginary = series.through_tap(first, t)
        for line in others:
            own, room = series.through_tap(line, t), reach * (2 - built[first.id] - built[line.id])
            turned = imaginary if line.from_bus == first.from_bus else -imaginary
            for part, apart in (("real", own[0] - real), ("imaginary", own[1] - turned)):
                power.constrain(f"lines.parallel_{part}_max", line.id, t, apart <= room)
                power.constrain(f"lines.parallel_{part}_min", line.id, t, apart >= -room)


def limit_partings(power: Network, widest: Floats, shift: Floats) -> None:
    """In DC flow, the ends of a candidate part by no more than along any path of existing lines.

    `widest` is the largest angle across each line that drives its flow, and `shift` its shift.
    """
    lines = power.case.table("lines")
    built, always = power.built(lines), power.case.by_period(lines, "in_service").min(axis=0)
    graph: nx.MultiGraph[str] = nx.MultiGraph()
    graph.add_nodes_from(power.nodes.ids)
    for line, works, degrees in zip(lines, always, widest + shift, strict=True):
        if works and isinstance(built[line.id], int) and np.isfinite(degrees):
            graph.add_edge(line.from_bus, line.to_bus, weight=degrees)
    for line, own in zip(lines, shift, strict=True):
        ends = line.from_bus, line.to_bus
        if not isinstance(built[line.id], int) and nx.has_path(graph, *ends):
            room = float(nx.dijkstra_path_length(graph, *ends) + own) * (1 - built[line.id])
            for t in power.periods:
                parting = power["lines.parting_deg"][line.id, t]
                power.constrain("lines.part_beside_max", line.id, t, parting <= room)
                power.constrain("lines.part_beside_min", line.id, t, parting >= -room)
