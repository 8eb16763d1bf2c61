"""Choosing what to build.

Each design that is tried is an ordinary study of the case in which it is built, so any model and
any component serves. One relaxation of all designs, the screen, says which to try, and bounds the
cost of the rest.
"""

from .search import expand

__all__ = ["expand"]
