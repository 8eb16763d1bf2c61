"""Running a solver beside the main thread, which stays free to hear signals.

Python handles a signal only in the main thread, between two of its own steps. In a long call to
a library it would go unheard, and in a library's callback its exception would be swallowed.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from iegs_framework.program import Solution

if TYPE_CHECKING:
    from iegs_framework.solving import Request

GLANCE_S = 0.05
GRACE_S = 3.0  # for a solver to stop by itself after an interrupt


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

    def work() -> None:
        try:
            ended.append(solve(replace(request, clock=clock)))
        except BaseException as error:
            ended.append(error)
        done.set()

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
        threading.Thread(target=work, name="solver", daemon=True).start()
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
