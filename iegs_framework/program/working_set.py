"""The small part of a large program that decides its optimum.

Leaving rows out only relaxes a program. A column that is left out stays at its lower bound, which
is right as long as its reduced cost is not negative.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..arrays import Flags, Floats, Ints
from .elimination import Elimination
from .parts import nonlinear_columns, tagged
from .program import FEASIBLE, SELDOM, Program
from .solution import Basis, Multipliers, Solution

BROKEN = FEASIBLE / 10
FIRST_LIMITS = 150
CHEAPER = 1e-7  # a reduced cost that counts, in typical costs


class WorkingSet:
    """Its *limits* are the program's rows, and then the bounds of each eliminated column."""

    def __init__(self, program: Program, elimination: Elimination, *, every_column: bool) -> None:
        self._program, self._elimination = program, elimination
        self._states = states = np.flatnonzero(elimination.columns)
        picks = sparse.eye_array(program.size, format="csr")[states]
        self._limits = sparse.vstack([program.matrix, picks], "csr")
        self._lower = np.append(program.row_lower, program.lower[states])
        self._upper = np.append(program.row_upper, program.upper[states])
        self._sizes, curved = abs(self._limits), nonlinear_columns(program)
        self._open = ~np.append(elimination.rows, np.zeros(len(states), bool))
        self._open &= np.isfinite(self._lower) | np.isfinite(self._upper)

        free = (program.lower < program.upper) & ~elimination.columns
        feeding = abs(program.matrix[elimination.rows]).sum(axis=0) > 0
        seldom = tagged(program, SELDOM) & feeding & np.isfinite(program.lower) & ~program.integer
        self._waiting: Flags = seldom & free & ~curved & (not every_column)
        self._kept: Flags = (free | curved) & ~self._waiting
        # A row such as a ramp can wait too: without it, its columns are still bounded.
        boxed = np.isfinite(program.upper - program.lower) & ~program.integer & ~curved
        on_grid = self._sizes @ elimination.columns > 0
        may_wait = on_grid | (self._sizes @ (free & ~(boxed & feeding)) == 0)
        may_wait &= (
            self._sizes @ (free & np.isinf(program.upper - program.lower) & (program.cost != 0))
            == 0
        )
        self._dense = on_grid

        self._held = np.zeros(0, np.intp)
        self._matrix, self._constants = sparse.csr_array((0, program.size)), np.zeros(0)
        self._hold(np.flatnonzero(self._open & (~may_wait | (self._lower == self._upper))))

    @property
    def is_relaxation(self) -> bool:
        return not self._waiting.any()

    @property
    def entries(self) -> int:
        return int(self._kept[self._matrix.indices].sum())

    def part(self) -> Program:
        program, kept = self._program, np.flatnonzero(self._kept)
        rest = np.where(self._kept | self._elimination.columns, 0, program.lower)
        shift, at = self._constants + self._matrix @ rest, np.cumsum(self._kept) - 1
        return Program(
            program.lower[kept],
            program.upper[kept],
            program.integer[kept],
            (program.cost + program.hessian @ rest)[kept],
            program.hessian[kept][:, kept],
            program.objective(rest),
            self._matrix[:, kept],
            self._lower[self._held] - shift,
            self._upper[self._held] - shift,
            program.cones and replace(program.cones, matrix=program.cones.matrix[:, kept]),
            tuple(law.moved(at) for law in program.laws),
            tuple(replace(smooth, columns=at[smooth.columns]) for smooth in program.smooth),
        )

    def point(self, in_part: Floats) -> Floats:
        x = np.where(self._elimination.columns, 0, self._program.lower)
        x[self._kept] = in_part
        return self._elimination.completed(x)

    def point_in_part(self, x: Floats | None) -> Floats | None:
        return None if x is None else x[self._kept]

    def basis_in_part(self, basis: Basis | None) -> Basis | None:
        return basis and Basis(basis.columns[self._kept], self._statuses(basis)[self._held])

    def whole(self, solution: Solution) -> Solution:
        """A solution of the part, with every column's value and every row's multiplier."""
        x, duals, proof = solution.x, solution.duals, solution.multipliers
        if proof:
            at = None if proof.at is None else self.point(proof.at)
            proof = Multipliers(self._multipliers(proof.rows), proof.cones, at)
        return solution.replace(
            x=None if x is None else self.point(x),
            duals=None if duals is None else self._multipliers(duals),
            multipliers=proof,
            basis=solution.basis and self._basis(solution.basis),
        )

    def follow(self, basis: Basis) -> None:
        """Bring in what mattered at the end of a similar solve."""
        self._take(basis.columns != Basis.LOWER)
        self._hold(np.flatnonzero(self._open & (self._statuses(basis) != Basis.BASIC)))

    def surround(self, x: Floats, margin: float) -> None:
        """Bring in what is used at a point, or is within this share of its limit."""
        values = self._limits @ x
        room = np.minimum(values - self._lower, self._upper - values)
        self._take(x > self._program.lower + 1e-5)
        self._hold(np.flatnonzero(self._open & (np.abs(room) <= margin * np.abs(values) + BROKEN)))

    def add_broken(self, x: Floats) -> bool:
        """Bring in the limits that a point breaks. Of the grid's, a few often mend the others."""
        excess = self._excess(x)
        broken = np.flatnonzero(excess)
        dense, thin = broken[self._dense[broken]], broken[~self._dense[broken]]
        most = max(FIRST_LIMITS, int(self._dense[self._held].sum()))
        # A ramp that is brought in pushes the change into the periods beside it.
        beside = self._open & ~self._dense & (self._sizes @ self._sizes[thin].sum(axis=0) > 0)
        self._hold(np.union1d(dense[np.argsort(-excess[dense])[:most]], np.flatnonzero(beside)))
        self._hold(thin[self._open[thin]])
        return bool(len(broken))

    def breaks_more(self, x: Floats) -> bool:
        """Whether a point breaks a limit that is left out."""
        return bool(self._excess(x).any())

    def overload(self, x: Floats) -> float:
        """The largest share by which a point breaks a limit of the grid that is left out."""
        return float(self._excess(x)[self._dense].max(initial=0))

    def add_cheaper(self, x: Floats, duals: Floats) -> bool:
        """Bring in the columns that would lower the cost."""
        program = self._program
        reduced = program.cost + program.hessian @ x - duals @ program.matrix
        return self._take(reduced < -CHEAPER * program.cost_scale)

    def add_every_column(self) -> bool:
        return self._take(self._waiting)

    def _excess(self, x: Floats) -> Floats:
        """By what share a point breaks each limit that is left out."""
        values = self._limits @ x
        excess = np.maximum(self._lower - values, values - self._upper).clip(min=0)
        return np.where(
            self._open & (excess > BROKEN), excess / (np.abs(values) + excess + BROKEN), 0
        )

    def _take(self, columns: Flags) -> bool:
        new = columns & self._waiting
        self._waiting, self._kept = self._waiting & ~new, self._kept | new
        return bool(new.any())

    def _hold(self, limits: Ints) -> None:
        if len(limits):
            matrix, constants = self._elimination.substituted(self._limits[limits])
            self._matrix = sparse.vstack([self._matrix, matrix], "csr")
            self._constants = np.append(self._constants, constants)
            self._held, self._open[limits] = np.append(self._held, limits), False

    def _multipliers(self, part: Floats) -> Floats:
        of_limits = np.zeros(len(self._lower))
        of_limits[self._held] = part
        eliminated = self._elimination.multipliers(-(of_limits @ self._limits))
        return of_limits[: self._program.rows] + eliminated

    def _statuses(self, basis: Basis) -> Ints:
        return np.append(basis.rows, basis.columns[self._states])

    def _basis(self, part: Basis) -> Basis:
        program = self._program
        limits = np.full(len(self._lower), Basis.BASIC)
        limits[self._held] = part.rows
        columns = np.full(program.size, Basis.LOWER)
        columns[self._kept], columns[self._states] = part.columns, limits[program.rows :]
        return Basis(columns, np.where(self._elimination.rows, Basis.LOWER, limits[: program.rows]))
