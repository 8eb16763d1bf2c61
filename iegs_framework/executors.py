"""Where independent pieces of work run: here, in local processes, or on a Dask cluster."""

from __future__ import annotations

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any, Self, TypeVar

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
    """Local worker processes. Each has a pool to itself, so that a crash costs one piece."""

    is_local = False

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._pools: dict[int, ProcessPoolExecutor] = {}

    def as_completed(
        self, function: Callable[[T], R], items: Sequence[T]
    ) -> Iterator[tuple[int, R | Exception]]:
        waiting = list(enumerate(items))[::-1]
        running: dict[Future[R], tuple[int, int]] = {}
        while waiting or running:
            for slot in set(range(self.workers)) - {slot for slot, _ in running.values()}:
                if waiting:
                    place, item = waiting.pop()
                    running[self._pool(slot).submit(function, item)] = slot, place
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                slot, place = running.pop(future)
                try:
                    yield place, future.result()
                except BrokenProcessPool:
                    self._pools.pop(slot).shutdown()
                    yield place, RuntimeError("its worker process crashed")
                except Exception as error:
                    yield place, error

    def __exit__(self, *failure: object) -> None:
        for pool in self._pools.values():
            if any(failure):
                for process in pool._processes.values():
                    process.terminate()
            pool.shutdown(cancel_futures=True)
        self._pools.clear()

    def _pool(self, slot: int) -> ProcessPoolExecutor:
        if slot not in self._pools:
            # Solvers keep threads, which do not survive a fork.
            start = multiprocessing.get_context("spawn")
            self._pools[slot] = ProcessPoolExecutor(1, start, initializer=_start_worker)
        return self._pools[slot]


def _start_worker() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.


class Cluster(Executor):
    """The workers of a Dask scheduler, which must have this package and its plugins."""

    is_local = False

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("a scheduler address needs the extra 'dask'") from None
        try:
            self._client: Any = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self.workers = max(sum(self._client.nthreads().values()), 1)

    def as_completed(
        self, function: Callable[[T], R], items: Sequence[T]
    ) -> Iterator[tuple[int, R | Exception]]:
        from distributed import as_completed

        places = {
            self._client.submit(function, item, pure=False): k for k, item in enumerate(items)
        }
        for future in as_completed(places, loop=self._client.loop):
            try:
                yield places[future], future.result()
            except Exception as error:
                yield places[future], error

    def __exit__(self, *_: object) -> None:
        self._client.close()


def executor_for(workers: int | str) -> Executor:
    """This process for 1, local processes for more, and a cluster for a scheduler's address."""
    if isinstance(workers, str):
        return Cluster(workers)
    return Executor() if workers == 1 else Processes(workers)
