"""What the rounds ask of each kind of security."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from iegs_framework import InputError

if TYPE_CHECKING:
    from iegs_framework import Case
    from iegs_framework.arrays import Floats, Ints, Period
    from iegs_framework.modelling import Compiled, Stage
    from iegs_framework.program import Program, Solution
    from iegs_framework.solving import Answer

NAMED = 8  # in one note
NOTICEABLE = 1e-5  # of a scaled column


class Guard(ABC):
    """Finds the outages that a schedule does not survive, and adds those to its program.

    The program only ever grows at its end, so that columns and rows keep their places.
    """

    # Whether its test is cheap, and says much about a point that breaks the pipes' law.
    is_quick: ClassVar[bool]

    def prepare(self, stage: Stage) -> None:  # noqa: B027
        """Add to the finished stage what the outages must refer to."""

    @abstractmethod
    def attach(self, compiled: Compiled) -> None:
        """Find the columns of the schedule."""

    @abstractmethod
    def tightened(self, program: Program, x: Floats) -> Program | None:
        """The program itself if the point survives every outage; None if time ran out first."""

    def closers(self) -> Ints:
        """The program's switches that shut equipment during an outage."""
        return np.zeros(0, np.intp)

    def held(self, program: Program) -> Program:
        """With the switches that only outages have as they were in the last test."""
        return program

    @abstractmethod
    def accept(self, solution: Solution) -> None:
        """Keep what `completed` needs of the solution that was tested last."""

    @abstractmethod
    def completed(self, answer: Answer) -> Answer:
        """The answer with what binds, what was left out, and any evidence."""

    @abstractmethod
    def loosened(self, program: Program) -> tuple[Program, Ints]:
        """The program in which the outages may fall short, and the columns that say how far."""

    @abstractmethod
    def shortfalls(self, amounts: Floats) -> Iterator[dict[str, Any]]:
        """What these values of those columns mean."""


def require_known(case: Case, table: str, ids: Sequence[str], option: str) -> None:
    known = set(case.table(table, everything=True).ids)
    if unknown := [id for id in ids if id not in known]:
        raise InputError(f"problem.{option} names {listed(unknown)}, not found in {table}")


def listed(names: Sequence[Any]) -> str:
    more = f" and {len(names) - NAMED} more" if len(names) > NAMED else ""
    return ", ".join(map(str, names[:NAMED])) + more


def in_periods(periods: Sequence[Period]) -> str:
    return f"in period{'s' * (len(periods) > 1)} {listed(periods)}"


def name_left_out(left_out: Mapping[str, Sequence[Period]], case: Case) -> str:
    """Each outage, with its periods unless it is left out in all."""
    return listed(
        [
            name if len(periods) == len(case.periods) else f"{name} ({in_periods(periods)})"
            for name, periods in left_out.items()
        ]
    )


def shortfall(name: str, id: str, amounts: Mapping[Period, float], message: str) -> dict[str, Any]:
    periods, sizes = [*amounts], [*amounts.values()]
    return {"name": name, "id": id, "periods": periods, "amounts": sizes, "message": message}
