"""Where a stage lies in its horizon, and what happened before it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats
from ..case import Case
from ..errors import InputError, suggestion
from ..quantity import Quantity


@dataclass(frozen=True, eq=False)
class Window:
    """The periods of a stage, within a horizon that may be solved window by window.

    A study without `rolling` is one window, with nothing before it.
    """

    horizon: Case  # the whole case, with all its periods
    start: int = 0  # how many periods come before this window
    share: float = 1.0  # its part of the periods that remain, so 1 in the last window
    _kept: Mapping[str, Quantity] = field(default_factory=dict, repr=False)
    _first: Mapping[str, Quantity] = field(default_factory=dict, repr=False)
    _folder: str = ""

    @property
    def is_whole(self) -> bool:
        """Whether it is the only window."""
        return not self.start and self.share == 1

    def past(self, name: str, ids: Sequence[str]) -> Floats:
        """A table of the result, as the periods before this window by ids."""
        if not (self.start and len(ids)):
            return np.zeros((self.start, len(ids)))
        return _pick(self._kept, self._folder + name, ids, slice(self.start))

    def opening(self, name: str, ids: Sequence[str]) -> Floats:
        """What a cyclic horizon opened with, by id: the last row of the first window's table.

        It is NaN in the first window, which has yet to choose it.
        """
        if not (self.start and len(ids)):
            return np.full(len(ids), np.nan)
        return _pick(self._first, name, ids, -1)


def _pick(
    tables: Mapping[str, Quantity], name: str, ids: Sequence[str], rows: slice | int
) -> Floats:
    if name not in tables:
        raise InputError(f"earlier windows have no table '{name}'{suggestion(name, tables)}")
    place = {id: column for column, id in enumerate(tables[name].ids)}
    if absent := [id for id in ids if id not in place]:
        raise InputError(f"earlier windows have no '{absent[0]}' in their table '{name}'")
    return tables[name].values[rows, [place[id] for id in ids]]


_current: ContextVar[Window | None] = ContextVar("window", default=None)


@contextmanager
def within(window: Window) -> Iterator[None]:
    """Every stage that is made in the block lies in this window, however it is made."""
    token = _current.set(window)
    try:
        yield
    finally:
        _current.reset(token)


def window_of(case: Case) -> Window:
    return _current.get() or Window(case)
