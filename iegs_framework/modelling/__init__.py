"""Pyomo stages and blocks, in which models and problems state their equations."""

from . import _pyomo_import  # noqa: F401
from .block import Block
from .compiled import Compiled
from .network import Network
from .stage import Stage

__all__ = ["Block", "Compiled", "Network", "Stage"]
