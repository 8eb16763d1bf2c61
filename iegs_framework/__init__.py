"""Operate integrated electricity and gas systems, with verified physics and valid bounds."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .case import Case
    from .errors import InputError
    from .plugin import Registry
    from .result import Result
    from .study import Study
    from .sweep import Sweep

__all__ = ["Case", "InputError", "Registry", "Result", "Study", "Sweep"]

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "Case": ".case",
    "InputError": ".errors",
    "Registry": ".plugin",
    "Result": ".result",
    "Study": ".study",
    "Sweep": ".sweep",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
