"""The base class of each kind of plugin, the hooks and the registry."""

from typing import TYPE_CHECKING

from ..errors import suggestion
from ..lazy import on_first_use
from ..registry import Plugin, Registry, StudyPath, hookimpl

if TYPE_CHECKING:
    from ..modelling.component import Component
    from ..modelling.models import GasModel, PowerModel
    from ..program.classes import ProgramClass
    from ..reading.format import Format
    from ..solving.algorithm import Algorithm, Method
    from ..solving.problem import Problem, Uncertainty
    from ..solving.solver import Solver
    from ..verification.checker import Checker

__all__ = [
    "Algorithm",
    "Checker",
    "Component",
    "Format",
    "GasModel",
    "Method",
    "Plugin",
    "PowerModel",
    "Problem",
    "ProgramClass",
    "Registry",
    "Solver",
    "StudyPath",
    "Uncertainty",
    "hookimpl",
    "suggestion",
]
__getattr__ = on_first_use(
    __name__,
    {
        "Algorithm": "..solving.algorithm",
        "Checker": "..verification.checker",
        "Component": "..modelling.component",
        "Format": "..reading.format",
        "GasModel": "..modelling.models",
        "Method": "..solving.algorithm",
        "PowerModel": "..modelling.models",
        "Problem": "..solving.problem",
        "ProgramClass": "..program.classes",
        "Solver": "..solving.solver",
        "Uncertainty": "..solving.problem",
    },
)
