"""Where independent pieces of work run: here, in local processes, or on a Dask cluster."""

from __future__ import annotations

import atexit
import gc
import os
import signal
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import partial
from typing import Any, Self, TypeVar
from uuid import uuid4

from .errors import InputError

T = TypeVar("T")
R = TypeVar("R")


class Executor:
    """Runs each piece in this process. Its subclasses run them elsewhere."""

    is_local = True
    workers = 1

    def as_completed(
        self, function: Callable[[T], R], items: Sequence[T]
    ) -> Iterator[tuple[int, R | Exception]]:
        """Each item's place and its result, or the error that it alone ended with."""
        for place, item in enumerate(items):
            try:
                yield place, function(item)
            except Exception as error:
                yield place, error

    def map(self, function: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """The results in order. The first error is raised."""
        results: dict[int, R] = {}
        for place, result in self.as_completed(function, items):
            if isinstance(result, Exception):
                raise result
            results[place] = result
        return [results[place] for place in range(len(items))]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass


class Processes(Executor):
    """Local worker processes. Each has a pool to itself, so that a crash costs one piece.

    The pools are loky's, which take functions from a notebook and need no `__main__` guard.
    """

    is_local = False

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._pools: dict[int, Any] = {}

    def as_completed(
        self, function: Callable[[T], R], items: Sequence[T]
    ) -> Iterator[tuple[int, R | Exception]]:
        waiting = deque(enumerate(items))
        running: dict[Future[R], tuple[int, int]] = {}

        def engage(slot: int) -> None:
            if waiting:
                place, item = waiting.popleft()
                running[self._submit(slot, function, item)] = slot, place

        for slot in range(self.workers):
            engage(slot)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                slot, place = running.pop(future)
                outcome = _outcome(future)
                engage(slot)  # Before the caller takes its time over the outcome.
                yield place, _crash() if isinstance(outcome, BrokenProcessPool) else outcome

    def __exit__(self, *failure: object) -> None:
        while self._pools:
            self._pools.popitem()[1].shutdown(kill_workers=any(failure))

    def _submit(self, slot: int, function: Callable[[T], R], item: T) -> Any:
        from loky import ProcessPoolExecutor

        if slot in self._pools:
            with suppress(BrokenProcessPool):
                return self._pools[slot].submit(function, item)
            self._pools[slot].shutdown()
        threads = {"OPENBLAS_NUM_THREADS": os.environ.get("OPENBLAS_NUM_THREADS", "1")}
        self._pools[slot] = ProcessPoolExecutor(1, initializer=_start_worker, env=threads)
        return self._pools[slot].submit(function, item)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    gc.set_threshold(200_000, 20, 100)  # Imports and models make many objects and little garbage.
    atexit.register(gc.freeze)  # A last collection would only keep the parent waiting.


class Cluster(Executor):
    """The workers of a Dask scheduler, which must have this package and its plugins."""

    is_local = False

    def __init__(self, address: str, patience_s: float = 30) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("a scheduler address needs the extra 'dask'") from None
        try:
            self._client: Any = Client(address, timeout=patience_s, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        try:
            self._client.wait_for_workers(1, timeout=patience_s)
        except TimeoutError:
            self._client.close()
            raise InputError(f"the Dask scheduler at {address} has no workers") from None
        self.workers = self._threads()

    def as_completed(
        self, function: Callable[[T], R], items: Sequence[T]
    ) -> Iterator[tuple[int, R | Exception]]:
        from distributed import KilledWorker

        suspects = []
        for place, outcome in self._run(function, deque(enumerate(items))):
            if isinstance(outcome, KilledWorker):
                suspects.append(place)
            else:
                yield place, outcome
        # Dask blames every piece that a dead worker held, so several suspects are tried alone.
        for place in suspects:
            outcome = _crash()
            if len(suspects) > 1:
                [(_, outcome)] = self._run(function, deque([(place, items[place])]))
            yield place, _crash() if isinstance(outcome, KilledWorker) else outcome

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def _run(
        self, function: Callable[[T], R], waiting: deque[tuple[int, T]]
    ) -> Iterator[tuple[int, R | Exception]]:
        """No more pieces at once than there are threads, so that a dying worker holds few."""
        from distributed import as_completed

        places: dict[Any, int] = {}
        arrivals = as_completed(loop=self._client.loop)

        def engage() -> None:
            for _ in range(min(self._threads() - len(places), len(waiting))):
                place, item = waiting.popleft()
                # As a partial, since Dask would look into the item for tasks and keys of its own.
                future = self._client.submit(partial(function, item), key=f"iegs-{uuid4().hex}")
                places[future] = place
                arrivals.add(future)

        engage()
        for future in arrivals:
            place, outcome = places.pop(future), _outcome(future)
            yield place, outcome
            engage()

    def _threads(self) -> int:
        try:
            return max(sum(self._client.nthreads().values()), 1)
        except Exception as error:
            raise InputError(f"lost the Dask scheduler: {error}") from None


def _outcome(future: Future[R]) -> R | Exception:
    try:
        return future.result()
    except Exception as error:
        return error


def _crash() -> Exception:
    return RuntimeError("the worker process crashed, or could not load its work")


def executor_for(workers: int | str) -> Executor:
    """This process for 1, local processes for more, and a cluster for a scheduler's address."""
    if isinstance(workers, str):
        return Cluster(workers)
    return Executor() if workers == 1 else Processes(workers)
