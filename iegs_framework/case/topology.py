"""The two networks as graphs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import networkx as nx

from .schema import GAS_BRANCHES

if TYPE_CHECKING:
    from .case import Case

Branch = tuple[str, str]  # table, id


@dataclass(frozen=True)
class Layout:
    """One network's elements in service: a frozen multigraph with edges keyed by (table, id)."""

    graph: nx.MultiGraph[str]

    @cached_property
    def islands(self) -> list[list[str]]:
        """The connected parts, each in the order of the table of nodes."""
        order = {node: position for position, node in enumerate(self.graph)}
        return [sorted(part, key=order.__getitem__) for part in nx.connected_components(self.graph)]

    @property
    def bridges(self) -> list[Branch]:
        """The branches whose loss splits an island."""
        graph: Any = self.graph
        return [next(iter(graph[one][other])) for one, other in nx.bridges(graph)]

    @property
    def is_radial(self) -> bool:
        """Whether there is no loop. Parallel branches make one."""
        return self.graph.number_of_edges() == len(self.graph) - len(self.islands)


class Topology:
    def __init__(self, case: Case) -> None:
        self._case = case
        self.power = self._layout("buses", ("lines",), "from_bus", "to_bus")
        self.gas = self._layout("gas_nodes", GAS_BRANCHES, "from_node", "to_node")

    @cached_property
    def power_by_period(self) -> list[Layout]:
        """The grid without the lines that are out. Periods with the same lines share a layout."""
        lines = self._case.table("lines")
        working, layouts = self._case.by_period(lines, "in_service"), {}
        for now in {now.tobytes(): now for now in working}.values():
            graph: Any = self.power.graph
            if out := [(k.from_bus, k.to_bus, ("lines", k.id)) for k in lines.where(~now)]:
                graph = nx.MultiGraph(graph)
                graph.remove_edges_from(out)
            layouts[now.tobytes()] = Layout(nx.freeze(graph))
        return [layouts[now.tobytes()] for now in working]

    def reference_buses(self) -> list[str]:
        """One bus per island: one with a fixed angle, else a marked one, else the first."""
        rank = {
            bus.id: (bus.fixed_angle_deg is None, not bus.reference)
            for bus in self._case.table("buses")
        }
        return [min(island, key=rank.__getitem__) for island in self.power.islands]

    def steady_directions(self) -> dict[str, int]:
        """Pipes whose steady flow cannot be negative (+1), or cannot be positive (−1).

        They are the bridges with no source of gas beyond them. The flow may still be zero, and
        with line pack none of this holds.
        """
        case = self._case
        loads = case.table("gas_loads")
        sources = {
            *case.table("wells")["node"],
            *(n for f in case.flows("gas") if f.feeds for n in case.table(f.table)[f.feeds]),
            *case.table("p2g")["gas_node"],
            *loads["node"][(case.over_time(loads, "flow_kg_s") < 0).any(axis=0)],
        }
        bridges, beyond = set(self.gas.bridges), _count_beyond(self.gas, sources)
        directions = {}
        for pipe in case.table("pipes"):
            if ("pipes", pipe.id) in bridges:
                if not beyond[pipe.from_node, pipe.to_node]:
                    directions[pipe.id] = +1
                elif not beyond[pipe.to_node, pipe.from_node]:
                    directions[pipe.id] = -1
        return directions

    def _layout(self, nodes: str, branches: tuple[str, ...], start: str, end: str) -> Layout:
        graph: nx.MultiGraph[str] = nx.MultiGraph()
        graph.add_nodes_from(self._case.table(nodes).ids)
        for table in branches:
            for row in self._case.table(table):
                if getattr(row, "open", True) or row.switchable:
                    graph.add_edge(getattr(row, start), getattr(row, end), key=(table, row.id))
        return Layout(nx.freeze(graph))


def _count_beyond(layout: Layout, marked: set[str]) -> dict[tuple[str, str], int]:
    """For a step either way along a spanning forest, how many marked nodes lie ahead.

    Every bridge is in such a forest, and splits it as it splits the network.
    """
    beyond = {}
    for island in layout.islands:
        below = {node: int(node in marked) for node in island}
        total = sum(below.values())
        for parent, child in reversed([*nx.bfs_edges(layout.graph, island[0])]):
            below[parent] += below[child]
            beyond[parent, child], beyond[child, parent] = below[child], total - below[child]
    return beyond
