"""When to stop."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class Clock:
    """Runs out at the time limit, or at once when interrupted."""

    def __init__(self, seconds: float | None = None, outer: Clock | None = None) -> None:
        self._started = time.monotonic()
        self._limit = math.inf if seconds is None else seconds
        self._outer = outer
        self._interrupted = False

    @property
    def elapsed(self) -> float:
        """Since the outermost clock started."""
        return self._outer.elapsed if self._outer else time.monotonic() - self._started

    @property
    def seconds_left(self) -> float:
        left = (
            0.0 if self._interrupted else max(self._started + self._limit - time.monotonic(), 0.0)
        )
        return min(left, self._outer.seconds_left) if self._outer else left

    @property
    def expired(self) -> bool:
        return self.seconds_left == 0

    @property
    def interrupted(self) -> bool:
        return self._interrupted or bool(self._outer and self._outer.interrupted)

    def within(self, seconds: float | None) -> Clock:
        """A clock that runs out after this long, or with this one."""
        return Clock(seconds, self)

    def __reduce__(self) -> tuple[Any, ...]:
        # Another machine's monotonic time has another origin.
        return Clock, (self.seconds_left,)

    def interrupt(self) -> None:
        self._interrupted = True

    @contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        """Within the block, a first Ctrl-C runs the clock out and a second one aborts."""
        usual = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or not callable(usual):
            yield
            return

        def on_ctrl_c(*_: Any) -> None:
            self.interrupt()
            signal.signal(signal.SIGINT, usual)

        signal.signal(signal.SIGINT, on_ctrl_c)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, usual)
