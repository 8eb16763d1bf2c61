"""The request to stop early and keep what was reached, and the signals that make it."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

# What `kill`, a job scheduler and a closed terminal send. Windows has no SIGHUP.
TERMINATIONS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
SIGNALS = [signal.SIGINT, *TERMINATIONS]


class Interruption:
    """Requested by `request`, or from outside once `outer` says so."""

    def __init__(self, outer: Callable[[], bool] = lambda: False) -> None:
        self._outer = outer
        self._requested = False

    @property
    def requested(self) -> bool:
        return self._requested or self._outer()

    def request(self) -> None:
        self._requested = True

    def pass_on(self) -> None:
        """End the program as the signal would have, once what was reached is safe."""
        if self.requested:
            raise _ending()


_current: ContextVar[Interruption | None] = ContextVar("interruption", default=None)
_terminated_by: int | None = None


def current() -> Interruption:
    """That of the innermost block around this call. Outside any, one that nobody requests."""
    return _current.get() or Interruption()


@contextmanager
def obeying(interruption: Interruption) -> Iterator[Interruption]:
    token = _current.set(interruption)
    try:
        yield interruption
    finally:
        _current.reset(token)


@contextmanager
def interruptible() -> Iterator[Interruption]:
    """Within the block, Ctrl-C and SIGTERM are a request to stop. A second Ctrl-C aborts.

    A block within another is interrupted with it, and may also be interrupted alone.
    """
    if outer := _current.get():
        with obeying(Interruption(lambda: outer.requested)) as inner:
            yield inner
    elif _terminated_by:
        # The program could store the answer that it was given, but must not go on to the next.
        raise _ending()
    else:
        with obeying(Interruption()) as outermost, _signalling(outermost):
            yield outermost


def _ending() -> BaseException:
    return SystemExit(128 + _terminated_by) if _terminated_by else KeyboardInterrupt()


@contextmanager
def _signalling(interruption: Interruption) -> Iterator[None]:
    usual = {number: signal.getsignal(number) for number in SIGNALS}

    def on_ctrl_c(*_: Any) -> None:
        interruption.request()
        signal.signal(signal.SIGINT, usual[signal.SIGINT])

    def on_termination(number: int, _: Any) -> None:
        # A second one does not abort: `timeout` signals both the process and its group.
        global _terminated_by
        _terminated_by = number
        interruption.request()

    # What the program ignores, as under nohup, or has its own way to end on, stays its own.
    ours: dict[int, Callable[[int, Any], None]] = {}
    if threading.current_thread() is threading.main_thread():
        ours = {n: on_termination for n in TERMINATIONS if usual[n] == signal.SIG_DFL}
        if callable(usual[signal.SIGINT]):
            ours[signal.SIGINT] = on_ctrl_c
    try:
        for number, handler in ours.items():
            signal.signal(number, handler)
        yield
    finally:
        for number in ours:
            signal.signal(number, usual[number])
