"""What local processes and a cluster share: handing out pieces, stopping them, losing them."""

from __future__ import annotations

import math
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any
from uuid import uuid4

from .. import interruption
from ..errors import InputError
from .base import Executor, R, T
from .piece import Piece

POLL_S = 0.1
GRACE_S = 8.0  # for interrupted pieces to hand in what they have; `docker stop` allows 10

Outcomes = Iterator[tuple[int, Any]]


class CrashError(RuntimeError):
    """Stands for a piece whose worker died."""


class WorkersLostError(InputError):
    """No worker can be reached any more."""


class Remote(Executor, ABC):
    """An interruption of the caller also runs out the clocks of the pieces that it is awaiting."""

    is_local = False

    def as_completed(
        self, function: Callable[[T], R], items: Sequence[T]
    ) -> Iterator[tuple[int, R | Exception]]:
        return _plainly(self._run(function, dict(enumerate(items))))

    def until_interrupted(
        self, function: Callable[[T], R], items: Sequence[T]
    ) -> Iterator[tuple[int, R | Exception]]:
        return _plainly(self._run(function, dict(enumerate(items)), optional=True))

    def _insisting(self, function: Callable[[T], R], items: Sequence[T]) -> Outcomes:
        """A piece whose worker dies gets another. If that dies too, the run is interrupted.

        The piece then has only to say that it found nothing, and the run keeps its best answer.
        """
        missing, caller = dict(enumerate(items)), interruption.current()
        finishing = caller.requested

        def attempt() -> Outcomes:
            interrupted = caller.requested and not finishing
            for place, outcome in self._run(function, dict(missing), interrupted=interrupted):
                if not isinstance(outcome, CrashError):
                    del missing[place]
                    yield place, outcome

        try:
            yield from attempt()
            if missing:
                self._note("a worker died, and its work was given to another")
                yield from attempt()
            if missing:
                self._note("the same work killed a second worker, which ended the run")
                caller.request()
                finishing = False
                yield from attempt()
            yield from _plainly((place, CrashError()) for place in missing)
        except WorkersLostError as error:
            self._note(f"{error}, which ended the run")
            caller.request()
            for place, item in missing.items():
                yield place, Piece.of(function, item, "", interrupted=True).run()

    def _run(
        self,
        function: Callable[[T], R],
        items: Mapping[int, T],
        *,
        optional: bool = False,
        interrupted: bool = False,
    ) -> Outcomes:
        """After an interruption, `optional` pieces do not start, and are not awaited for long."""
        caller, batch, deadline = interruption.current(), uuid4().hex, math.inf
        # What is asked for after an interruption completes the answer, on a clock of its own.
        finishing = caller.requested and not optional
        waiting = deque(items)
        running: dict[Any, int] = {}
        arrivals: SimpleQueue[Any] = SimpleQueue()
        ready: list[tuple[int, Any]] = []
        while (waiting or running or ready) and time.monotonic() < deadline:
            if caller.requested and not (interrupted or finishing):
                interrupted = True
                self._interrupt(batch)
                if optional:
                    waiting.clear()
                    deadline = time.monotonic() + GRACE_S
            # Workers get their next piece before the caller takes its time over the last.
            try:
                vacancies = self._vacancies(len(running))
            except WorkersLostError:
                yield from ready
                raise
            for _ in range(min(vacancies, len(waiting))):
                place = waiting.popleft()
                try:
                    future = self._submit(Piece.of(function, items[place], batch, interrupted))
                except Exception as error:
                    ready.append((place, error))
                else:
                    running[future] = place
                    future.add_done_callback(arrivals.put)
            yield from ready
            ready = []
            with suppress(Empty):
                future = arrivals.get(timeout=POLL_S if waiting or running else 0)
                ready.append((running.pop(future), self._outcome(future)))
        yield from ready

    def _note(self, message: str) -> None:
        if message not in self.notes:
            self.notes = (*self.notes, message)

    @abstractmethod
    def _vacancies(self, running: int) -> int:
        """How many more pieces can start, beside so many."""

    @abstractmethod
    def _submit(self, piece: Piece) -> Any:
        """The piece's future."""

    @abstractmethod
    def _outcome(self, future: Any) -> Any:
        """The result or the error of a future that is done; a `CrashError` if its worker died."""

    @abstractmethod
    def _interrupt(self, batch: str) -> None:
        """Have every worker call `interrupt_batch`, without waiting for that."""


def _plainly(outcomes: Outcomes) -> Outcomes:
    for place, outcome in outcomes:
        crashed = isinstance(outcome, CrashError)
        yield place, RuntimeError("the worker process crashed") if crashed else outcome
