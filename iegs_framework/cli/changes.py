"""The values of `--set`."""

from __future__ import annotations

import tomllib
from typing import Any

from ..errors import InputError


def parse_changes(changes: list[str] | None) -> dict[str, Any]:
    """Each KEY=VALUE, with the value as in TOML; anything that is not TOML is text."""
    pairs = [change.partition("=") for change in changes or ()]
    if bad := ["".join(pair) for pair in pairs if not (pair[0].strip() and pair[2].strip())]:
        raise InputError(*(f"--set needs KEY=VALUE, got '{change}'" for change in bad))
    return {key.strip(): parse_value(text.strip()) for key, _, text in pairs}


def parse_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
