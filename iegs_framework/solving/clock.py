"""When to stop."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..interruption import Interruption, current, interruptible


class Clock:
    """Runs out at the time limit, or at once when interrupted."""

    def __init__(self, seconds: float | None = None, outer: Clock | None = None) -> None:
        self._started = time.monotonic()
        self._limit = math.inf if seconds is None else seconds
        self._outer = outer
        self._interrupted = False
        self._obeyed: Interruption | None = None

    @property
    def elapsed(self) -> float:
        """Since the outermost clock started."""
        return self._outer.elapsed if self._outer else time.monotonic() - self._started

    @property
    def seconds_left(self) -> float:
        left = 0.0 if self.interrupted else max(self._started + self._limit - time.monotonic(), 0.0)
        return min(left, self._outer.seconds_left) if self._outer else left

    @property
    def expired(self) -> bool:
        return self.seconds_left == 0

    @property
    def interrupted(self) -> bool:
        if self._interrupted or (self._obeyed and self._obeyed.requested):
            return True
        return bool(self._outer and self._outer.interrupted)

    def within(self, seconds: float | None) -> Clock:
        """A clock that runs out after this long, or with this one."""
        return Clock(seconds, self)

    def __reduce__(self) -> tuple[Any, ...]:
        # Another machine's monotonic time has another origin.
        return _on_arrival, (self.seconds_left, self.interrupted)

    def interrupt(self) -> None:
        self._interrupted = True

    @contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        """Within the block, Ctrl-C or SIGTERM runs the clock out. A second Ctrl-C aborts."""
        with interruptible() as self._obeyed:
            yield


def _on_arrival(seconds: float, interrupted: bool) -> Clock:
    """A clock that was sent to a worker runs out when the worker's piece is interrupted."""
    clock = Clock(seconds)
    clock._interrupted, clock._obeyed = interrupted, current()
    return clock
