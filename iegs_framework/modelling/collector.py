"""Keeping Python's garbage collector out of the way while a model is built."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

RARELY = 500_000  # new objects between two collections


@contextmanager
def collecting_rarely() -> Iterator[None]:
    """A model is millions of objects that all stay, and every collection would visit them."""
    before = gc.get_threshold()
    gc.set_threshold(before[0] and max(before[0], RARELY), *before[1:])
    try:
        yield
    finally:
        gc.set_threshold(*before)
