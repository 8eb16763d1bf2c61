"""When to stop."""

from __future__ import annotations

import math
import time
from bisect import bisect
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..interruption import Interruption, current, interruptible

GAINING = 0.9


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
        """Until it or an outer clock runs out: infinite without a limit, and 0 once interrupted."""
        left = 0.0 if self.interrupted else max(self._started + self._limit - time.monotonic(), 0.0)
        return min(left, self._outer.seconds_left) if self._outer else left

    @property
    def expired(self) -> bool:
        """Whether no time is left, because of a limit or of an interruption."""
        return self.seconds_left == 0

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C, SIGTERM or `interrupt` has stopped it or an outer clock."""
        if self._interrupted or (self._obeyed and self._obeyed.requested):
            return True
        return bool(self._outer and self._outer.interrupted)

    def within(self, seconds: float | None) -> Clock:
        """A clock that runs out after this long, or with this one."""
        return Clock(seconds, self)

    def while_gaining(self, patience_s: float, objective: float, bound: float) -> Clock:
        """A clock that also runs out once a solver has stopped closing the gap between these two.

        From `patience_s` on, the second half of its time must close a tenth of its own gap, and
        at that pace it must soon be ahead of what was known.
        """
        return _GainingClock(self, patience_s, objective, bound)

    def reached(self, objective: float, bound: float) -> None:
        """For a solver that branches to say, now and then, how far it has come."""
        if self._outer:
            self._outer.reached(objective, bound)

    def __reduce__(self) -> tuple[Any, ...]:
        # Another machine's monotonic time has another origin.
        return _on_arrival, (self.seconds_left, self.interrupted)

    def interrupt(self) -> None:
        """Run it out now, and with it every clock within it."""
        self._interrupted = True

    @contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        """Within the block, Ctrl-C or SIGTERM runs the clock out. A second Ctrl-C aborts."""
        with interruptible() as self._obeyed:
            yield


class _GainingClock(Clock):
    def __init__(self, outer: Clock, patience_s: float, objective: float, bound: float) -> None:
        super().__init__(None, outer)
        self._patience_s, self._objective, self._bound = patience_s, objective, -math.inf
        self._times, self._gaps = [0.0], [math.inf]
        self._known_bound = bound

    def reached(self, objective: float, bound: float) -> None:
        self._objective, self._bound = min(self._objective, objective), max(self._bound, bound)
        if (gap := self._objective - self._bound) < self._gaps[-1]:
            self._gaps.append(gap)
            self._times.append(time.monotonic() - self._started)

    @property
    def seconds_left(self) -> float:
        spent = time.monotonic() - self._started
        halfway, now = self._gaps[bisect(self._times, spent / 2) - 1], self._gaps[-1]
        if spent >= self._patience_s and 0 < halfway < math.inf:
            pace = now / halfway
            if pace > GAINING or now * pace**2 > self._objective - self._known_bound:
                self._limit = 0
        return super().seconds_left


def _on_arrival(seconds: float, interrupted: bool) -> Clock:
    """A clock that was sent to a worker runs out when the worker's piece is interrupted."""
    clock = Clock(seconds)
    clock._interrupted, clock._obeyed = interrupted, current()
    return clock
