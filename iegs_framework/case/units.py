"""The units into which a declared unit, such as kg/MWh, can be converted."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

from .columns import Column
from .unit_words import CURRENCIES, words

ATMOSPHERE_BAR = 1.01325
BAR_PER_PSI = 0.06894757293168
MJ_PER_MMBTU = 1055.05585262
# A standard cubic metre is measured at 15 °C, a normal one at 0 °C, and a cubic foot at 60 °F.
SM3_PER_NM3 = 288.15 / 273.15
SM3_PER_SCF = 0.3048**3 * 288.15 / (273.15 + 140 / 9)
BASES = ("hhv", "lhv")


@dataclass(frozen=True)
class Unit:
    """ours = factor · density^volume / heating value^energy · theirs + offset."""

    factor: float = 1.0
    offset: float = 0.0
    volume: int = 0
    energy: int = 0
    basis: str = ""  # the heating value that it names, if any
    currency: str = ""

    def times(self, other: Unit, power: int) -> Unit:
        return Unit(
            self.factor * other.factor**power,
            volume=self.volume + power * other.volume,
            energy=self.energy + power * other.energy,
        )


def _sized(**factors: float) -> dict[str, Unit]:
    return {name: Unit(factor) for name, factor in factors.items()}


def _gas_flows() -> dict[str, Unit]:
    flows = {
        f"{amount}_{time}": replace(unit, factor=unit.factor / seconds.factor)
        for amount, unit in GAS_AMOUNTS.items()
        for time, seconds in _TIMES.items()
    }
    flows |= {watts: flows[f"{watts}h_h"] for watts in ("kw", "mw", "gw")}
    feet = ("scf", "mscf", "mcf", "mmscf", "mmcf")
    return flows | {amount + time: flows[f"{amount}_{time}"] for amount in feet for time in "hd"}


_SM3 = {"sm3": 1, "ksm3": 1e3, "million_sm3": 1e6}
_SM3 |= {name.replace("sm3", "nm3"): size * SM3_PER_NM3 for name, size in _SM3.items()}
_SCF = {"scf": 1, "kcf": 1e3, "mcf": 1e3, "mscf": 1e3, "mmcf": 1e6, "mmscf": 1e6}
_MJ = {"kwh": 3.6, "mwh": 3600, "gwh": 3.6e6, "kj": 1e-3, "mj": 1, "gj": 1e3, "tj": 1e6}
_MMBTU = {"btu": 1e-6, "therm": 0.1, "dth": 1, "mmbtu": 1}
GAS_AMOUNTS = {
    **_sized(kg=1, t=1e3, lb=0.45359237),
    **{name: Unit(size, volume=1) for name, size in _SM3.items()},
    **{name: Unit(size * SM3_PER_SCF, volume=1) for name, size in _SCF.items()},
    **{name: Unit(size, energy=1) for name, size in _MJ.items()},
    **{name: Unit(size * MJ_PER_MMBTU, energy=1) for name, size in _MMBTU.items()},
}
_TIMES = _sized(s=1, minute=60, h=3600, d=86400)
_PRESSURES = {
    **_sized(bar=1, bara=1, mbar=1e-3, pa=1e-5, kpa=0.01, mpa=10),
    **_sized(psi=BAR_PER_PSI, psia=BAR_PER_PSI),
    "barg": Unit(1, ATMOSPHERE_BAR),
    "mbarg": Unit(1e-3, ATMOSPHERE_BAR),
    "psig": Unit(BAR_PER_PSI, ATMOSPHERE_BAR),
}
_METRES = _sized(m=1, km=1e3, cm=0.01, mm=1e-3, um=1e-6, ft=0.3048, mi=1609.344, **{"in": 0.0254})

# Units that measure the same thing. A declared kg is always one of gas, and a MWh of electricity.
FAMILIES: Mapping[str, Mapping[str, Unit]] = {
    "gas": GAS_AMOUNTS,
    "gas flow": _gas_flows(),
    "pressure": _PRESSURES,
    "length": _METRES,
    "time": _TIMES,
    "power": _sized(mw=1, kw=1e-3, gw=1e3),
    "reactive power": _sized(mvar=1, kvar=1e-3),
    "electric energy": _sized(mwh=1, kwh=1e-3, gwh=1e3),
    "angle": _sized(deg=1, rad=180 / math.pi),
    "voltage": _sized(kv=1, v=1e-3),
    "susceptance": _sized(us=1, ms=1e3, siemens=1e6),
    "capacitance": _sized(nf=1, uf=1e3),
    "share": _sized(share=1, percent=0.01),
}


def _alternatives(part: str) -> dict[str, Unit]:
    """The units of the same family as one part of a declared unit, each in terms of it."""
    name = "_".join(word for word in words(part) if word != "per")
    holders = [family for family in FAMILIES.values() if name in family]
    family = next((f for f in holders if not f[name].energy), {name: Unit()})
    return {key: replace(u, factor=u.factor / family[name].factor) for key, u in family.items()}


def _parts(declared: str) -> list[tuple[str, int]]:
    """`/((kg/s)²·h)` as kg/s to the power of −2, and h to the power of −1."""
    parts, sign = [], 1
    for part, square in re.findall(r"(kg/s|/|[^/()·²]+)\)?(²?)", declared):
        if part == "/":
            sign = -1
        else:
            parts.append((part, sign * (2 if square else 1)))
    return parts


@cache
def spellings(declared: str) -> Mapping[str, Unit]:
    """Every unit that converts to a declared one, by its words. Only a leading `per` counts."""
    parts = _parts(declared)
    if len(parts) == 1 and parts[0][1] == 1:
        return _alternatives(parts[0][0])
    found = {"per" * declared.startswith("/"): Unit()}
    for part, power in parts:
        others = _alternatives(part)
        found = {
            f"{start}_{name}{'2' * (abs(power) == 2)}".lstrip("_"): so_far.times(unit, power)
            for start, so_far in found.items()
            for name, unit in others.items()
            if not unit.offset
        }
    return found


def read_unit(typed: Sequence[str], declared: str, currency: str | None = None) -> Unit | None:
    """The unit that these words spell, if it converts to the declared one."""
    basis = next((word for word in typed if word in BASES), "")
    rest, money = [*typed], ""
    if basis:
        rest.remove(basis)
    if rest and declared.startswith("/") and rest[0] in {*CURRENCIES, *words(currency or "")}:
        money = rest.pop(0)
    key = "_".join(word for k, word in enumerate(rest) if word != "per" or not k)
    unit = spellings(declared).get(key or "share")
    if unit is None or (basis and not unit.energy and declared != "share"):
        return None
    return replace(unit, basis=basis, currency=money)


@cache
def stem_of(column: Column) -> tuple[str, ...]:
    """The words of a column's name, without those of its unit."""
    name = words(column.name)
    ends = (k for k in range(1, len(name)) if read_unit(name[k:], column.unit) == Unit())
    return tuple(name[: next(ends, None)])


def unit_in(header: str, column: Column, currency: str | None = None) -> Unit | None:
    """The unit in which a header gives this column, if it does."""
    if column.kind != "number" or not column.unit:
        return None
    typed = words(header)
    if typed[:1] != words(column.name)[:1] or tuple(typed[: len(stem := stem_of(column))]) != stem:
        return None
    unit = read_unit(typed[len(stem) :], column.unit, currency)
    # A difference of pressures is the same on a gauge.
    return replace(unit, offset=0.0) if unit and stem[0] == "drop" else unit
