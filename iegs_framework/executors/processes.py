"""Worker processes on this machine, which never outlive the process that started them."""

from __future__ import annotations

import atexit
import gc
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from ..interruption import SIGNALS
from .piece import Piece, interrupt_batch
from .remote import CrashError, Remote

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

PR_SET_PDEATHSIG = 1  # of Linux's prctl


class Processes(Remote):
    """Local worker processes. Each has a pool to itself, so that a crash costs one piece.

    The pools are loky's, which take functions from a notebook and need no `__main__` guard.
    """

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._started: list[_Worker] = []

    def __exit__(self, *_: object) -> None:
        while self._started:
            self._started.pop().close()

    def _vacancies(self, running: int) -> int:
        return self.workers - sum(worker.is_busy for worker in self._started)

    def _submit(self, piece: Piece) -> Future[Any]:
        for worker in [worker for worker in self._started if not worker.is_busy]:
            with suppress(BrokenProcessPool):
                return worker.submit(piece)
            self._started.remove(worker)
            worker.close()
        self._started.append(_Worker())
        return self._started[-1].submit(piece)

    def _outcome(self, future: Future[Any]) -> Any:
        error = future.exception()
        if isinstance(error, BrokenProcessPool):
            return CrashError()
        return error if isinstance(error, Exception) else future.result()

    def _interrupt(self, batch: str) -> None:
        for worker in self._started:
            worker.interrupt(batch)


class _Worker:
    """A pool of one, and a line to it that is heard while it works."""

    def __init__(self) -> None:
        from multiprocessing import Pipe

        from loky import ProcessPoolExecutor

        self._far_end, self._line = Pipe(duplex=False)
        self._pool = ProcessPoolExecutor(
            1,
            initializer=_start_worker,
            initargs=(self._far_end,),
            env={"OPENBLAS_NUM_THREADS": os.environ.get("OPENBLAS_NUM_THREADS", "1")},
        )
        self._latest: Future[Any] | None = None

    @property
    def is_busy(self) -> bool:
        return self._latest is not None and not self._latest.done()

    def submit(self, piece: Piece) -> Future[Any]:
        with _signals_held():
            future: Future[Any] = self._pool.submit(piece.run)
            self._latest = future
        return future

    def interrupt(self, batch: str) -> None:
        self._line.send(batch)

    def close(self) -> None:
        self._pool.shutdown(kill_workers=self.is_busy)
        self._line.close()
        self._far_end.close()


@contextmanager
def _signals_held() -> Iterator[None]:
    """A process that starts within the block is deaf to Ctrl-C from its first instruction."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Starting it later would release the signals.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(line: Connection) -> None:
    for number in SIGNALS:
        signal.signal(number, signal.SIG_IGN)  # Sent to the group, they are the parent's to handle.
    if sys.platform == "linux":
        import ctypes

        # The thread below cannot act while a solver holds the interpreter's lock. The kernel can.
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=_listen, args=(line,), daemon=True).start()
    gc.set_threshold(200_000, 20, 100)  # Imports and models make many objects and little garbage.
    atexit.register(gc.freeze)  # A last collection would only keep the parent waiting.


def _listen(line: Connection) -> None:
    with suppress(EOFError, OSError):
        while True:
            interrupt_batch(line.recv())
    os._exit(1)  # The parent is gone.
