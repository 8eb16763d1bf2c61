"""Base classes, hooks and the registry."""

from .base import Plugin
from .hooks import hookimpl
from .kinds import Checker, GasModel, Method, PowerModel, Problem, ProgramClass, Solver
from .registry import Registry

__all__ = [
    "Checker",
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
