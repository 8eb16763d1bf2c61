"""Transformers of two and three windings.

PSS/E puts the leakage impedance between two ideal transformers, whose ratios are per unit of the
voltages of their buses, and the magnetising admittance at the first bus.
"""

from __future__ import annotations

from math import sqrt

import numpy as np

from ..record import Record
from .file import Entry
from .network import Cells, Network, id_of

PAIRS = ("1-2", "2-3", "3-1")
ENDS = ("I", "J", "K")
WINDING_OUT = (4, 2, 3)  # the STAT that takes each winding out
PHASE_CONTROLS = (3, 5)


def add_transformers(network: Network) -> None:
    for row in network.file.sections["transformer"]:
        (_add_three_windings if row.number("K", 0) else _add_two_windings)(network, row)


def _add_two_windings(network: Network, row: Entry) -> None:
    start, end = network.bus(row), network.bus(row, "J")
    works = row.choice("STAT", (0, 1, *WINDING_OUT), 1) not in (0, *WINDING_OUT[:2])
    if works and end["in_service"]:
        _magnetise(network, row)
    # Ours have one ratio, so the second moves the impedance to its own side.
    second = _ratio(network, row, 1)
    z = _leakage(network, row, "1-2") * second**2
    _add_winding(network, row, 0, id_of(row, "I", "J"), (start, end), z, second, works=works)


def _add_three_windings(network: Network, row: Entry) -> None:
    status, id = row.choice("STAT", (0, 1, *WINDING_OUT), 1), id_of(row, *ENDS)
    buses = [network.bus(row, end) for end in ENDS]
    works = [status not in (0, out) for out in WINDING_OUT]
    live = any(on and bus["in_service"] for on, bus in zip(works, buses, strict=True))
    star = network.star_point(row, f"{id}_star", works=live)
    if works[0]:
        _magnetise(network, row)
    between = {pair: _leakage(network, row, pair) for pair in PAIRS}
    for n, bus in enumerate(buses):
        z = sum(z if str(n + 1) in pair else -z for pair, z in between.items()) / 2
        _add_winding(network, row, n, f"{id}_{n + 1}", (bus, star), z, 1, works=works[n])


def _add_winding(
    network: Network,
    row: Entry,
    n: int,
    id: str,
    ends: tuple[Cells, Cells],
    z: complex,
    far_ratio: float,
    *,
    works: bool,
) -> None:
    winding, ratio = row.parts[n + 1], _ratio(network, row, n)
    if works and winding.number("COD", 0) > 0:
        network.note("taps and phase shifts stay where the file has them, and control nothing")
    if works and winding.number("TAB", 0):
        if row.number("K", 0) and row.number("ZCOD", 0):
            network.lose("impedance_correction", row, "corrects the impedances between its buses")
        else:
            z *= _correction(network, winding, ratio)
    network.add(
        "lines",
        row,
        id=id,
        from_bus=ends[0]["id"],
        to_bus=ends[1]["id"],
        r_pu=z.real,
        x_pu=z.imag,
        tap=ratio / far_ratio,
        shift_deg=winding.number("ANG", 0),
        **network.ratings(winding, "XFRRAT"),
        in_service=works,
    )


def _code(network: Network, row: Record, name: str, highest: int) -> int:
    """One of those that give the units of its data."""
    if not (code := row.choice(name, tuple(range(highest + 1)), 1)):
        network.note(f"a {name} of 0 is read as 1")
    return code or 1


def _ratio(network: Network, row: Entry, n: int) -> float:
    winding, code = row.parts[n + 1], _code(network, row, "CW", 3)
    if code == 2 and "WINDV" in winding:
        return winding.positive("WINDV") / network.listed_bus(row, ENDS[n]).positive("BASKV")
    return winding.positive("WINDV", 1) * (_nominal(network, row, n) if code == 3 else 1)


def _nominal(network: Network, row: Entry, n: int) -> float:
    """A winding's nominal voltage over that of its bus."""
    if not (winding := row.parts[n + 1]).number("NOMV", 0):
        return 1
    return winding.positive("NOMV") / network.listed_bus(row, ENDS[n]).positive("BASKV")


def _leakage(network: Network, row: Entry, pair: str) -> complex:
    data, code = row.parts[0], _code(network, row, "CZ", 3)
    r, x = data.number(f"R{pair}", 0), data.number(f"X{pair}")
    if code == 1:
        return complex(r, x)
    rating = data.positive(f"SBASE{pair}", network.base)
    if code == 3:
        r /= 1e6 * rating
        x = _other_part(data, f"X{pair}", r)
    return complex(r, x) * network.base / rating


def _magnetise(network: Network, row: Entry) -> None:
    y = network.base * complex(row.number("MAG1", 0), row.number("MAG2", 0))
    if y and _code(network, row, "CM", 2) == 2:
        rating = row.parts[0].positive("SBASE1-2", network.base)
        g = row.number("MAG1", 0) / 1e6 / rating
        b = -_other_part(row, "MAG2", g) if row.number("MAG2", 0) else 0
        y = rating * complex(g, b) / _nominal(network, row, 0) ** 2
    network.add_shunt(network.bus(row), y, of_branch=True)


def _other_part(row: Record, magnitude: str, real: float) -> float:
    if (size := row.number(magnitude)) < abs(real):
        raise row.error(f"{magnitude} is {size:g} pu, and its losses alone are {real:g} pu")
    return sqrt(size**2 - real**2)


def _correction(network: Network, winding: Record, ratio: float) -> complex:
    """The factor on its impedance, at its phase shift if it controls power, or else its ratio."""
    tables = {row.label("field 1"): row for row in network.file.sections["impedance correction"]}
    table: Entry = winding.lookup("TAB", tables)
    numbers = [line.number(name) for line in (table, *table.parts) for name in line.cells][1:]
    width = 3 if network.file.version >= 34 else 2
    given = [numbers[k : k + width] for k in range(0, len(numbers) - width + 1, width)]
    points = {place: complex(*factor) for place, *factor in given if any(factor)}
    if not points or [*points] != sorted(points):
        raise table.error("needs points, in rising order")
    by_angle = abs(winding.number("COD", 0)) in PHASE_CONTROLS
    place = winding.number("ANG", 0) if by_angle else ratio
    return complex(np.interp(place, [*points], [*points.values()]))
