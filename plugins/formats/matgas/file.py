"""A MATGAS file: its gas, and the units that its tables are in."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from math import sqrt
from typing import Any

from iegs_framework.reading import Conversion, Source

from ..matlab import Matrix, read_struct
from ..record import Record, as_candidate
from .tables import read_tables

STRUCT = r"^[ \t]*(\w+)\.junction[ \t]*="
AIR_KG_MOL, GAS_CONSTANT = 0.02896, 8.314
PASCAL_PER_BAR, SECONDS_PER_DAY = 1e5, 86400
# GasModels' own, for a file that leaves them out.
DEFAULTS = {
    "gas_specific_gravity": 0.6,
    "specific_heat_capacity_ratio": 1.4,
    "temperature": 288.706,
}
KNOWN_SCALARS = re.compile(
    "|".join(DEFAULTS) + r"|R|gas_molar_mass|compressibility_factor|sound_speed|standard_density"
    r"|energy_factor|economic_weighting|units|is_per_unit|base_\w+|name|version"
)


@dataclass(frozen=True)
class Units:
    """What one unit of the file is in ours."""

    bar: float = 1e-5
    km: float = 1e-3
    diameter_m: float = 1.0
    kg_s: float = 1.0
    kg: float = 1.0
    mw: float = 1e-6


class MatgasFile:
    def __init__(self, source: Source, into: Conversion) -> None:
        self.source, self.into = source, into
        fields = read_struct(source, re.findall(STRUCT, source.text, re.M)[0])
        matrices = {name: value for name, value in fields.items() if isinstance(value, Matrix)}
        self.gas = Record(source, "the gas", {k: v for k, v in fields.items() if k not in matrices})
        self.tables, unread = read_tables(source, matrices, into)
        unread += [name for name in self.gas.cells if not KNOWN_SCALARS.fullmatch(name)]
        if unread:
            self.note(f"not read, as they take no part in a dispatch: {', '.join(unread)}")
        self.plain_units = self._plain_units()
        self.is_per_unit = self.gas.flag("is_per_unit", default=False)
        self.units = self._per_unit(self.plain_units) if self.is_per_unit else self.plain_units

    def add(self, table: str, row: Record, prefix: str = "", /, **cells: Any) -> dict[str, Any]:
        """Add one of our rows, with the id and the status of one of the file's."""
        id, in_service = prefix + row.label("id"), row.flag("status", default=True)
        if row.what.startswith("ne_"):  # Candidates are numbered apart from what exists.
            id, cells = f"ne_{id}", cells | as_candidate(row, self.into)
        return self.into.add(table, self.source, row.line, id=id, **cells, in_service=in_service)

    def note(self, message: str) -> None:
        self.into.note(self.source, message)

    def constant(self, name: str) -> float:
        if name not in self.gas:
            self.note(f"has no {name}, so it is {DEFAULTS[name]:g}")
        return self.gas.positive(name, DEFAULTS[name])

    @property
    def standard_density(self) -> float:
        if "standard_density" in self.gas:
            return self.gas.positive("standard_density")
        return self._ideal_density

    @property
    def us_units(self) -> Units:
        """psi, miles, inches, MMSCFD, MMSCF and horsepower."""
        kg = 1e6 * 0.3048**3 * self._ideal_density
        return Units(0.06894757293168, 1.609344, 0.0254, kg / SECONDS_PER_DAY, kg, 745.7e-6)

    @cached_property
    def sound_speed(self) -> float:
        """The file's, or else that of an ideal gas: GasModels has no use for Z."""
        if "sound_speed" in self.gas:
            return self.gas.positive("sound_speed")
        given = "gas_molar_mass" in self.gas
        molar_mass = self.gas.positive("gas_molar_mass") if given else self._mass_by_gravity
        speed = sqrt(self._molar_energy / molar_mass)
        if (z := self.gas.positive("compressibility_factor", 1)) != 1:
            self.note(
                f"has no sound_speed, so it is {speed:.1f} m/s, as in GasModels; with the "
                f"compressibility_factor it would be {speed * sqrt(z):.1f} m/s"
            )
        return speed

    @property
    def _molar_energy(self) -> float:
        return self.gas.positive("R", GAS_CONSTANT) * self.constant("temperature")

    @property
    def _mass_by_gravity(self) -> float:
        return self.constant("gas_specific_gravity") * AIR_KG_MOL

    @property
    def _ideal_density(self) -> float:
        """At one atmosphere and the file's own temperature, as GasModels takes it."""
        return 101325 * self._mass_by_gravity / self._molar_energy

    def _plain_units(self) -> Units:
        if "units" not in self.gas:
            self.note("has no units, so they are SI")
            return Units()
        if (system := self.gas.label("units").lower()) == "si":
            return Units()
        if system not in ("usc", "english"):
            raise self.gas.error(f"units must be 'si' or 'usc', got '{system}'")
        self.note(
            "diameters are inches and powers horsepower, as in GasModels' manual; its code leaves "
            "diameters in metres, and converts powers as flows"
        )
        return self.us_units

    def _per_unit(self, plain: Units) -> Units:
        bar = plain.bar * self.gas.positive("base_pressure")
        km = plain.km * self.gas.positive("base_length")
        if "base_flow" in self.gas:
            kg_s = plain.kg_s * self.gas.positive("base_flow")
        else:
            kg_s = bar * PASCAL_PER_BAR / self.sound_speed
            self.note(f"has no base_flow, so it is base_pressure / sound_speed, {kg_s:.6g} kg/s")
        seconds = 1e3 * km / self.sound_speed
        return Units(bar, km, plain.diameter_m, kg_s, kg_s * seconds, 1e-6 * kg_s)
