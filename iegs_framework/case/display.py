"""Values in the unit that a reader asks for."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import TypeVar

from ..arrays import Floats
from .scales import Scales, SettingError
from .settings import Settings
from .unit_words import words
from .units import BASES, Unit, read_unit

Values = TypeVar("Values", float, Floats)

# The units that `report_units` can replace.
REPORTED = ("kg/s", "kg", "/kg", "bar")
# The units that the name of a result's table may end in.
_ENDINGS = ("kg/MWh", "kg/h", "kg/s", "/kg", "kg", "bar", "MW", "Mvar", "/MWh", "MWh", "°")


@dataclass(frozen=True)
class Shown:
    """A unit to show values in. Call it on values in our unit."""

    label: str
    factor: float = 1.0
    offset: float = 0.0

    def __call__(self, values: Values) -> Values:
        return (values - self.offset) / self.factor


def shown_in(label: str, declared: str, settings: Settings) -> Shown | None:
    """None if the unit measures something else. An energy's label names its heating value."""
    if (unit := read_unit(words(label), declared, settings.currency)) is None:
        return None
    scales = Scales(settings)
    try:
        factor = scales.factor(unit)
    except SettingError as error:
        raise SettingError(f"'{label}' {error}") from None
    if unit.energy and not set(BASES) & set(words(label)):
        label += f" {scales.basis(unit.basis).upper()}"
    return Shown(label, factor, unit.offset)


def report_units(settings: Settings) -> dict[str, Shown]:
    """The units that the case asks for, by the one of ours that each replaces."""
    found: dict[str, Shown] = {}
    for label in filter(None, map(str.strip, (settings.report_units or "").split(","))):
        fits = {ours: shown for ours in REPORTED if (shown := shown_in(label, ours, settings))}
        if not fits:
            raise SettingError(f"'{label}' cannot be converted from any of {', '.join(REPORTED)}")
        for ours in fits.keys() & found.keys():
            raise SettingError(f"'{found[ours].label}' and '{label}' both stand for {ours}")
        found |= fits
    return found


def reported(settings: Settings, ours: str, otherwise: Shown | None = None) -> Shown:
    """How a report shows one of our units. A price is labelled with the currency."""
    shown = report_units(settings).get(ours) or otherwise or Shown(ours)
    if not ours.startswith("/"):
        return shown
    each = re.sub(r"^.*?(/|\bper\b)\s*", "", shown.label, flags=re.I)
    return replace(shown, label=f"{settings.currency or ''} per {each}".strip())


def unit_of_quantity(name: str) -> str | None:
    """The unit in which a name such as `wells.flow_kg_s` ends."""
    typed = words(name.rpartition(".")[2])
    tails = (typed[k:] for k in range(1, len(typed)))
    return next((u for tail in tails for u in _ENDINGS if read_unit(tail, u) == Unit()), None)
