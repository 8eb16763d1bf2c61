"""From the keys of `case.toml` as typed to the settings."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from itertools import takewhile
from typing import Any

from pydantic import ValidationError

from ..errors import Fault, key_faults, nearest
from .catalogue import Catalogue
from .columns import Column
from .display import report_units
from .scales import HEATING_VALUES, Scales, SettingError
from .settings import Settings, WiderSettings
from .unit_words import is_unit_word, words
from .units import read_unit, unit_in

_HEATING_VALUE = re.compile(r"(higher_|lower_)?heating_value(.*)")


def parse_settings(
    typed: Mapping[str, Any], catalogue: Catalogue, source: str, faults: list[Fault]
) -> Settings | None:
    """None if a value is at fault. Whatever is wrong is added to `faults`."""
    keys, complaints = dict(typed), []
    if isinstance(listed := keys.get("components"), list):
        keys["components"] = ", ".join(map(str, listed)) or None
    theirs = {key: keys.pop(key) for key in typed if _is_for_a_component(key, keys, catalogue)}
    for key in [key for key in keys if key not in Settings.model_fields]:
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
        complaints += key_faults(
            error, {**Settings.model_fields, **catalogue.settings}, file=source
        )
    if complaints:
        faults += complaints
        return None
    try:
        report_units(settings)
    except SettingError as error:
        faults.append(Fault(f"report_units: {error}", source))
    return _widened(settings, theirs, catalogue, source, faults)


def named_components(listed: object) -> list[str]:
    return [name for name in map(str.strip, str(listed or "").split(",")) if name]


def absent_components(keys: Mapping[str, Any], catalogue: Catalogue) -> list[str]:
    """Those that a case says it needs, and that are not installed."""
    listed, present = keys.get("components"), {component.name for component in catalogue.components}
    names = map(str, listed) if isinstance(listed, list) else named_components(listed)
    return [name for name in names if name not in present]


def _is_for_a_component(key: str, keys: Mapping[str, Any], catalogue: Catalogue) -> bool:
    if key in Settings.model_fields or _HEATING_VALUE.fullmatch(key):
        return False
    known = any(
        key == column.name or unit_in(key, column) for column in catalogue.settings.values()
    )
    return known or bool(absent_components(keys, catalogue))


def _widened(
    settings: Settings,
    typed: Mapping[str, Any],
    catalogue: Catalogue,
    source: str,
    faults: list[Fault],
) -> Settings:
    """A key that only an absent component knows is kept as it is."""
    if not typed and not catalogue.settings:
        return settings
    values: dict[str, Any] = {}
    for key, value in typed.items():
        column = catalogue.settings.get(key) or next(
            (column for column in catalogue.settings.values() if unit_in(key, column)), None
        )
        try:
            if column and column.name in values:
                raise SettingError(f"gives {column.name} a second time")
            values[column.name if column else key] = (
                _value(key, value, column, settings) if column else value
            )
        except SettingError as error:
            faults.append(Fault(f"{key} {error}", source))
    wider = WiderSettings(**settings.model_dump(), **values)
    wider._defaults = {name: column.default for name, column in catalogue.settings.items()}
    return wider


def _value(key: str, value: object, column: Column, settings: Settings) -> float | bool:
    if column.kind == "flag":
        if not isinstance(value, bool):
            raise SettingError(f"must be true or false, not {value!r}")
        return value
    if isinstance(value, bool) or not isinstance(value, int | float) or math.isnan(value):
        raise SettingError(f"must be a number, not {value!r}")
    unit = None if key == column.name else unit_in(key, column)
    number = Scales(settings).to_ours(value, unit) if unit else float(value)
    if requirement := column._out_of_range(number):
        raise SettingError(f"{requirement}, got {number:g}")
    return number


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
