"""Two quantities of which only one may be above zero."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

from ..arrays import Floats, Ints
from .law import Law


@dataclass(frozen=True, eq=False)
class Exclusive(Law):
    """first·second = 0, for two variables from 0 to a finite limit, as charge and discharge.

    A job solves without this law, and imposes it only where an answer breaks it.
    """

    variables = ("first", "second")

    first: Ints
    second: Ints

    def residual(self, x: Any) -> Any:
        return x[self.first] * x[self.second]

    def rescaled(self, scale: Floats) -> Self:
        return self
