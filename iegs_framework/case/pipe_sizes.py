"""A pipe's length, diameter and friction, from its roughness or from the constants of its laws."""

from __future__ import annotations

from collections.abc import Mapping
from math import log10, pi, sqrt

from .cells import CellError

SIZES = ("length_km", "diameter_m", "friction")
WEYMOUTH, LINEPACK = CONSTANTS = ("the Weymouth constant", "the line-pack constant")
PASCAL_PER_BAR = 1e5
ROUGHEST = 0.05  # as a share of the diameter, where Moody's chart ends
TYPICAL_FRICTION = 0.01
STUB_M = 1.0  # so short that it holds next to no gas


def friction(roughness_m: float, diameter_m: float) -> float:
    """Nikuradse's law for rough pipes."""
    if roughness_m > ROUGHEST * diameter_m:
        raise CellError(f"is more than {ROUGHEST:.0%} of the diameter; check the unit")
    return (2 * log10(diameter_m / roughness_m) + 1.138) ** -2


def roughness(friction: float, diameter_m: float) -> float:
    return float(diameter_m * 10 ** ((1.138 - friction**-0.5) / 2))


def constants(cells: Mapping[str, float], sound_speed: float) -> dict[str, float]:
    """χ in (kg/s)²/bar², and the line pack in kg per bar of mean pressure."""
    length, diameter = 1e3 * cells["length_km"], cells["diameter_m"]
    area = pi * diameter**2 / 4
    chi = diameter * area**2 / (cells["friction"] * sound_speed**2 * length)
    return {
        WEYMOUTH: chi * PASCAL_PER_BAR**2,
        LINEPACK: area * length / sound_speed**2 * PASCAL_PER_BAR,
    }


def sizes(cells: Mapping[str, float], sound_speed: float) -> tuple[dict[str, float], str]:
    """The pipe that has the given constants and sizes, and what had to be assumed for it."""
    given = {*cells} & {*SIZES, *CONSTANTS}
    if len(given) > 3 or given >= {LINEPACK, "length_km", "diameter_m"}:
        names = ", ".join(name for name in (*SIZES, *CONSTANTS) if name in given)
        raise CellError(f"the pipe has {names}, of which one follows from the others; leave it out")
    length, diameter, drag = (cells.get(name, 0.0) for name in SIZES)
    length *= 1e3
    # In SI units, the Weymouth constant fixes D⁵/(λ·L), and the line-pack constant D²·L.
    conductance = cells.get(WEYMOUTH, 0.0) * (4 / pi * sound_speed / PASCAL_PER_BAR) ** 2
    bulk = cells.get(LINEPACK, 0.0) * 4 / pi * sound_speed**2 / PASCAL_PER_BAR
    assumed = ""
    if bulk and not (length or diameter) and conductance:
        diameter = (conductance * (drag or TYPICAL_FRICTION) * bulk) ** (1 / 7)
    if bulk and (length or diameter):
        length, diameter = length or bulk / diameter**2, diameter or sqrt(bulk / length)
    elif conductance and not (length and diameter):
        if not (length or diameter):
            length, assumed = STUB_M, "gives no line pack, so such pipes are 1 m long and hold none"
        elif not drag:
            assumed = f"gives no line pack, so that follows from a friction of {TYPICAL_FRICTION}"
        reach = conductance * (drag or TYPICAL_FRICTION)
        length, diameter = length or diameter**5 / reach, diameter or (reach * length) ** (1 / 5)
    if conductance and not drag:
        drag = diameter**5 / (conductance * length)
    found = zip(SIZES, (length / 1e3, diameter, drag), strict=True)
    return {name: size for name, size in found if size and name not in given}, assumed
