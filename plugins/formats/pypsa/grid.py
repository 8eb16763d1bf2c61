"""Buses, loads, lines, transformers and shunts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from math import inf, pi, sqrt
from typing import Any

import numpy as np

from ..record import Record
from . import standard_types as standard
from .draft import PREFIX, Draft, scaled
from .network import Asset

BASE_MVA = 100.0
Buses = Mapping[str, dict[str, Any]]


def add_grid(draft: Draft) -> None:
    draft.into.settings["base_mva"] = BASE_MVA
    placed = any(bus.number(axis, 0) for bus in draft.all("buses") for axis in "xy")
    buses = {bus.name: _add_bus(draft, bus, placed=placed) for bus in draft.all("buses")}
    for load in draft.all("loads"):
        _add_load(draft, load)
    for line in draft.all("lines"):
        _add_line(draft, line, buses)
    for transformer in draft.all("transformers"):
        _add_transformer(draft, transformer, buses)
    for shunt in draft.all("shunt_impedances"):
        bus = draft.bus(shunt)
        siemens = complex(shunt.number("g", 0), shunt.number("b", 0))
        _add_shunt(buses[bus.name], siemens * bus.positive("v_nom", 1) ** 2 * shunt.active)


def _add_bus(draft: Draft, bus: Asset, *, placed: bool) -> dict[str, Any]:
    lowest, highest = bus.number("v_mag_pu_min", 0), bus.limit("v_mag_pu_max", inf)
    cells = {axis: bus.number(axis, 0) for axis in "xy" if placed}
    cells["v_min_pu"] = lowest or min(0.9, highest)
    cells["v_max_pu"] = highest if highest < inf else max(1.1, lowest)
    return draft.add("buses", bus, **cells)


def _add_shunt(bus: dict[str, Any], mva: complex) -> None:
    """PyPSA's optimisation leaves every conductance out, as `dc` does with `g_branch_mw`."""
    parts = {"g_shunt_mw": mva.real, "g_branch_mw": mva.real, "b_shunt_mvar": mva.imag}
    bus |= {column: bus.get(column, 0) + value for column, value in parts.items() if value}


def _add_load(draft: Draft, load: Asset) -> None:
    active, reactive = (-load.number("sign", -1) * load.over_time(n, 0) for n in ("p_set", "q_set"))
    cells: dict[str, Any] = {"p_mw": active, "q_mvar": reactive}
    peak = np.abs(active).argmax()
    if active[peak] and len(active) > 1 and (shape := active / active[peak]).min() >= 0:
        at_peak = np.broadcast_to(reactive, len(active))[peak]
        if np.allclose(reactive, at_peak * shape, rtol=1e-9, atol=0):
            profile = draft.profile(f"load {load.name}", shape)
            cells = {"p_mw": float(active[peak]), "q_mvar": float(at_peak), "profile": profile}
    draft.add("loads", load, bus=draft.bus(load).name, **cells)


def _type_of(draft: Draft, asset: Asset, table: str) -> Record:
    columns, known = (
        (standard.LINE_COLUMNS, standard.LINES)
        if table == "line_types"
        else (standard.TRANSFORMER_COLUMNS, standard.TRANSFORMERS)
    )
    if (name := asset.text("type")) in known and name not in draft.network.assets[table]:
        return Record(asset.source, name, dict(zip(columns.split(), known[name], strict=True)))
    kind: Record = asset.lookup("type", draft.network.assets[table])
    return kind


def _add_line(draft: Draft, line: Asset, buses: Buses) -> None:
    r, x, g, b = (line.number(name, 0) for name in "rxgb")
    if "type" in line:
        kind, length = _type_of(draft, line, "line_types"), line.number("length", 0)
        count = line.number("num_parallel", 1)
        if count <= 0:  # Its impedance is infinite.
            line, count = replace(line, cells={**line.cells, "active": False}), 1
        r, x = (kind.number(f"{name}_per_length", 0) * length / count for name in "rx")
        b = 2e-9 * pi * kind.number("f_nom", 50) * kind.number("c_per_length", 0) * length * count
    ohms = draft.bus(line, "bus0").positive("v_nom", 1) ** 2 / BASE_MVA
    limited = line.text("carrier", draft.bus(line, "bus0").text("carrier", "AC")) == "AC"
    z, y = complex(r, x) / ohms, complex(g, b) * ohms
    _add_branch(draft, line, "", buses, z, y, angle_is_limited=limited)


def _add_transformer(draft: Draft, asset: Asset, buses: Buses) -> None:
    if "type" in asset:
        asset = replace(asset, cells={**asset.cells, **_typed(draft, asset)})
    if asset.limit("phase_shift_min", 0) < asset.limit("phase_shift_max", 0):
        draft.lose("phase_shifters", asset, "may choose its phase shift, and here keeps one")
    rebase, tap = BASE_MVA / asset.positive("s_nom"), asset.positive("tap_ratio", 1)
    z = complex(asset.number("r", 0), asset.number("x", 0)) * rebase
    y = complex(asset.number("g", 0), asset.number("b", 0)) / rebase
    if asset.number("tap_side", 0):
        z, y, tap = z * tap**2, y / tap**2, 1 / tap
    shift = asset.over_time("phase_shift", 0)
    _add_branch(draft, asset, PREFIX["transformers"], buses, z, y, tap=tap, shift_deg=shift)


def _typed(draft: Draft, asset: Asset) -> dict[str, float]:
    """The attributes that a transformer's type sets."""
    kind, count = _type_of(draft, asset, "transformer_types"), asset.positive("num_parallel", 1)
    r, g = kind.number("vscr", 0) / 100, kind.number("pfe", 0) / 1e3 / kind.positive("s_nom")
    if (size := kind.number("vsc") / 100) < abs(r):
        raise kind.error("vscr must not exceed vsc")
    steps = asset.number("tap_position", 0) - kind.number("tap_neutral", 0)
    return {
        "r": r / count,
        "x": sqrt(size**2 - r**2) / count,
        "g": g * count,
        "b": -sqrt(max((kind.number("i0", 0) / 100) ** 2 - g**2, 0)) * count,
        "tap_ratio": 1 + steps * kind.number("tap_step", 0) / 100,
        **{name: kind.number(name, 0) for name in ("s_nom", "phase_shift", "tap_side")},
    }


def _add_branch(
    draft: Draft,
    asset: Asset,
    prefix: str,
    buses: Buses,
    z: complex,
    y: complex,
    *,
    angle_is_limited: bool = True,
    **cells: Any,
) -> None:
    start, end = draft.bus(asset, "bus0"), draft.bus(asset, "bus1")
    if start is end:
        draft.note(f"{asset.what} has both ends at one bus, and is left out")
        return
    if start.text("carrier", "AC") != "AC":
        draft.note("lines between buses that are not AC share flow by resistance, under `dc` only")
        z = 1j * z.real
    if angle_is_limited and (widest := asset.limit("v_ang_max", inf)) < inf:
        cells |= {"angle_min_deg": -widest, "angle_max_deg": widest}
    for bus, tap in ((start, cells.get("tap", 1)), (end, 1)):
        _add_shunt(buses[bus.name], BASE_MVA * y.real / 2 / tap**2 * asset.active)
    limit = scaled(asset.over_time("s_max_pu", 1), draft.capacity(asset, "s_nom"))
    cells |= {"r_pu": z.real, "x_pu": z.imag, "b_pu": y.imag, "limit_mw": limit}
    draft.add("lines", asset, prefix, from_bus=start.name, to_bus=end.name, **cells)
