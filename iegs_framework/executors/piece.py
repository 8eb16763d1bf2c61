"""A piece of work as it travels to a worker, and runs there."""

from __future__ import annotations

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..interruption import Interruption, obeying

_interrupted_batches: set[str] = set()


def interrupt_batch(batch: str) -> None:
    """On a worker, from any thread: run out the clocks of this batch's pieces."""
    _interrupted_batches.add(batch)


@dataclass(frozen=True)
class Piece:
    work: bytes  # a function and its item, unpickled by `run` so that their clocks obey it
    batch: str
    interrupted: bool  # from the start

    @classmethod
    def of(cls, function: Callable[[Any], Any], item: Any, batch: str, interrupted: bool) -> Piece:
        import cloudpickle

        return cls(cloudpickle.dumps((function, item)), batch, interrupted)

    def run(self, is_abandoned: Callable[[], bool] = lambda: False) -> Any:
        def is_interrupted() -> bool:
            return self.interrupted or self.batch in _interrupted_batches or is_abandoned()

        with obeying(Interruption(is_interrupted)):
            function, item = pickle.loads(self.work)
            return function(item)
