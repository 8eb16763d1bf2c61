"""Lower bounds and proofs of infeasibility from multipliers, whoever found them.

Any multipliers of the right signs give a function that is linear in the columns and nowhere above
the cost of a feasible point. Its least value over the columns' ranges is a bound. Laws and
integrality are ignored, which only relaxes.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..arrays import Flags, Floats, Sparse
from .program import Cones, Program
from .propagation import propagate
from .solution import Multipliers

# A reduced cost is zero if it is this small against the terms that cancel in it,
CANCELLED = 1e-11
# or this small against the largest cost, for a column whose coefficients sum to 1.
NOISE = 1e-13
# The share of its terms by which a sum in floating point may be off.
ROUNDING = 1e-15
# This many times a value away from it, a limit makes any error in its multiplier dear.
FAR_COLUMN, FAR_ROW = 1e3, 1e6
REPAIRS = 5


class Lagrangian:
    """For all programs that share the rows and cones of this one."""

    def __init__(self, program: Program) -> None:
        cones = program.cones
        stacked = sparse.vstack([program.matrix, cones.matrix], "csr") if cones else program.matrix
        self._columns = sparse.csr_array(stacked.T)
        self._sizes = abs(self._columns)
        self._norms = self._sizes.sum(axis=1)

    def bound(
        self, program: Program, given: Multipliers, enough: float = np.inf
    ) -> tuple[float, Multipliers]:
        """The best bound that these multipliers lead to, and those that give it.

        The dearer ways to improve it are tried only while it is below `enough`.
        """
        best = -np.inf, given
        for found in self._attempts(program, given):
            best = max(best, found, key=lambda pair: pair[0])
            if best[0] >= enough:
                break
        return best

    def refutes(self, program: Program, ray: Multipliers) -> bool:
        """Farkas's lemma: no point exists if a cost of nothing has a positive bound."""
        costless = program.with_linear_cost(np.zeros(program.size))
        return any(bound > 0 for bound, _ in self._attempts(costless, replace(ray, at=None)))

    def _attempts(
        self, program: Program, given: Multipliers
    ) -> Iterator[tuple[float, Multipliers]]:
        at = np.clip(0, program.lower, program.upper) if given.at is None else given.at
        y = given.rows if given.cones is None else np.append(given.rows, given.cones)
        if not (np.isfinite(y).all() and np.isfinite(at).all()):
            return
        tried = [(_admissible(program, y), at)]
        yield self._least(program, *tried[0])
        for _ in range(REPAIRS):
            if (repaired := self._repaired(program, *tried[-1])) is None:
                break
            tried.append(repaired)
            yield self._least(program, *repaired)
        if box := propagate(program.without_laws().continuous()):
            yield from (self._least(box, *one) for one in tried)

    def _reduced(
        self, program: Program, y: Floats, gradient: Floats
    ) -> tuple[Floats, Flags, Floats]:
        """The reduced costs, which of them count as zero, and the size of the terms in each."""
        reduced, slopes = gradient - self._columns @ y, np.abs(gradient)
        size = slopes.max(initial=0) or abs(_constants(program, y).sum())
        terms = slopes + self._sizes @ np.abs(y)
        return reduced, np.abs(reduced) <= CANCELLED * terms + NOISE * size * self._norms, terms

    def _least(self, program: Program, y: Floats, at: Floats) -> tuple[float, Multipliers]:
        curve = program.hessian @ at
        reduced, zero, terms = self._reduced(program, y, program.cost + curve)
        corner = np.where(reduced > 0, program.lower, program.upper)
        # What rounding leaves of a reduced cost is charged at the column's size, not at its limit.
        reach = np.abs(at) + 1
        corner = np.where(zero, np.minimum(np.maximum(corner, at - reach), at + reach), corner)
        proof = Multipliers(y[: program.rows], y[program.rows :] if program.cones else None, at)
        if not np.isfinite(corner).all():
            return -np.inf, proof
        constants = _constants(program, y)
        rounding = ROUNDING * (terms @ np.abs(corner) + np.abs(constants).sum())
        bound = reduced @ corner + constants.sum() + program.offset - curve @ at / 2 - rounding
        return float(bound) if np.isfinite(bound) else -np.inf, proof

    def _repaired(self, program: Program, y: Floats, at: Floats) -> tuple[Floats, Floats] | None:
        """The least change that clears each reduced cost that points to a far or absent limit.

        An inequality's multiplier moves in proportion to its size, and so keeps its sign.
        """
        from scipy.sparse.linalg import splu

        activity, rows = program.matrix @ at, y[: program.rows]
        side = np.where(rows > 0, program.row_lower, program.row_upper)
        idle = (np.abs(side - activity) > FAR_ROW * (np.abs(activity) + 1)) & (rows != 0)
        y = np.append(np.where(idle, 0, rows), y[program.rows :])
        reduced, zero, _ = self._reduced(program, y, program.cost + program.hessian @ at)
        reach = FAR_COLUMN * (np.abs(at) + 1)
        no_floor, no_ceiling = at - program.lower > reach, program.upper - at > reach
        wrong = np.where(reduced > 0, no_floor, no_ceiling)
        if not (wrong & ~zero).any():
            return (y, at) if idle.any() else None
        loose = np.flatnonzero(no_floor | no_ceiling)
        columns, freedom = self._columns[loose], _freedom(program, y)
        normal = columns @ freedom @ columns.T + program.hessian[loose][:, loose]
        spare = np.where(wrong, 0, np.abs(reduced))[loose]
        diagonal = normal.diagonal()
        normal += sparse.diags_array(spare + np.where(diagonal > 0, 1e-14 * diagonal, 1))
        try:
            factors = splu(
                normal.tocsc(),
                "MMD_AT_PLUS_A",
                diag_pivot_thresh=0,
                options={"SymmetricMode": True},
            )
        except RuntimeError:
            return None
        step = np.zeros(program.size)
        step[loose] = factors.solve(np.where(wrong, reduced, 0)[loose])
        if not np.isfinite(step).all():
            return None
        y = _admissible(program, y + freedom @ (self._columns.T @ step))
        return y, at - step * (program.hessian.diagonal() > 0)


def _admissible(program: Program, y: Floats) -> Floats:
    """No multiplier on a side that a row lacks, and each cone's within the cone."""
    rows = y[: program.rows]
    rows = np.where(np.isinf(np.where(rows > 0, program.row_lower, program.row_upper)), 0.0, rows)
    if not program.cones:
        return rows
    cones, heads = y[program.rows :].copy(), program.cones.heads
    squares = cones**2
    squares[heads] = 0
    cones[heads] = np.maximum(cones[heads], np.sqrt(np.add.reduceat(squares, heads)))
    return np.append(rows, cones)


def _constants(program: Program, y: Floats) -> Floats:
    rows = y[: program.rows]
    terms = rows * np.where(rows > 0, program.row_lower, np.where(rows < 0, program.row_upper, 0))
    return np.append(terms, -program.cones.offset * y[program.rows :]) if program.cones else terms


def _freedom(program: Program, y: Floats) -> Sparse:
    """How readily each multiplier moves."""
    sizes = np.abs(y[: program.rows])
    typical = np.abs(y).sum() / max(len(y), 1) or program.cost_scale
    rows = sparse.diags_array(sizes + typical * (program.row_lower == program.row_upper))
    if not program.cones:
        return sparse.csr_array(rows)
    return sparse.block_diag([rows, _arrow(program.cones, y[program.rows :])], "csr")


def _arrow(cones: Cones, z: Floats) -> Sparse:
    """Steps z∘w of the cones' Jordan product, which on a cone's surface stay along it."""
    heads, places = np.repeat(cones.heads, cones.sizes), np.arange(len(z))
    tails = sparse.csr_array((z * (places != heads), (heads, places)), (len(z), len(z)))
    return sparse.diags_array(z[heads]) + tails + tails.T
