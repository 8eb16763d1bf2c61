"""A pandapipes gas net, whose given pressures and flows become limits."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from math import inf, prod, sqrt
from statistics import fmean

import networkx as nx
import numpy as np

from iegs_framework.reading import Conversion

from ..record import Record
from .fluid import FRICTION_MODELS, NORMAL_BAR, Fluid, fully_rough
from .links import Link, add_link, read_links
from .net import PandaNet, add, in_service, listed
from .pipeflow import LOWEST_REYNOLDS, Junction, PipeFlow, solve

TABLES = ("junction", "pipe", "valve", "compressor", "ext_grid", "sink", "source")
HEADROOM = 2  # a net has no limits, so ours lie this far beyond what it is given
ROUGH_WITHIN = 0.01  # a flow counts as fully rough if its friction is this near to that


def read_pipes(net: PandaNet, into: Conversion) -> None:
    net.lose_other_tables(TABLES, into)
    fluid, links = Fluid(net), read_links(net, into)
    junctions = _supplied_junctions(net, into, [link for _, link in links if link.works])
    held = {id: node.held_bar for id, node in junctions.items() if node.held_bar is not None}
    c_squared = _set_gas(net, into, fluid, junctions, fmean(held.values()))
    live = [(row, link) for row, link in links if link.works and link.start in junctions]
    state = _flow_as_it_stands(net, into, fluid, junctions, live)
    lift = prod(max(link.ratio, 1) for _, link in links)
    highest = max([lift * max(held.values()), *(state.bar.values() if state else ())])
    _add_junctions(net, into, junctions, HEADROOM * highest, state)
    place = {row.what: k for k, (row, _) in enumerate(live)}
    for row, link in links:
        if state and (k := place.get(row.what)) is not None:
            # The case has one sound speed, so what differs in a link's own goes to its friction.
            share = state.sound_speed_squared[k] / c_squared
            link = replace(link, drag=share * link.drag)
            add_link(into, row, link, share * state.friction[k], backwards=state.flow[k] < 0)
        else:
            add_link(into, row, link, float(fully_rough(np.array(link.roughness))))
    for row, flow in _demands(net):
        add(into, "gas_loads", row, node=row.label("junction"), flow_kg_s=flow)
    _add_supplies(net, into, junctions)


def _ambient(junction: Record) -> float:
    """pandapipes' pressures are gauge, over the standard atmosphere at the junction's height."""
    return float(NORMAL_BAR * max(1 - 0.0065 * junction.number("height_m", 0) / 288.15, 0) ** 5.255)


def _demands(net: PandaNet) -> list[tuple[Record, float]]:
    return [
        (row, sign * row.number("mdot_kg_per_s", 0) * row.number("scaling", 1))
        for table, sign in (("sink", 1), ("source", -1))
        for row in net.rows(table)
    ]


def _supplied_junctions(net: PandaNet, into: Conversion, links: list[Link]) -> dict[str, Junction]:
    """Those that a pressure reaches. Several external grids at one junction give their mean."""
    rows = net.indexed("junction")
    bars, kelvins, demands = defaultdict(list), defaultdict(list), dict.fromkeys(rows, 0.0)
    for grid in filter(in_service, net.rows("ext_grid")):
        id, ambient = grid.label("junction"), _ambient(grid.lookup("junction", rows))
        if grid.label("type") in ("p", "pt"):
            bars[id].append(grid.number("p_bar") + ambient)
            if bars[id][-1] <= 0:
                raise grid.error("p_bar must be above that of a vacuum")
        if grid.label("type") in ("t", "pt") and "t_k" in grid:
            kelvins[id].append(grid.positive("t_k"))
    for row, flow in _demands(net):
        demands[row.label("junction")] = row.lookup("junction", demands) + flow * in_service(row)
    graph: nx.Graph[str] = nx.empty_graph(rows)
    graph.add_edges_from((link.start, link.end) for link in links)
    sources = {id for id in bars if in_service(rows[id])}
    if not sources:
        raise net.source.error("has no ext_grid that sets a pressure")
    reached = {id for part in nx.connected_components(graph) if part & sources for id in part}
    if dead := [row.what for id, row in rows.items() if in_service(row) and id not in reached]:
        message = "what is cut off from every ext_grid is left out, as in pandapipes"
        into.note(net.source, f"{message}: {listed(dead)}")
    if revived := [row.what for id, row in rows.items() if id in reached and not in_service(row)]:
        message = "what a pipe in service reaches is in service, as in pandapipes"
        into.note(net.source, f"{message}: {listed(revived)}")
    return {
        id: Junction(
            row.number("height_m", 0),
            fmean(kelvins[id] or [row.positive("tfluid_k")]),
            fmean(bars[id]) if id in bars else None,
            demands[id],
        )
        for id, row in rows.items()
        if id in reached
    }


def _set_gas(
    net: PandaNet, into: Conversion, fluid: Fluid, junctions: dict[str, Junction], bar: float
) -> float:
    """Returns the square of the sound speed."""
    kelvin = fmean(junction.kelvin for junction in junctions.values())
    c_squared = float(fluid.sound_speed_squared(bar, kelvin))
    into.settings["sound_speed_m_s"] = sqrt(c_squared)
    z = fluid.compressibility(bar)
    into.note(net.source, f"the gas is taken at {kelvin:.1f} K with Z = {z:.3f}")
    if net.options.get("mode", "hydraulics") != "hydraulics":
        into.note(net.source, "no heat flows here: each junction keeps its tfluid_k")
    return c_squared


def _flow_as_it_stands(
    net: PandaNet,
    into: Conversion,
    fluid: Fluid,
    junctions: dict[str, Junction],
    links: list[tuple[Record, Link]],
) -> PipeFlow | None:
    model = str(net.options.get("friction_model", "nikuradse"))
    if model not in FRICTION_MODELS:
        raise net.source.error(f"friction_model must be one of {', '.join(FRICTION_MODELS)}")
    state = solve(junctions, [link for _, link in links], fluid, FRICTION_MODELS[model])
    if state is None or fluid.viscosity is None:
        why = "the fluid has no viscosity" if state else "no steady flow was found for the net"
        into.note(net.source, f"{why}, so friction is that of fully rough flow")
        return state
    into.note(net.source, f"each pipe keeps the friction ({model}) that it has at the net's flows")
    smooth, slow = [], []
    for k, (row, link) in enumerate(links):
        if link.length and state.flow[k]:
            if abs(state.friction[k] / fully_rough(np.array(link.roughness)) - 1) > ROUGH_WITHIN:
                smooth.append(row.what)
            if state.reynolds[k] < LOWEST_REYNOLDS:
                slow.append(row.what)
    if smooth:
        message = "so at other flows the pressures will differ from pandapipes'"
        into.note(net.source, f"the flow is not rough-turbulent in {listed(smooth)}, {message}")
    if slow:
        message = f"friction is that at Re = {LOWEST_REYNOLDS}, less than pandapipes'"
        into.note(net.source, f"the flow is laminar in {listed(slow)}, where {message}")
    return state


def _add_junctions(
    net: PandaNet,
    into: Conversion,
    supplied: dict[str, Junction],
    highest: float,
    state: PipeFlow | None,
) -> None:
    """Gas leaves no pipe below the ambient pressure, unless a grid is meant to draw it."""
    rows = net.indexed("junction")
    sucks = any((node.held_bar or inf) < _ambient(rows[id]) for id, node in supplied.items())
    starved = []
    for id, row in rows.items():
        held = supplied[id].held_bar if id in supplied else None
        lowest = 0 if sucks else _ambient(row)
        cells = {"p_min_bar": held or lowest, "p_max_bar": held or max(highest, lowest)}
        cells["height_m"] = row.number("height_m", 0)
        add(into, "gas_nodes", row, id=id, **cells, in_service=id in supplied)
        if state and state.bar.get(id, inf) < lowest * (1 - 1e-9):
            starved.append(row.what)
    if starved:
        message = "would fall below the ambient pressure, which pandapipes allows and we do not"
        into.note(net.source, f"at the net's flows, {listed(starved)} {message}")


def _add_supplies(net: PandaNet, into: Conversion, junctions: dict[str, Junction]) -> None:
    """An external grid gives gas for nothing, and takes it back where another may push it there."""
    nodes = [id for id, junction in junctions.items() if junction.held_bar is not None]
    most = HEADROOM * sum(abs(flow) for _, flow in _demands(net))
    if len(nodes) > 1:
        # Between two given pressures, far more may pass than the loads take.
        most = max(most, 1e4)
    into.note(net.source, f"an ext_grid gives up to {most:g} kg/s, at no cost")
    for node in nodes:
        cells = {"id": f"grid_{node}", "node": node, "max_kg_s": most}
        into.add("wells", net.source, **cells)
        if len(nodes) > 1 or sum(junction.demand for junction in junctions.values()) < 0:
            into.add("gas_bids", net.source, **cells)
