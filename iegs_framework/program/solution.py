"""What solving a program gives."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ..arrays import Floats, Ints

if TYPE_CHECKING:
    from .program import Program


class Outcome(StrEnum):
    """What a solver or method established about a program."""

    OPTIMAL = "optimal"  # a point within the requested gap of a proven bound
    STATIONARY = "stationary"  # a feasible point that meets the local optimality conditions
    FEASIBLE = "feasible"  # a feasible point, and no more is claimed
    APPROXIMATE = "approximate"  # a point that need not obey the laws
    INFEASIBLE = "infeasible"  # it is proven that there is no point
    UNBOUNDED = "unbounded"  # the cost has no lower limit
    NOTHING = "nothing"  # no point and no proof


@dataclass(frozen=True, eq=False)
class Multipliers:
    """The evidence for a convex program's bound, or the Farkas ray that shows it infeasible."""

    rows: Floats  # one for each row, positive at lower sides, as duals are
    cones: Floats | None = None  # one for each entry of each cone; they lie in the cones
    at: Floats | None = None  # the point at which the cost is linearised; by default the solution's


@dataclass(frozen=True, eq=False)
class Basis:
    """Where a simplex solver ended: each column and row is `BASIC`, or at one of its sides."""

    LOWER: ClassVar[int] = 0  # the state of a column or row at its lower side
    BASIC: ClassVar[int] = 1  # the state of one that is in the basis
    UPPER: ClassVar[int] = 2  # the state of one at its upper side

    columns: Ints  # the state of each column
    rows: Ints  # the state of each row

    def fitted(self, size: int, rows: int) -> Basis:
        """Cut to these sizes, or with more columns at their lower sides and more rows slack."""
        return Basis(
            np.append(self.columns, np.full(max(size - len(self.columns), 0), self.LOWER))[:size],
            np.append(self.rows, np.full(max(rows - len(self.rows), 0), self.BASIC))[:rows],
        )


@dataclass(frozen=True, eq=False)
class Solution:
    """What a solver or method found for a program.

    A solver's bound is recomputed from its `multipliers`, or else from its duals.
    """

    outcome: Outcome  # what is claimed about the point, or about the lack of one
    # The value of each column, if there is a point.
    x: Floats | None = field(default=None, repr=False)
    objective: float = np.inf  # the cost at `x`, in money; infinite without a point
    bound: float = -np.inf  # a cost that is proven to be no higher than that of any feasible point
    # The objective's derivatives by the rows' bounds, if known.
    duals: Floats | None = field(default=None, repr=False)
    message: str = ""  # why it stopped; without a point, it becomes a note of the result
    # The evidence for `bound`, or for infeasibility.
    multipliers: Multipliers | None = field(default=None, repr=False)
    failed: bool = False  # an error or numerical trouble stopped the solver, so another is tried
    # Where a simplex solver ended, for a later `Request`.
    basis: Basis | None = field(default=None, repr=False)
    # Whatever helps the same solver to solve the program again, once rows are added at its end.
    waypoint: Any = field(default=None, repr=False)

    def replace(self, **changes: Any) -> Solution:
        """A copy with other values in some fields."""
        return replace(self, **changes)

    def restricted_to(self, program: Program) -> Solution:
        """This solution of an extension of `program`, in the terms of `program` itself."""
        if self.x is None:
            return self
        x = self.x[: program.size]
        duals = None if self.duals is None else self.duals[: program.rows]
        basis = self.basis and self.basis.fitted(program.size, program.rows)
        return replace(
            self, x=x, objective=program.objective(x), duals=duals, multipliers=None, basis=basis
        )
