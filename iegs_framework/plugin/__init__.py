"""Base classes, hooks and the registry."""

from ..errors import suggestion
from .base import Plugin, StudyPath
from .hooks import hookimpl
from .kinds import (
    Algorithm,
    Checker,
    Format,
    GasModel,
    Method,
    PowerModel,
    Problem,
    ProgramClass,
    Solver,
    Uncertainty,
)
from .registry import Registry

__all__ = [
    "Algorithm",
    "Checker",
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
