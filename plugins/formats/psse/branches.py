"""Lines and switching devices."""

from __future__ import annotations

from collections import defaultdict

import networkx as nx

from ..record import Record
from .file import Entry
from .network import Network, id_of, is_on


def add_branches(network: Network) -> None:
    sections = network.file.sections
    for row in sections["branch"]:
        _add_line(network, row, row.number("X"), works=is_on(row))
    for row in sections["switching device"]:
        # A status of 2 is a breaker that is stuck closed.
        _add_line(network, row, row.number("X", 1e-4), works=row.flag("STAT", default=True))
    for station in sections["substation"]:
        _check_buses_are_whole(network, station)


def _add_line(network: Network, row: Record, x: float, *, works: bool) -> None:
    start, end = network.bus(row), network.bus(row, "J")
    if not (r := row.number("R", 0)) and 0 < abs(x) <= network.file.zero_impedance:
        x = 0
        network.note("lines of no resistance and a reactance within THRSHZ have none, as in PSS/E")
    if works and start["in_service"] and end["in_service"]:
        for bus, side in ((start, "I"), (end, "J")):
            if shunt := complex(row.number(f"G{side}", 0), row.number(f"B{side}", 0)):
                network.add_shunt(bus, network.base * shunt, of_branch=True)
                network.note("the shunts at the ends of lines are at their buses, and never trip")
    network.add(
        "lines",
        row,
        id=id_of(row, "I", "J"),
        from_bus=start["id"],
        to_bus=end["id"],
        r_pu=r,
        x_pu=x,
        b_pu=row.number("B", 0),
        **network.ratings(row, "NXFRAT"),
        in_service=works,
    )


def _check_buses_are_whole(network: Network, station: Entry) -> None:
    """The buses are taken as listed, which holds while closed switches join all that is on each."""
    nodes = [row for row in station.parts if row.what == "node" and is_on(row, "STATUS")]
    joined: nx.Graph[str] = nx.empty_graph([node.label("NI") for node in nodes])
    for switch in (row for row in station.parts if row.what == "station switch"):
        ends = switch.label("NI"), switch.label("NJ")
        if switch.flag("STATUS", default=True) and all(end in joined for end in ends):
            joined.add_edge(*ends)
    section = {node: n for n, part in enumerate(nx.connected_components(joined)) for node in part}
    sections = defaultdict(set)
    for terminal in (row for row in station.parts if row.what == "terminal"):
        sections[terminal.label("I")].add(section.get(terminal.label("NI")))
    for bus, found in sections.items():
        if len(found) > 1:
            network.lose("split_buses", station, f"has open switches that split bus {bus}")
