"""Columns that are read in place of ours, such as an efficiency for a fuel rate."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from . import pipe_sizes
from .cells import CellError
from .columns import Column, optional
from .scales import Scales

MJ_PER_MWH = 3600


@dataclass(frozen=True)
class Row:
    """What a conversion may look at. `number` reads another column of the row, if it has one."""

    scales: Scales
    number: Callable[[Column], float | None]
    ends: Callable[[Column], Mapping[str, float | None]]  # the same, at each bus that it names
    basis: str = ""

    def need(self, column: Column) -> float:
        if (value := self.number(column)) is None:
            raise CellError(f"needs {column.name} too")
        return value


Formula = Callable[[float, Row], float]


@dataclass(frozen=True)
class StandIn:
    """`to_ours` turns a value of `column` into one of `gives`, and `from_ours` turns it back."""

    column: Column
    gives: str
    to_ours: Formula
    from_ours: Formula
    only_with: str = ""  # It counts only in rows that have this column.
    setting: str = ""  # It is read wherever the case has this setting.


# Kept in their tables as typed, and read only when a conversion needs them.
BASE_KV = optional("base_kv", "kV", None, "Nominal voltage, for lines given in ohms", above=0)
LENGTH = optional("length_km", "km", None, "Length, for data given per km", above=0)
AIDS = {"buses": (BASE_KV,), "lines": (LENGTH,)}
_DIAMETER = optional("diameter_m", "m", None, "", above=0)


def _base_ohm(row: Row) -> float:
    voltages = row.ends(BASE_KV)
    if missing := [bus for bus, kv in voltages.items() if kv is None]:
        raise CellError(f"needs base_kv in buses, which '{missing[0]}' lacks")
    levels = sorted(filter(None, voltages.values()))
    if not levels:
        raise CellError("needs the line's buses")
    if not math.isclose(levels[0], levels[-1], rel_tol=1e-6):
        sides = f"{levels[0]:g} kV and {levels[-1]:g} kV"
        raise CellError(f"could be meant on either side of {sides}; give a transformer in pu")
    return levels[0] ** 2 / row.scales.setting("base_mva", "is in ohms")


def _per_ohm(row: Row) -> float:
    return 1 / _base_ohm(row)


def _per_microsiemens(row: Row) -> float:
    return 1e-6 * _base_ohm(row)


def _per_nanofarad(row: Row) -> float:
    hertz = row.scales.setting("frequency_hz", "is a capacitance")
    return 2 * math.pi * hertz * 1e-9 * _base_ohm(row)


def _line_data(
    whole: Column, gives: str, per_unit: Callable[[Row], float], setting: str = ""
) -> tuple[StandIn, StandIn]:
    """For the whole line, and per km."""

    def proportional(column: Column, factor: Callable[[Row], float]) -> StandIn:
        return StandIn(
            column, gives, lambda v, r: v * factor(r), lambda v, r: v / factor(r), setting=setting
        )

    per_km = optional(f"{whole.name}_per_km", f"{whole.unit}/km", None, "The same, per km")
    return proportional(whole, per_unit), proportional(
        per_km, lambda row: per_unit(row) * row.need(LENGTH)
    )


def _kg_per_mwh(row: Row) -> float:
    """The gas that holds one MWh."""
    return MJ_PER_MWH / row.scales.heating_value(row.basis)


def _reciprocal(value: float, row: Row) -> float:
    return _kg_per_mwh(row) / value if value else math.inf


def _heat_rate(kg_per_mwh: float, row: Row) -> float:
    # Even hydrogen needs 25 kg. Far less is a slip of the unit, such as MMBtu/MWh under Btu/kWh.
    if 0 < kg_per_mwh < 10:
        raise CellError(f"is only {kg_per_mwh:.3g} kg of gas for each MWh; check its unit")
    return kg_per_mwh


def _same(value: float, _: Row) -> float:
    return value


def _efficiency(meaning: str) -> Column:
    # The floor catches a share that was typed under a header in per cent.
    return optional("efficiency", "share", None, meaning, above=0.01, at_most=1)


def _pipe_constant(name: str, unit: str, meaning: str, gives: str, power: float = 1) -> StandIn:
    column = optional(name, unit, None, meaning, above=0)
    return StandIn(column, gives, lambda v, _: v**power, lambda v, _: v ** (1 / power))


STAND_INS: Mapping[str, tuple[StandIn, ...]] = {
    "lines": (
        *_line_data(optional("x_ohm", "Ω", None, "Series reactance"), "x_pu", _per_ohm),
        *_line_data(optional("r_ohm", "Ω", None, "Series resistance"), "r_pu", _per_ohm),
        *_line_data(
            optional("b_us", "µS", None, "Total charging susceptance"), "b_pu", _per_microsiemens
        ),
        *_line_data(
            optional("c_nf", "nF", None, "Total capacitance to earth, at `frequency_hz`"),
            "b_pu",
            _per_nanofarad,
            setting="frequency_hz",
        ),
    ),
    "generators": (
        StandIn(
            _efficiency("Power made over the heat in the gas burnt"),
            "fuel_kg_per_mwh",
            _reciprocal,
            _reciprocal,
            only_with="gas_node",
        ),
        StandIn(
            optional("heat_rate_kg_per_mwh", "kg/MWh", None, "Gas burnt, in any unit", at_least=0),
            "fuel_kg_per_mwh",
            _heat_rate,
            _same,
            only_with="gas_node",
        ),
    ),
    "pipes": (
        StandIn(
            optional("roughness_mm", "mm", None, "k in λ = (2·log₁₀(D/k) + 1.138)⁻²", above=0),
            "friction",
            lambda mm, row: pipe_sizes.friction(mm / 1e3, row.need(_DIAMETER)),
            lambda friction, row: 1e3 * pipe_sizes.roughness(friction, row.need(_DIAMETER)),
        ),
        _pipe_constant(
            "weymouth_kg_s_per_bar", "kg/s/bar", "K in f = K·√(p₁² − p₂²)", pipe_sizes.WEYMOUTH, 2
        ),
        _pipe_constant(
            "weymouth_kg_s2_per_bar2",
            "(kg/s)²/bar²",
            "χ in f² = χ·(p₁² − p₂²)",
            pipe_sizes.WEYMOUTH,
        ),
        _pipe_constant(
            "weymouth_bar2_per_kg_s2",
            "bar²/(kg/s)²",
            "R in p₁² − p₂² = R·f²",
            pipe_sizes.WEYMOUTH,
            -1,
        ),
        _pipe_constant(
            "linepack_kg_per_bar", "kg/bar", "S in m = S·(p₁ + p₂)/2", pipe_sizes.LINEPACK
        ),
    ),
    "p2g": (
        StandIn(
            _efficiency("Heat in the gas made over the power used"),
            "yield_kg_per_mwh",
            lambda share, row: share * _kg_per_mwh(row),
            lambda made, row: made / _kg_per_mwh(row),
        ),
    ),
}


def columns_given(stand_in: StandIn) -> tuple[str, ...]:
    """Those of our columns that it can fill."""
    return pipe_sizes.SIZES if stand_in.gives in pipe_sizes.CONSTANTS else (stand_in.gives,)
