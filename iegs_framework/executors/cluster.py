"""The workers of a Dask scheduler."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from typing import Any
from uuid import uuid4

from .. import interruption
from ..errors import InputError
from .base import R, T
from .piece import Piece, interrupt_batch
from .remote import CrashError, Outcomes, Remote, WorkersLostError


class Cluster(Remote):
    """The workers of a Dask scheduler, which must have this package and its plugins."""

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
        self.workers = max(self._threads(), 1)

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def _run(self, function: Callable[[T], R], items: Mapping[int, T], **how: bool) -> Outcomes:
        suspects = []
        for place, outcome in super()._run(function, items, **how):
            if isinstance(outcome, CrashError):
                suspects.append(place)
            else:
                yield place, outcome
        # Dask blames every piece that a dead worker held, so several suspects are tried alone.
        for place in suspects:
            if len(suspects) > 1 and not interruption.current().requested:
                yield from super()._run(function, {place: items[place]}, **how)
            else:
                yield place, CrashError()

    def _vacancies(self, running: int) -> int:
        """No more pieces at once than there are threads, so that a dying worker holds few."""
        threads = self._threads()
        if not threads and interruption.current().requested:
            raise WorkersLostError("the Dask scheduler has no workers left")
        return max(threads, 1) - running

    def _submit(self, piece: Piece) -> Any:
        # As a partial, since Dask would look into an argument for tasks and keys of its own.
        return self._client.submit(partial(_run_on_worker, piece), key=f"iegs-{uuid4().hex}")

    def _outcome(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            return CrashError()
        except CancelledError as error:
            raise WorkersLostError("lost the Dask scheduler") from error
        except Exception as error:
            return error

    def _interrupt(self, batch: str) -> None:
        def tell() -> None:
            with suppress(Exception):  # A worker that cannot be told is given up on in time.
                self._client.run(interrupt_batch, batch, on_error="ignore")

        threading.Thread(target=tell, daemon=True).start()

    def _threads(self) -> int:
        if self._client.status != "running":
            raise WorkersLostError("lost the Dask scheduler")
        try:
            return int(sum(self._client.nthreads().values()))
        except Exception as error:
            raise WorkersLostError(f"lost the Dask scheduler: {error}") from None


def _run_on_worker(piece: Piece) -> Any:
    """Dask marks the tasks of a client that is gone as cancelled, but cannot stop their threads."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    return piece.run(is_abandoned=lambda: task.state == "cancelled")
