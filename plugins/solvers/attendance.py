"""Running a solver beside the main thread, which stays free to hear signals.

Python handles a signal only in the main thread, between two of its own steps. In a long call to
a library it would go unheard, and in a library's callback its exception would be swallowed.
"""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from queue import SimpleQueue
from typing import TYPE_CHECKING

from iegs_framework.program import Solution

if TYPE_CHECKING:
    from iegs_framework.solving import Request

GLANCE_S = 0.05
GRACE_S = 3.0  # for a solver to stop by itself after an interrupt

# Threads are used again: SCIP gives each new one a slot for its derivatives, and crashes at 64.
_idle: list[SimpleQueue[Callable[[], threading.Event]]] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def attended(
    solve: Callable[[Request], Solution],
    request: Request,
    *,
    stop: Callable[[], object] = lambda: None,
    reached: Callable[[], Solution] | None = None,
) -> Solution:
    """`stop` is called again and again once the clock has run out.

    If an interrupted solver still goes on, it is left to end alone, and `reached` answers for it.
    """
    clock, done = request.clock.within(None), threading.Event()
    ended: list[Solution | BaseException] = []

    def work() -> threading.Event:
        try:
            ended.append(solve(replace(request, clock=clock)))
        except BaseException as error:
            ended.append(error)
        return done

    def wait(*, may_leave: bool) -> None:
        patient_until = time.monotonic() + GRACE_S
        while not done.wait(GLANCE_S):
            if clock.expired:
                stop()
            if not clock.interrupted:
                patient_until = time.monotonic() + GRACE_S
            elif may_leave and time.monotonic() > patient_until:
                return

    try:
        _free_thread().put(work)
        wait(may_leave=reached is not None)
    except BaseException:
        clock.interrupt()
        wait(may_leave=True)
        raise
    if not ended and reached:
        return reached()
    if isinstance(result := ended.pop(), Solution):
        return result
    # A panic in Rust is no Exception, but is just as much the solver's failure.
    raise result if isinstance(result, Exception) else RuntimeError(str(result))


def _free_thread() -> SimpleQueue[Callable[[], threading.Event]]:
    """The queue of a thread that has nothing to do. Its work returns the event to set after it."""
    with suppress(IndexError):
        return _idle.pop()
    queue: SimpleQueue[Callable[[], threading.Event]] = SimpleQueue()

    def serve() -> None:
        while True:
            done = queue.get()()
            _idle.append(queue)
            done.set()

    threading.Thread(target=serve, name="solver", daemon=True).start()
    return queue
