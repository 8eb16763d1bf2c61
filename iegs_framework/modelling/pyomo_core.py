"""Imports Pyomo without the parts of SciPy that it preloads, which take most of a second.

Nothing is lost: SciPy loads each of them when it is first used.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

import scipy  # noqa: F401  (Pyomo preloads only once SciPy is there, so it must come first.)

_PRELOADED = ("scipy.stats", "scipy.integrate", "scipy.spatial")


class _Placeholder(ModuleType):
    def __getattr__(self, attribute: str) -> Any:
        _remove(self.__name__)
        return getattr(import_module(self.__name__), attribute)


def _remove(name: str) -> None:
    if isinstance(sys.modules.get(name), _Placeholder):
        del sys.modules[name]


for _name in _PRELOADED:
    sys.modules.setdefault(_name, _Placeholder(_name))
try:
    import_module("pyomo.common")
finally:
    for _name in _PRELOADED:
        _remove(_name)

pyo: Any = import_module("pyomo.core")
