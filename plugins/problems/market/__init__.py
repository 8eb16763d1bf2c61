"""The electricity and gas markets, each alone and in equilibrium."""

from .problem import Market

__all__ = ["Market"]
