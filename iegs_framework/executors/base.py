"""Running pieces of work in this process."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Self, TypeVar

from .. import interruption

T = TypeVar("T")
R = TypeVar("R")


class Executor:
    """Runs each piece in this process. Its subclasses run them elsewhere."""

    is_local = True
    workers = 1
    notes: tuple[str, ...] = ()  # what befell the workers

    def as_completed(
        self, function: Callable[[T], R], items: Sequence[T]
    ) -> Iterator[tuple[int, R | Exception]]:
        """Each item's place and its result, or the error that it alone ended with."""
        for place, item in enumerate(items):
            try:
                yield place, function(item)
            except Exception as error:
                yield place, error

    def until_interrupted(
        self, function: Callable[[T], R], items: Sequence[T]
    ) -> Iterator[tuple[int, R | Exception]]:
        """As `as_completed`, but no piece starts after an interruption."""
        outcomes = self.as_completed(function, items)
        while not interruption.current().requested and (outcome := next(outcomes, None)):
            yield outcome

    def map(self, function: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """The results in order. The first error is raised."""
        results: dict[int, R] = {}
        for place, result in self._insisting(function, items):
            if isinstance(result, Exception):
                raise result
            results[place] = result
        return [results[place] for place in range(len(items))]

    def _insisting(
        self, function: Callable[[T], R], items: Sequence[T]
    ) -> Iterator[tuple[int, R | Exception]]:
        """As `as_completed`, for a caller that cannot do without any of the results."""
        return self.as_completed(function, items)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass
