"""The side block's equations, and how its state answers a change of its loads."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from ...arrays import Flags, Floats, Ints, Sparse
from ...program import Curve, Law, Program, Symbolic, columns_used
from .chain import Chain

if TYPE_CHECKING:
    from ...solving import Clock

# Keeps redundant equations, as around a loop of open valves, from making the factors singular.
SLACKNESS = 1e-14
AT_ONCE = 256  # right-hand sides
SLOW = 2_000_000  # entries, from which a response takes a while


class OutOfTimeError(Exception):
    """The clock ran out in the middle of a large response."""


@dataclass(frozen=True, eq=False)
class Equations:
    """lower ≤ matrix·x + bending·(v·|v|) ≤ upper, where v are the columns `curved` of x.

    The last rows are the bounds of the columns `state`. Unless `exact`, some constraints did not
    have this form, and tangents stand in for them.
    """

    matrix: Sparse
    bending: Sparse
    lower: Floats
    upper: Floats
    precision: Floats  # of each row: how many times its errors count
    state: Ints
    period: Ints  # of each of those
    loads: Ints
    curved: Ints
    fixed: Floats  # the value of each of the block's other columns, and elsewhere NaN
    exact: bool

    @classmethod
    def of(cls, part: Program, own: Flags, loads: Ints, point: Floats, period: Ints) -> Equations:
        """`part` decides the columns `own`. Its switches stay as they are in `point`."""
        switches = np.flatnonzero(part.integer & own)
        part = part.fix(switches, np.round(point[switches])).simplified()
        part = part.with_rows(part.binding_rows)
        state = np.flatnonzero(own & columns_used(part) & (part.lower < part.upper))
        fixed = np.where(own & (part.lower == part.upper), part.lower, np.nan)
        laws = [law for law in part.laws if _is_of_signed_squares(law, part, own)]
        rest = part.replace(laws=tuple(law for law in part.laws if law not in laws))
        if not (exact := rest.is_convex and not rest.cones):
            part = _with_tangents(rest, point)
        straight, bent, precision = _rows_of(laws, part.size)
        curved, zeros = np.unique(bent.indices), np.zeros(len(precision))
        bounds = sparse.eye_array(part.size, format="csr")[state]
        bending = [part.matrix[:, curved] * 0, bent[:, curved], bounds[:, curved] * 0]
        return cls(
            sparse.vstack([part.matrix, straight, bounds], "csr"),
            sparse.vstack(bending, "csr"),
            np.concatenate([part.row_lower, zeros, part.lower[state]]),
            np.concatenate([part.row_upper, zeros, part.upper[state]]),
            np.concatenate([np.ones(part.rows), precision, np.ones(len(state))]),
            state,
            period[state],
            loads,
            curved,
            fixed,
            exact,
        )

    @property
    def equal(self) -> Flags:
        return np.asarray(self.lower == self.upper)

    @property
    def entries(self) -> int:
        """In the dense table of what each load and each remainder does to each limit."""
        return int((~self.equal).sum()) * (len(self.loads) + len(self.curved))

    @property
    def moving(self) -> Flags:
        """Which of the curved columns are not fixed."""
        return np.isin(self.curved, self.state)

    @property
    def moving_rows(self) -> Ints:
        """The rows that are the bounds of those."""
        first = len(self.lower) - len(self.state)
        return first + np.searchsorted(self.state, self.curved[self.moving])

    def room(self, point: Floats) -> Floats:
        """How far each row's linear part is from its nearer limit."""
        value = self.matrix @ point
        return np.asarray(np.minimum(value - self.lower, self.upper - value))


class Response:
    """The equations with each v·|v| as slope·v plus a remainder, solved for the state.

    Many states would do, as wells and compressors may share a change. This one moves each limited
    row as little as its `give` asks: it has the least Σ change² / give.
    """

    def __init__(self, equations: Equations, slopes: Floats, give: Floats, clock: Clock) -> None:
        self.equations, self.slopes, self.give, self.clock = equations, slopes, give, clock
        picks = sparse.eye_array(equations.matrix.shape[1], format="csr")[equations.curved]
        self.matrix = sparse.csr_array(
            equations.matrix + equations.bending @ sparse.diags_array(slopes) @ picks
        )
        self._equal, self._by_state = equations.equal, self.matrix[:, equations.state]
        weights = np.sqrt(give[~self._equal].min(initial=1) / give[~self._equal])
        self.holds = sparse.csr_array(sparse.diags_array(weights) @ self._by_state[~self._equal])
        binding = self._by_state[self._equal]
        slackness = -SLACKNESS * sparse.eye_array(binding.shape[0])
        conditions = [[self.holds.T @ self.holds, binding.T], [binding, slackness]]
        self._factors = _factored(sparse.block_array(conditions, format="csr"), binding, equations)
        # What one unit of each load does to each limit, and each remainder by its size.
        self.by_load, self._missed_by_load = self._effects(self.matrix[:, equations.loads])
        self._by_remainder, self._missed_by_remainder = self._effects(equations.bending)
        np.abs(self._by_remainder, out=self._by_remainder)

    def spread(self, radius: Floats, widths: Floats) -> Floats:
        """How far each row can move, while loads and remainders move by at most so much."""
        spread = np.empty(len(self._equal))
        spread[~self._equal] = np.abs(self.by_load) @ radius + self._by_remainder @ widths
        missed = self._missed_by_load @ radius.astype(np.float32)
        missed += self._missed_by_remainder @ widths.astype(np.float32)
        spread[self._equal] = 1.01 * missed  # Far more than single precision can lose.
        return spread

    def balanced(self, point: Floats, remainders: Floats) -> Floats:
        """The point with its state moved so that the equations hold, given the remainders."""
        equations, point = self.equations, point.copy()
        for _ in range(2):  # The second step takes up the rounding of the first.
            errors = self.matrix @ point + equations.bending @ remainders - equations.lower
            point[equations.state] += self._moves(errors[self._equal, None])[:, 0]
        return point

    def _moves(self, errors: Floats) -> Floats:
        count = len(self.equations.state)
        sides = np.zeros((count + len(errors), errors.shape[1]))
        sides[count:] = -errors
        return np.asarray(self._factors.solve(sides)[:count])

    def _effects(self, causes: Sparse) -> tuple[Floats, Floats]:
        """On the limits, and by its size on the equations, where little but rounding is left."""
        equal, count = self._equal, causes.shape[1]
        on_limits, on_equations = (sparse.csc_array(causes[rows]) for rows in (~equal, equal))
        limits, equations = self._by_state[~equal], self._by_state[equal]
        effects = np.empty((limits.shape[0], count))
        missed = np.empty((equations.shape[0], count), np.float32)
        for first in range(0, count, AT_ONCE):
            if self.equations.entries > SLOW and self.clock.expired:
                raise OutOfTimeError
            some = slice(first, first + AT_ONCE)
            errors = on_equations[:, some].toarray(order="C")
            moves = self._moves(errors)
            effects[:, some] = limits @ moves + on_limits[:, some].toarray(order="C")
            missed[:, some] = np.abs(errors + equations @ moves)
        return effects, missed


def _factored(conditions: Sparse, binding: Sparse, equations: Equations) -> Any:
    from scipy.sparse.linalg import splu  # Most runs never get here.

    if equations.entries > SLOW:
        entries, own = binding.tocoo(), equations.period
        latest = np.zeros(binding.shape[0], np.intp)
        np.maximum.at(latest, entries.row, own[entries.col])
        if Chain.suits(conditions, period := np.append(own, latest)):
            return Chain(conditions, period)
    return splu(sparse.csc_array(conditions))


def _is_of_signed_squares(law: Law, part: Program, own: Flags) -> bool:
    def fits(curve: Curve) -> bool:
        (columns, weight), *others = curve.argument
        unsigned = curve.shape == "square" and (part.lower[columns] < 0).any()
        plain = not others and np.all(np.equal(weight, 1)) and own[columns].all()
        return bool(plain and not unsigned)

    return (curves := law.as_curves()) is not None and all(map(fits, curves))


def _rows_of(laws: list[Law], size: int) -> tuple[Sparse, Sparse, Floats]:
    """The laws' linear and curved parts. A row is as precise as its weakest term needs."""
    straight, bent = [sparse.csr_array((0, size))], [sparse.csr_array((0, size))]
    precision = [np.zeros(0)]
    for law in laws:
        rows, weakest = np.arange(len(law)), np.ones(len(law))
        parts = [sparse.csr_array((len(law), size)) for _ in range(2)]
        for curve in law.as_curves() or ():
            weight = np.broadcast_to(np.asarray(curve.weight, float), len(law))
            places = rows, curve.argument[0][0]
            parts[curve.shape != "line"] += sparse.csr_array((weight, places), (len(law), size))
            weakest = np.minimum(weakest, np.abs(weight))
        straight.append(parts[0])
        bent.append(parts[1])
        precision.append(1 / weakest.clip(min=1e-5))
    return sparse.vstack(straight, "csr"), sparse.vstack(bent, "csr"), np.concatenate(precision)


def _with_tangents(part: Program, point: Floats) -> Program:
    symbolic = Symbolic.of(part)
    values, jacobian = symbolic.linearisation()(point)
    shift = jacobian @ point - values
    return part.replace(
        matrix=jacobian, row_lower=symbolic.lower + shift, row_upper=symbolic.upper + shift
    )
