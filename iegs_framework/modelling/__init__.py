"""Pyomo stages and blocks, in which models and problems state their equations."""

from typing import TYPE_CHECKING

from ..lazy import on_first_use
from .window import Window

if TYPE_CHECKING:
    from .block import Block
    from .compiled import Compiled
    from .network import Network
    from .stage import Stage

__all__ = ["Block", "Compiled", "Network", "Stage", "Window"]
# Pyomo takes long to import, and a component is needed even to read a case.
__getattr__ = on_first_use(
    __name__, {"Block": ".block", "Compiled": ".compiled", "Network": ".network", "Stage": ".stage"}
)
