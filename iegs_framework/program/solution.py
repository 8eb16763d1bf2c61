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
    INFEASIBLE = "infeasible"  # proven
    UNBOUNDED = "unbounded"
    NOTHING = "nothing"  # no point and no proof


@dataclass(frozen=True, eq=False)
class Multipliers:
    """The evidence for a convex program's bound, or the Farkas ray that shows it infeasible.

    `rows` are positive at lower sides, as duals are. `cones` has one for each entry of each cone,
    and lies in the cones. The cost is linearised `at` a point, by default the solution's.
    """

    rows: Floats
    cones: Floats | None = None
    at: Floats | None = None


@dataclass(frozen=True, eq=False)
class Basis:
    """Where a simplex solver ended: each column and row is `BASIC`, or at one of its sides."""

    LOWER: ClassVar[int] = 0
    BASIC: ClassVar[int] = 1
    UPPER: ClassVar[int] = 2

    columns: Ints
    rows: Ints

    def fitted(self, size: int, rows: int) -> Basis:
        """Cut to these sizes, or with more columns at their lower sides and more rows slack."""
        return Basis(
            np.append(self.columns, np.full(max(size - len(self.columns), 0), self.LOWER))[:size],
            np.append(self.rows, np.full(max(rows - len(self.rows), 0), self.BASIC))[:rows],
        )


@dataclass(frozen=True, eq=False)
class Solution:
    """`bound` is proven. `duals` are the objective's derivatives by the rows' bounds.

    A solver's bound is recomputed from its `multipliers`, or else from its duals. It sets `failed`
    if an error or numerical trouble stopped it, and another solver is then tried.
    """

    outcome: Outcome
    x: Floats | None = field(default=None, repr=False)
    objective: float = np.inf
    bound: float = -np.inf
    duals: Floats | None = field(default=None, repr=False)
    message: str = ""
    multipliers: Multipliers | None = field(default=None, repr=False)
    failed: bool = False
    basis: Basis | None = field(default=None, repr=False)
    # Whatever helps the same solver to solve the program again, once rows are added at its end.
    waypoint: Any = field(default=None, repr=False)

    def replace(self, **changes: Any) -> Solution:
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
