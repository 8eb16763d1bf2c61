"""One study over a grid of values."""

from .outcome import Sweep

__all__ = ["Sweep"]
