"""Losses that leave a customer with no gas at all to draw on."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np

if TYPE_CHECKING:
    from iegs_framework import Case
    from iegs_framework.arrays import Flags

BRANCHES = ("pipes", "compressors", "valves", "regulators", "resistors")
SUPPLY = ()  # the node that stands for all wells, stores and line pack


class Supply:
    """In each period, the ways by which gas can get to the nodes that take some."""

    def __init__(self, case: Case, *, linepack: bool) -> None:
        self._case = case
        self._graphs: list[Any] = [nx.MultiDiGraph() for _ in case.periods]
        for name in BRANCHES:
            for row in case.table(name):
                ends = row.from_node, row.to_node
                if name == "valves" and not (row.open or row.switchable):
                    continue
                one_way = name in ("compressors", "regulators")
                one_way = one_way and not (row.bypass or getattr(row, "two_way", False))
                self._join(name, row.id, [ends] if one_way else [ends, ends[::-1]])
                if linepack and name == "pipes":
                    self._join(name, row.id, [(SUPPLY, end) for end in ends])
        flows = case.flows("gas")
        for name in {"wells"} | ({flow.table for flow in flows} & {"gas_storage"}):
            for row in case.table(name):
                self._join(name, row.id, [(SUPPLY, row.node)])
        places = [("gas_loads", "node"), ("generators", "gas_node")]
        places += [(f.table, f.column) for f in flows if f.sign < 0]
        taking: list[set[str]] = [set() for _ in case.periods]
        for name, column in places:
            table = case.table(name)
            takes = case.by_period(table, "in_service")
            if name == "gas_loads":
                takes = case.over_time(table, "flow_kg_s") > 0
            for nodes, now in zip(taking, takes, strict=True):
                nodes.update(table[column][now])
        self._served = [
            nodes & _reached(graph) for nodes, graph in zip(taking, self._graphs, strict=True)
        ]

    def cut_by(self, table: str, id: str) -> Flags:
        """The periods in which the loss of this element cuts off such a node."""
        return np.array(
            [
                not served <= _reached(graph, (table, id))
                for served, graph in zip(self._served, self._graphs, strict=True)
            ]
        )

    def _join(self, name: str, id: str, ways: list[Any]) -> None:
        table = self._case.table(name)
        working = self._case.by_period(table, "in_service")[:, table.positions([id])[0]]
        for t in np.flatnonzero(working):
            self._graphs[t].add_edges_from((*way, (name, id)) for way in ways)


def _reached(graph: Any, lost: tuple[str, str] | None = None) -> set[Any]:
    if SUPPLY not in graph:
        return set()
    return nx.descendants(
        nx.subgraph_view(graph, filter_edge=lambda *edge: edge[2] != lost), SUPPLY
    )
