"""A case's contents, put together from DataFrames and settings or from those of another case."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..errors import Fault, InputError
from .by_period import column_named
from .catalogue import Catalogue
from .folder import sheets_of
from .setting_keys import absent_components
from .settings import Settings
from .sheet import Sheet
from .validate import Contents, RawCase, validate

if TYPE_CHECKING:
    from ..registry import Registry


def assembled(raw: RawCase, parts: Mapping[str, Any]) -> Contents:
    """`raw` with other tables and settings, by name. None removes one."""
    from .frames import frame_to_sheet

    settings = dict(raw.settings)
    for name, part in parts.items():
        is_table = name in raw.catalogue.names or hasattr(part, "columns")
        if reading := column_named(name, raw.catalogue.tables):
            is_table = True
            raw.sheets.pop(f"{name.partition('.')[0]}.{reading[0].name}", None)
        if part is None and (is_table or name in (*Settings.model_fields, *raw.catalogue.settings)):
            raw.sheets.pop(name, None)
            settings.pop(name, None)
        elif is_table:
            raw.sheets[name] = frame_to_sheet(name, part, raw.catalogue.tables.get(name))
        else:
            settings[name] = part
    raw.settings = settings
    return validate(raw)


def changed(before: Contents, parts: Mapping[str, Any], edited: Mapping[str, Sheet]) -> Contents:
    """A setting cannot change under a table that was converted with it."""
    sheets = {**sheets_of(before), **edited}
    after = assembled(RawCase(before.catalogue, before.settings.model_dump(), sheets), parts)
    used = dict(after.settings_used)
    for table in before.settings_used.keys() - parts.keys():
        used[table] = used.get(table, frozenset()) | before.settings_used[table]
        for key in sorted(before.settings_used[table]):
            if getattr(after.settings, key) not in (None, getattr(before.settings, key)):
                message = f"was converted with {key} as it was read, and would not follow"
                advice = "change it in the input, and read the case again"
                raise InputError(Fault(f"{message} a new value; {advice}", table))
    return replace(after, settings_used=used)


def reread(contents: Contents, registry: Registry) -> Contents:
    """With this registry's components; the same object if those are the same."""
    catalogue, settings = Catalogue.of(registry), contents.settings.model_dump()
    if absent := absent_components(settings, catalogue):
        failed = "".join(f" ({failure})" for failure in registry.failures)
        raise InputError(
            *(
                f"the case needs the component '{name}', which is not installed{failed}"
                for name in absent
            )
        )
    if catalogue.components == contents.catalogue.components:
        return contents
    raw = RawCase(catalogue, settings, sheets_of(contents))
    return replace(validate(raw), settings_used=contents.settings_used)
