"""Two quantities of which only one may be above zero."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..arrays import Flags, Floats, Ints
from .extension import Extension
from .law import Law
from .program import FEASIBLE, Program

# Once the law is set aside, a program keeps its pairs as these tags.
TAGS = ("exclusive first", "exclusive second")


@dataclass(frozen=True, eq=False)
class Exclusive(Law):
    """first·second = 0, for two variables from 0 to a finite limit, as charge and discharge.

    A job solves without this law, and imposes it only where an answer breaks it.
    """

    variables = ("first", "second")

    first: Ints  # the column of one variable of each pair
    second: Ints  # the column of the other

    def residual(self, x: Any) -> Any:
        return x[self.first] * x[self.second]

    def rescaled(self, scale: Floats) -> Self:
        return self


def pairs_of(program: Program) -> Ints:
    return np.column_stack([program.tags.get(tag, np.zeros(0, np.intp)) for tag in TAGS])


def with_pairs(program: Program, pairs: Ints) -> Program:
    tags = {name: columns for name, columns in program.tags.items() if name not in TAGS}
    return program.replace(
        tags=tags | dict(zip(TAGS, pairs.T, strict=True)) if len(pairs) else tags
    )


def in_both_ways(pairs: Ints, x: Floats) -> Flags:
    broken: Flags = x[pairs].min(axis=1) > 2 * FEASIBLE
    return broken


def with_switches(program: Program, pairs: Ints) -> Program:
    """A binary for each pair, which lets either its first or its second above zero."""
    extension, (first, second) = Extension(program), pairs.T
    switch = extension.add_columns(len(pairs), 0, 1, integer=True)
    extension.add_rows([(first, 1), (switch, -program.upper[first])], upper=0)
    extension.add_rows([(second, 1), (switch, program.upper[second])], upper=program.upper[second])
    return extension.build()
