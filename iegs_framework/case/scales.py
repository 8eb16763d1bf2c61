"""What a case's settings say about the size of a unit."""

from __future__ import annotations

from dataclasses import dataclass, field

from .settings import Settings
from .unit_words import words
from .units import Unit

HEATING_VALUES = {"hhv": "higher_heating_value_mj_kg", "lhv": "lower_heating_value_mj_kg"}
_SOUND_SPEED = ("sound_speed_m_s", "temperature_k", "molar_mass_kg_mol", "compressibility")


class SettingError(Exception):
    """A conversion that the settings do not allow."""


@dataclass(frozen=True)
class Scales:
    """Gives the settings that conversions need, and records in `used` which were asked for."""

    settings: Settings
    used: set[str] = field(default_factory=set)

    def to_ours(self, value: float, unit: Unit) -> float:
        return self.factor(unit) * value + unit.offset

    def factor(self, unit: Unit) -> float:
        factor = unit.factor
        if unit.volume:
            factor *= self.setting("standard_density_kg_m3", "is a volume") ** unit.volume
        if unit.energy:
            factor /= self.heating_value(unit.basis) ** unit.energy
        if unit.currency and [unit.currency] != words(self.settings.currency or ""):
            code = unit.currency.upper()
            raise SettingError(
                f'is in {code}, and money is never converted, so the case needs currency = "{code}"'
            )
        return factor

    def setting(self, key: str, reason: str) -> float:
        if (value := getattr(self.settings, key)) is None:
            raise SettingError(f"{reason}, so the case needs {key}")
        self.used.add(key)
        return float(value)

    def heating_value(self, basis: str) -> float:
        """In MJ/kg."""
        return self.setting(HEATING_VALUES[self.basis(basis)], "counts gas as energy")

    def basis(self, named: str) -> str:
        """The heating value that a unit names, or else the only one that the case has."""
        given = [basis for basis, key in HEATING_VALUES.items() if getattr(self.settings, key)]
        if named or len(given) == 1:
            return named or given[0]
        if given:
            raise SettingError("must end in hhv or lhv, as the case has both heating values")
        keys = " or ".join(HEATING_VALUES.values())
        raise SettingError(f"counts gas as energy, so the case needs {keys}")

    def sound_speed(self) -> float:
        speed = self.settings.sound_speed_m_s or self.settings.derived_sound_speed
        if speed is None:
            raise SettingError("needs sound_speed_m_s, for which 350 is typical")
        self.used.update(_SOUND_SPEED)
        return speed
