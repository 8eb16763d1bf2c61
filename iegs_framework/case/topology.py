"""The two networks as graphs."""

from __future__ import annotations

from dataclasses import dataclass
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

    @property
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

    def reference_buses(self) -> list[str]:
        """One bus per island: the first that is marked as a reference, or else the first."""
        marked = {bus.id for bus in self._case.table("buses") if bus.reference}
        return [
            next((b for b in island if b in marked), island[0]) for island in self.power.islands
        ]

    def steady_directions(self) -> dict[str, int]:
        """Pipes whose steady flow cannot be negative (+1), or cannot be positive (−1).

        They are the bridges with no source of gas beyond them. The flow may still be zero, and
        with line pack none of this holds.
        """
        case = self._case
        loads = case.table("gas_loads")
        sources = {
            *case.table("wells")["node"],
            *case.table("gas_storage")["node"],
            *case.table("p2g")["gas_node"],
            *loads["node"][(case.over_time(loads, "flow_kg_s") < 0).any(axis=0)],
        }
        bridges = set(self.gas.bridges)
        directions = {}
        for pipe in case.table("pipes"):
            if ("pipes", pipe.id) in bridges:
                edge = (pipe.from_node, pipe.to_node, ("pipes", pipe.id))
                rest = nx.restricted_view(self.gas.graph, [], [edge])
                for end, sign in ((pipe.from_node, -1), (pipe.to_node, +1)):
                    if sources.isdisjoint(nx.node_connected_component(rest, end)):
                        directions[pipe.id] = sign
        return directions

    def _layout(self, nodes: str, branches: tuple[str, ...], start: str, end: str) -> Layout:
        graph: nx.MultiGraph[str] = nx.MultiGraph()
        graph.add_nodes_from(self._case.table(nodes).ids)
        for table in branches:
            for row in self._case.table(table):
                if getattr(row, "open", True) or row.switchable:
                    graph.add_edge(getattr(row, start), getattr(row, end), key=(table, row.id))
        return Layout(nx.freeze(graph))
