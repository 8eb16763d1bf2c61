"""A certificate as decompositions use it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...arrays import Flags, Floats, Period
from ...program import Extension, Program
from ...quantity import Quantity
from ..two_stage import TwoStage
from .certificate import Certificate
from .response import Equations, OutOfTimeError
from .search import first_try, improve
from .tables import tables_of

if TYPE_CHECKING:
    from ...solving import Context

MOST_ENTRIES = 120_000_000  # of 8 bytes each
THRIFT = 1e-4  # the price of a box's width, in typical costs: a needless width is hard to prove


@dataclass(frozen=True, eq=False)
class Proof:
    """An attempt, by `Delivery.prove`, to show that every load in a box has an exact state."""

    _problem: TwoStage
    _certificate: Certificate

    @classmethod
    def _attempt(
        cls, problem: TwoStage, part: Program, ends: Floats, box: Floats, context: Context
    ) -> Proof | None:
        equations = Equations.of(
            part, problem.side & problem.second, problem.interface, ends[0], problem.period
        )
        if equations.entries > MOST_ENTRIES:
            return None
        try:
            certificate = first_try(equations, ends, box, context.clock)
        except OutOfTimeError:
            return None
        return cls(problem, improve(certificate, None, context))

    @property
    def holds(self) -> bool:
        """Whether it succeeded."""
        return self._certificate.holds

    @property
    def is_possible(self) -> bool:
        """Whether the side block's laws are of the kind for which it can succeed."""
        return self._certificate.response.equations.exact

    @property
    def _box(self) -> Floats:
        """The lowest and the highest value of each column of the problem's `interface`."""
        return self._certificate.box

    def narrowed(self, context: Context) -> Proof:
        """An attempt for a box that is as near to this one as can be proven."""
        program, loads = self._problem.program, self._problem.interface
        within = np.stack([program.lower[loads], program.upper[loads]])
        return replace(self, _certificate=improve(self._certificate, within, context.nested()))

    def hardest(self, most: int) -> list[Flags]:
        """The corners of the box that look hardest to serve: which columns are at their highest."""
        return self._certificate.hardest(most)

    def _tables(
        self, labels: Sequence[Any], scale: Floats, periods: Sequence[Period]
    ) -> dict[str, Quantity] | None:
        own = self._problem.side & self._problem.second
        return tables_of(self._certificate, own, labels, scale, periods)

    def restriction(self, margin: float | None) -> tuple[TwoStage, Callable[[Floats], Proof]]:
        """A problem whose plan chooses a box, such that this proof holds for it.

        The state may range further than it does here, by the share `margin`. With None it may go
        anywhere, which finds a good box but proves nothing. Also returns a function that gives the
        proof for a point of that problem.
        """
        problem, program, loads = self._problem, self._problem.program, self._problem.interface
        wider = self._certificate.reranged(margin or 0)
        with suppress(OutOfTimeError):  # Any slopes make a valid proof.
            wider = wider.resloped()
        loose = problem.without(problem.side & problem.second)
        extension = Extension(loose.program)
        low, high = program.lower[loads], program.upper[loads]
        at = np.where(problem.first, np.arange(program.size), -1)
        at[loads] = extension.add_columns(len(loads), low, high)
        most = np.where(np.isfinite(high - low), (high - low) / 2, 2 * wider.radius)
        radius = extension.add_columns(len(loads), 0, most, THRIFT * program.cost_scale)
        for sign, limit in ((1, high), (-1, low)):
            extension.add_rows([(loads, sign), (at[loads], -sign), (radius, -1)], upper=0)
            extension.add_rows([(at[loads], sign), (radius, 1)], upper=sign * limit)
        embedded = wider.embed(extension, at, radius, sparing=True)
        restricted = extension.build()
        rows = restricted.binding_rows
        rows[embedded.range_rows] = margin is not None

        def proof_for(point: Floats) -> Proof:
            return replace(self, _certificate=wider.as_solved(embedded, point))

        return loose.with_program(restricted.with_rows(rows)), proof_for
