"""A pandapipes gas net, whose given pressures and flows become limits."""

from __future__ import annotations

from math import log10, prod, sqrt
from statistics import fmean
from typing import Any

import numpy as np

from iegs_framework.reading import Conversion

from ..record import Record
from .net import PandaNet, add, in_service

TABLES = ("junction", "pipe", "valve", "compressor", "ext_grid", "sink", "source")
NORMAL_BAR, NORMAL_K = 1.01325, 273.15
HEADROOM = 2  # a net has no limits, so ours lie this far beyond what it is given


def read_pipes(net: PandaNet, into: Conversion) -> None:
    net.lose_other_tables(TABLES, into)
    tables = {table: net.rows(table) for table in TABLES}
    junctions = {row.label("index"): row for row in tables["junction"]}
    held = {
        row.label("junction"): row.number("p_bar") + _ambient(row.lookup("junction", junctions))
        for row in tables["ext_grid"]
        if in_service(row) and "p" in row.label("type")
    }
    if not held:
        raise net.source.error("has no ext_grid that sets a pressure")
    _set_gas(
        net,
        fmean(row.positive("tfluid_k") for row in junctions.values()),
        fmean(held.values()),
        into,
    )
    lift = prod(max(row.number("pressure_ratio"), 1) for row in tables["compressor"])
    for id, row in junctions.items():
        limits = {
            "p_min_bar": held.get(id, 0),
            "p_max_bar": held.get(id, HEADROOM * lift * max(held.values())),
        }
        add(into, "gas_nodes", row, id=id, **limits, height_m=row.number("height_m", 0))
    pipes = {row.label("index"): _add_pipe(row, into) for row in tables["pipe"]}
    for row in tables["valve"]:
        _add_valve(row, pipes, into)
    for row in tables["compressor"]:
        ratio = row.number("pressure_ratio")
        add(into, "compressors", row, **_ends(row), ratio_min=ratio, ratio_max=ratio)
        into.note(net.source, "gas may not flow backwards through a compressor")
    flows = []
    for table, sign in (("sink", 1), ("source", -1)):
        for row in tables[table]:
            flows.append(sign * row.number("mdot_kg_per_s") * row.number("scaling", 1))
            add(into, "gas_loads", row, node=row.label("junction"), flow_kg_s=flows[-1])
    _add_supplies(net, list(held), flows, into)


def _ambient(junction: Record) -> float:
    """pandapipes' pressures are gauge, over the standard atmosphere at the junction's height."""
    return float(NORMAL_BAR * max(1 - 0.0065 * junction.number("height_m", 0) / 288.15, 0) ** 5.255)


def _set_gas(net: PandaNet, kelvin: float, bar: float, into: Conversion) -> None:
    fluid = net.unwrap(net.fields.get("fluid"), dict, "the fluid")
    if fluid.get("is_gas") is not True:
        raise net.source.error("its fluid is not a gas")
    properties = net.unwrap(fluid.get("all_properties"), dict, "the fluid's properties")
    density, z = (
        _property(net, properties, "density", NORMAL_K),
        _property(net, properties, "compressibility", bar),
    )
    into.settings["sound_speed_m_s"] = sqrt(z * 1e5 * NORMAL_BAR / density * kelvin / NORMAL_K)
    into.note(
        net.source, f"the gas is taken at {kelvin:.1f} K with Z = {z:.3f}, in fully rough flow"
    )


def _property(net: PandaNet, properties: dict[str, Any], name: str, at: float) -> float:
    """A constant, a line or a table, at a temperature or pressure."""
    what = f"the fluid's {name}"
    given = net.unwrap(properties.get(name), dict, what)

    def number(value: Any) -> float:
        return Record(net.source, what, {"it": net.unwrap(value, (int, float), what)}).number("it")

    if "x" in given:
        x, y = ([*map(number, net.unwrap(given.get(axis), list, what))] for axis in "xy")
        if len(x) != len(y) or not x or not x[0] <= at <= x[-1]:
            raise net.source.error(f"the table of {what} does not cover {at:g}")
        value = float(np.interp(at, x, y))
    elif "slope" in given:
        value = number(given.get("offset")) + number(given["slope"]) * at
    else:
        value = number(given.get("value"))
    return Record(net.source, "the fluid", {name: value}).positive(name)


def _ends(row: Record) -> dict[str, str]:
    start, end = ("junction", "element") if "et" in row else ("from_junction", "to_junction")
    return {"from_node": row.label(start), "to_node": row.label(end)}


def _diameter(row: Record) -> float:
    return (
        row.positive("diameter_m")
        if "diameter_m" in row
        else row.positive("inner_diameter_mm") / 1e3
    )


def _add_pipe(row: Record, into: Conversion) -> dict[str, Any]:
    """Friction by Nikuradse's law, with the loss coefficient spread over the length."""
    diameter, length, roughness = (
        _diameter(row),
        row.positive("length_km"),
        row.positive("k_mm") / 1e3,
    )
    if roughness >= diameter:
        raise row.error("the roughness must be less than the diameter")
    friction = (2 * log10(diameter / roughness) + 1.14) ** -2
    friction += row.number("loss_coefficient", 0) * diameter / (1e3 * length)
    return add(
        into, "pipes", row, **_ends(row), length_km=length, diameter_m=diameter, friction=friction
    )


def _add_valve(row: Record, pipes: dict[str, dict[str, Any]], into: Conversion) -> None:
    is_open, drag = row.flag("opened", default=True), row.number("loss_coefficient", 0)
    if row.cells.get("et") == "pi":
        pipe = row.lookup("element", pipes)
        pipe["in_service"] &= is_open
        pipe["friction"] += (
            drag
            * (pipe["diameter_m"] / _diameter(row)) ** 4
            * pipe["diameter_m"]
            / (1e3 * pipe["length_km"])
        )
    elif is_open and drag:
        add(into, "resistors", row, **_ends(row), drag=drag, diameter_m=_diameter(row))
    else:
        add(into, "valves", row, **_ends(row), open=is_open)


def _add_supplies(net: PandaNet, nodes: list[str], flows: list[float], into: Conversion) -> None:
    """An external grid gives gas for nothing, and takes it back where another may push it there."""
    # Between two given pressures, far more may pass than the loads take.
    most = HEADROOM * sum(map(abs, flows)) if len(nodes) == 1 else 1e4
    for node in nodes:
        cells = {"id": f"grid_{node}", "node": node, "max_kg_s": most}
        into.add("wells", net.source, **cells)
        if len(nodes) > 1 or sum(flows) < 0:
            into.add("gas_bids", net.source, **cells)
