"""From the keys of `case.toml` as typed to the settings."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import takewhile
from typing import Any

from pydantic import ValidationError

from ..errors import Fault, key_faults, nearest
from .display import report_units
from .scales import HEATING_VALUES, SettingError
from .settings import Settings
from .unit_words import is_unit_word, words
from .units import read_unit

_HEATING_VALUE = re.compile(r"(higher_|lower_)?heating_value(.*)")


def parse_settings(typed: Mapping[str, Any], source: str, faults: list[Fault]) -> Settings | None:
    """None if a value is at fault. Whatever is wrong is added to `faults`."""
    keys, complaints = dict(typed), []
    for key in (key for key in typed if key not in Settings.model_fields):
        try:
            if match := _HEATING_VALUE.fullmatch(key):
                keys |= _heating_value(match[1], match[2], keys.pop(key), keys)
            elif meant := _in_another_unit(key):
                del keys[key]
                raise SettingError(f"is in a unit that is not converted; work out {meant}")
        except SettingError as error:
            complaints.append(Fault(f"{key} {error}", source))
    try:
        settings = Settings.model_validate(keys)
    except ValidationError as error:
        complaints += key_faults(error, Settings.model_fields, file=source)
    if complaints:
        faults += complaints
        return None
    try:
        report_units(settings)
    except SettingError as error:
        faults.append(Fault(f"report_units: {error}", source))
    return settings


def _heating_value(
    which: str | None, typed_unit: str, value: object, keys: Mapping[str, Any]
) -> dict[str, float]:
    """In MJ/kg, from any energy per mass or volume."""
    if which is None:
        raise SettingError(f"must say which it is, as in {' or '.join(HEATING_VALUES.values())}")
    ours = f"{which}heating_value_mj_kg"
    unit = read_unit(words(typed_unit), "kg/kg")
    if unit is None or unit.energy != 1:
        raise SettingError("must end in a unit such as mj_kg, mj_sm3, kwh_nm3 or btu_scf")
    if keys.get(ours) is not None:
        raise SettingError(f"gives the same as {ours}; keep one of them")
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise SettingError(f"must be a number, not {value!r}")
    density = keys.get("standard_density_kg_m3") if unit.volume else 1
    if not isinstance(density, int | float) or density <= 0:
        raise SettingError("is per volume, so the case needs standard_density_kg_m3")
    return {ours: value * unit.factor * density**unit.volume}


def _in_another_unit(key: str) -> str | None:
    """The key that this one would be, but for its unit: `temperature_k` for `temperature_c`."""

    def unit_of(name: str) -> list[str]:
        return [*takewhile(lambda w: is_unit_word(w) or len(w) == 1, reversed(words(name)[1:]))]

    meant = nearest(key, Settings.model_fields)
    return meant if meant and unit_of(key) and unit_of(key) != unit_of(meant) else None
