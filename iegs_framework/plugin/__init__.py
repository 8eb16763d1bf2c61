"""Base classes, hooks and the registry."""

from .base import Plugin
from .hooks import hookimpl
from .kinds import Checker, Format, GasModel, Method, PowerModel, Problem, ProgramClass, Solver
from .registry import Registry

__all__ = [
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
    "hookimpl",
]
