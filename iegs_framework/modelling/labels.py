"""The names of a program's columns or rows, spelt out one by one only when they are needed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, product
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Flags, Ints, Period


class Label(NamedTuple):
    name: str
    key: Any
    stage: int
    block: str


@dataclass(frozen=True)
class Run:
    """One variable or constraint. With `periods`, `index` holds ids, and each has them all."""

    name: str
    stage: int
    block: str
    index: Sequence[Any]
    periods: tuple[Period, ...] = ()

    @classmethod
    def of(cls, component: Any, stage: int, keys: Sequence[Any]) -> Run:
        return cls(component.local_name, stage, component.parent_block().local_name, keys)

    def __len__(self) -> int:
        return len(self.index) * (len(self.periods) or 1)

    @property
    def keys(self) -> Iterator[Any]:
        return product(self.index, self.periods) if self.periods else iter(self.index)


class Labels(Sequence[Label]):
    def __init__(self, runs: Sequence[Run]) -> None:
        self._runs = runs
        self._places: dict[tuple[str, int], dict[Any, int]] = defaultdict(dict)

    def __len__(self) -> int:
        return sum(map(len, self._runs))

    def __getitem__(self, place: Any) -> Any:
        return self._each[place]

    def __iter__(self) -> Iterator[Label]:
        return iter(self._each)

    def __add__(self, other: Sequence[Label]) -> list[Label]:
        return [*self, *other]

    @cached_property
    def _each(self) -> list[Label]:
        return [Label(r.name, key, r.stage, r.block) for r in self._runs for key in r.keys]

    def spans(self) -> Iterator[tuple[Run, Ints]]:
        first = 0
        for run in self._runs:
            yield run, np.arange(first, first := first + len(run))

    def where(self, keep: Flags) -> Labels:
        def kept(run: Run, flags: Flags) -> Run:
            return replace(run, index=list(compress(run.keys, flags)), periods=())

        return Labels([r if keep[at].all() else kept(r, keep[at]) for r, at in self.spans()])

    def places(self, name: str, stage: int) -> dict[Any, int]:
        """By key."""
        if not (places := self._places[name, stage]):
            for run, at in self._named(name, stage):
                places.update(zip(run.keys, at.tolist(), strict=True))
        return places

    def grid(
        self, name: str, stage: int, periods: Sequence[Period]
    ) -> tuple[tuple[str, ...], Ints]:
        """The ids, and the places as periods by ids."""
        match self._named(name, stage):
            case [(run, at)] if run.periods:
                return tuple(run.index), at.reshape(-1, len(periods)).T
        places = self.places(name, stage)
        ids = tuple(dict.fromkeys(id for id, _ in places))
        return ids, np.array([[places[id, t] for id in ids] for t in periods], np.intp)

    def spelt(self, place: int) -> str:
        name, key, *_ = self[place]
        return (
            f"{name}[{','.join(map(str, key)) if isinstance(key, tuple) else key}]" if key else name
        )

    def _named(self, name: str, stage: int) -> list[tuple[Run, Ints]]:
        return [(run, at) for run, at in self.spans() if (run.name, run.stage) == (name, stage)]
