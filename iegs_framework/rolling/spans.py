"""The study key `rolling`, and the windows into which it cuts a horizon."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ..arrays import Period
from ..errors import InputError, key_faults

if TYPE_CHECKING:
    from ..solving import Problem


@dataclass(frozen=True)
class Span:
    """A window of the periods from `start` up to `stop`, which keeps those up to `join`."""

    number: int
    start: int
    join: int
    stop: int

    def label(self, count: int, periods: Sequence[Period]) -> str:
        first, last = periods[self.start], periods[self.stop - 1]
        which = f"period {first}" if first == last else f"periods {first} to {last}"
        return f"window {self.number} of {count} ({which})"


class Rolling(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)

    window: int = Field(ge=1, description="How many periods are solved together")
    keep: int = Field(ge=1, description="How many of them are kept before the window moves on")

    def spans(self, periods: int) -> list[Span]:
        """The first window that reaches the end of the horizon is kept whole."""
        starts = [*range(0, max(periods - self.window, 0) + self.keep, self.keep)]
        return [
            Span(number, start, join, min(start + self.window, periods))
            for number, (start, join) in enumerate(
                zip(starts, [*starts[1:], periods], strict=True), 1
            )
        ]


def read_rolling(table: object) -> Rolling | None:
    if table is None:
        return None
    if not isinstance(table, Mapping | Rolling):
        raise InputError("rolling must be a table, such as { window = 48, keep = 24 }")
    try:
        rolling = Rolling.model_validate(dict(table))
    except ValidationError as error:
        raise InputError(*key_faults(error, Rolling.model_fields, "rolling.")) from None
    if rolling.keep > rolling.window:
        raise InputError(
            f"rolling.keep, {rolling.keep}, is more than rolling.window, {rolling.window}"
        )
    return rolling


def require_rolling(problem: Problem, functions: Iterable[object]) -> None:
    """Nothing verifies what a user's function adds, so it must say that it knows of windows."""
    if problem.two_stages:
        raise InputError(f"problem '{problem.name}' has two stages, so it takes no rolling")
    if not problem.rolls:
        raise InputError(
            f"problem '{problem.name}' decides for all periods at once, so it takes no rolling"
        )
    for function in functions:
        if not getattr(function, "rolls", False):
            name = getattr(function, "__name__", "function")
            raise InputError(
                f"with rolling, the extension '{name}' would see one window at a time. If it ties "
                "no periods together, or carries its state through stage.window, say so with "
                f"{name if name.isidentifier() else 'function'}.rolls = True"
            )
