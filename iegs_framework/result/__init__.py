"""Results, in memory and as folders."""

from .result import Result

__all__ = ["Result"]
