"""The search for a certificate: its centre, its ranges, and how its state answers the loads."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from ...arrays import Floats
from ...program import Extension
from .certificate import NARROWEST, Certificate, secants
from .response import Equations, OutOfTimeError, Response

if TYPE_CHECKING:
    from ...solving import Clock, Context

# For each round, the share by which ranges are wider than what was reached.
MARGINS = (0.2, 0.1, 0.1, 0.05, 0.05, 0.02, 0.02, 0.01, 0.01, 0.005)
QUICK, FEW_ROUNDS = 280_000, 3  # With more entries than this, a round takes seconds.
# Prices of one scaled unit, where that of narrowing a load is about 1.
BEYOND_A_LIMIT, BEYOND_A_RANGE = 1e3, 1e-2
LEAST_GIVE, MOST_GIVE = 1e-9, 10.0
WORTHWHILE = 0.1  # the share of what is lacking that two rounds must gain


def first_try(equations: Equations, ends: Floats, box: Floats, clock: Clock) -> Certificate:
    """From the exact states at two ends. With room to spare, this is a proof already."""
    ends = np.where(np.isnan(equations.fixed), ends, equations.fixed)
    anchor = ends.mean(axis=0)
    anchor[equations.loads] = box.mean(axis=0)
    ranges = np.sort(ends[:, equations.curved], axis=0)
    more = (0.05 * np.ptp(ranges, axis=0) + NARROWEST) * equations.moving
    ranges += np.outer([-1, 1], more)
    give = equations.room(anchor).clip(LEAST_GIVE, MOST_GIVE)
    response = Response(equations, secants(ranges), give, clock)
    return Certificate(response, anchor, np.ptp(box, axis=0) / 2, ranges).settled()


def improve(certificate: Certificate, within: Floats | None, context: Context) -> Certificate:
    """The best certificate that holds, or else the last that was tried.

    Given limits `within` which the loads may lie, the box may be narrowed or moved.
    """
    if certificate.holds:
        return certificate
    equations = certificate.response.equations
    rounds = len(MARGINS) if equations.exact and equations.entries < QUICK else FEW_ROUNDS
    wish, best, least, history = certificate.box, None, np.inf, [np.inf, np.inf]
    for number, margin in enumerate(MARGINS[:rounds]):
        if context.clock.expired:
            break
        if (fitted := _fit(certificate, wish, within, BEYOND_A_RANGE, context)) is None:
            break
        free, lacking, prices = fitted
        certificate = free.reranged(margin)
        if closed := _fit(certificate, wish, within, BEYOND_A_LIMIT, context):
            if closed[0].holds and closed[1] < least:
                best, least = closed[:2]
            history.append(min(closed[1], history[-1]))
        stalled = number > 2 and history[-1] > (1 - WORTHWHILE) * history[-3]
        if least < 1e-6 or (stalled and (best or within is None)) or number + 1 == rounds:
            break
        with suppress(OutOfTimeError):
            certificate = certificate.resloped(_stiffer(free, prices) if lacking > 1e-6 else None)
    return best or certificate


def _fit(
    certificate: Certificate, wish: Floats, within: Floats | None, beyond: float, context: Context
) -> tuple[Certificate, float, Floats] | None:
    """The best centre and box, what they lack, and the price of each row's limits."""
    equations, program = certificate.response.equations, Extension()
    at = np.full(len(certificate.anchor), -1)
    middle, half = wish.mean(axis=0), np.ptp(wish, axis=0) / 2
    if within is None:
        at[equations.loads] = program.add_columns(len(middle), middle, middle)
        radius = program.add_columns(len(half), half, half)
    else:
        at[equations.loads] = program.add_columns(len(middle))
        radius = program.add_columns(len(half), 0, half)
        size = abs(equations.matrix[:, equations.loads]).max(axis=0).toarray().ravel()
        for end, sign in enumerate((-1, 1)):
            side = [(at[equations.loads], sign), (radius, 1)]
            program.add_rows(side, upper=sign * within[end])
            # Ever dearer, so that what is lacking is spread over the loads.
            cuts = [
                program.add_columns(len(half), 0, most, price * size)
                for price, most in ((1, 0.05 * half), (1.5, 0.2 * half), (2, half), (3, np.inf))
            ]
            program.add_rows([*side, *((cut, 1) for cut in cuts)], lower=sign * wish[end])
    embedded = certificate.embed(program, at, radius)
    slacks = np.append(
        program.add_columns(embedded.limit_rows.shape, 0, cost=BEYOND_A_LIMIT),
        program.add_columns(embedded.range_rows.shape, 0, cost=beyond),
    )
    rows = np.hstack([embedded.limit_rows.ravel(), embedded.range_rows.ravel()])
    built = program.build()
    signs = np.where(np.isfinite(built.row_upper[rows]), -1.0, 1.0)
    built = built.replace(
        matrix=built.matrix + sparse.csr_array((signs, (rows, slacks)), built.matrix.shape)
    )
    kept = built.binding_rows
    solution = context.solve(built.with_rows(kept))
    if solution.x is None or solution.duals is None:
        return None
    duals, prices = np.zeros(built.rows), np.zeros(len(equations.lower))
    duals[kept] = np.abs(solution.duals)
    prices[embedded.limited] = duals[embedded.limit_rows].sum(axis=0)
    ranged = slacks[embedded.limit_rows.size :]
    lacking = solution.objective - (beyond < 1) * beyond * solution.x[ranged].sum()
    return certificate.as_solved(embedded, solution.x), lacking, prices


def _stiffer(certificate: Certificate, prices: Floats) -> Floats:
    """A step of reweighted least squares towards the least Σ price·spread."""
    give, spread = certificate.response.give, certificate.spread.clip(min=1e-12)
    dear = prices > 1e-3 * prices.max()
    if not dear.any():
        return give
    wanted = np.log(spread[dear] / prices[dear] / give[dear])
    change = np.zeros(len(give))
    change[dear] = (1.5 * (wanted - wanted.max())).clip(min=-3) - 1
    return np.asarray((give * np.exp(change)).clip(LEAST_GIVE, MOST_GIVE))
