"""Choosing the modes of a large gas network's valves, regulators and compressors.

Branching over a whole day's switches takes minutes, and a relaxation that is blind to pressure
drops chooses badly. So the exact model is solved with the switches loose. Each then takes the mode
that fits that point best, and the model is solved again with a rising price on what does not fit.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from iegs_framework.program import Extension, Program, columns_used, compacted, select

if TYPE_CHECKING:
    from collections.abc import Iterator

    from iegs_framework.arrays import Flags, Floats, Ints, Sparse
    from iegs_framework.solving import Context

    from .search import Search

# For a misfit of one typical flow or pressure, in typical costs.
PRICES = (0.01, 0.1, 1, 10, 100, 1000)
FITS = 5e-6  # for each switch: what a rough solve leaves of a misfit anyway
PROMISING = 0.2  # the share by which a relaxation may exceed the bound
MANY = 30  # switches, from which this is quicker than branching
AT_ONCE, SMALL_SOLVE_S = 100, 0.5  # switches in one small program, and its time


def _switches(program: Program) -> Flags:
    in_gas = np.zeros(program.size, bool)
    in_gas[program.tags.get("gas", [])] = True
    return in_gas & program.integer


def has_many_switches(program: Program) -> bool:
    return not program.is_convex and _switches(program).sum() >= MANY


def schedule_by_fitting(search: Search) -> None:
    """A bound with the switches loose, and a schedule in the modes that fit its point."""
    program, context, switches = search.program, search.context, _switches(search.program)
    loose = program.replace(integer=program.integer & ~switches)
    started, seconds = context.clock.elapsed, context.clock.seconds_left / 2
    if (x := search.relax(loose.relaxed(), "bounding the cost", seconds).x) is None:
        return
    others = np.flatnonzero(loose.integer)
    rest = program.fix(others, np.round(x[others]))

    def is_within(share: float, cost: float) -> bool:
        return cost - search.bound <= share * abs(search.bound)

    # Each branch's first mode is how it was drawn, open or working forwards, and often serves.
    drawn = np.where(switches, program.lower, x)
    seconds = max(context.clock.elapsed - started, 1)
    least = context.solve(rest.fix_integers(drawn).relaxed(), will_do=_at_once, seconds=seconds)
    if least.x is not None and is_within(PROMISING, least.objective):
        search.descend(
            least.x[: program.size], "solving with valves open and compressors working forwards"
        )
    if search.best.x is not None and (
        is_within(context.limits.gap / 4, search.best.objective) or not context.thorough
    ):
        return
    if not context.clock.expired:
        search.report("choosing the modes of valves and compressors")
        with context.limited_to(0.7 * context.clock.seconds_left):
            fitted = _fitting_modes(rest, x, context)
        search.descend(fitted, "solving the exact model in those modes")


def _at_once(_: Floats) -> bool:
    return True


def _fitting_modes(program: Program, start: Floats, context: Context) -> Floats:
    """A point with whole switches, which nearly obeys them. All integers must be switches."""

    def roughly(posed: Program, near: Floats) -> Floats:
        padded = np.append(near, np.zeros(posed.size - program.size))
        found = context.solve(posed, local=True, start=padded, will_do=_at_once).x
        return near if found is None else found[: program.size]

    rows, x = _mode_rows(program), roughly(program.continuous(), start)
    switches = np.flatnonzero(program.integer)
    for price in PRICES:
        x, misfit = _nearest_modes(program, x, context)
        if misfit < FITS * len(switches) or context.clock.expired:
            return x
        x = roughly(
            _giving(program, rows, price * program.cost_scale).fix(switches, x[switches]), x
        )
    return _nearest_modes(program, x, context)[0]


def _mode_rows(program: Program) -> Flags:
    """The rows in which a switch waives a limit."""
    sizes = abs(program.matrix)
    rows: Flags = (sizes @ program.integer > 0) & (sizes @ ~program.integer > 0)
    return rows


def _giving(program: Program, rows: Flags, price: float) -> Program:
    """These rows may be broken at a price for each unit of their largest continuous column."""
    units = abs(program.matrix * ~program.integer).max(axis=1).toarray().ravel()
    extension, parts = Extension(program), [program.matrix]
    for sign, side in ((1, program.row_lower), (-1, program.row_upper)):
        own = np.flatnonzero(rows & np.isfinite(side))
        extension.add_columns(len(own), lower=0, cost=price)
        weights = sign * np.where(units > 0, units, 1)[own]
        parts.append(
            sparse.csr_array((weights, (own, np.arange(len(own)))), (program.rows, len(own)))
        )
    return extension.build().replace(matrix=sparse.hstack(parts, "csr"))


def _nearest_modes(program: Program, x: Floats, context: Context) -> tuple[Floats, float]:
    """The point in the modes that it breaks least, with each branch's flow shared out anew."""
    linear = program.without_laws().replace(cones=None)
    own = columns_used(linear.with_rows(_mode_rows(program))) | program.integer
    own &= ~columns_used(program.with_rows(np.zeros(0, np.intp)))
    near = select(linear, touching=own)
    sizes = abs(near.matrix)
    x, misfit = x.copy(), 0.0
    for columns in _batches(sizes, own, program.integer):
        inside = np.isin(np.arange(program.size), columns)
        part = select(near, touching=inside)
        used = np.flatnonzero(columns_used(part) | inside)
        small = compacted(part, used)
        small = small.replace(integer=program.integer[used])
        rows, held = _mode_rows(small), np.flatnonzero(~inside[used])
        # The point is rough, so the other rows are only kept as well as it keeps them.
        now = small.matrix @ x[used]
        kept = rows | (abs(small.matrix) @ small.integer > 0)
        small = small.replace(
            row_lower=np.where(kept, small.row_lower, np.minimum(small.row_lower, now)),
            row_upper=np.where(kept, small.row_upper, np.maximum(small.row_upper, now)),
        )
        posed = _giving(small, rows, 1.0).fix(held, x[used][held])
        found = context.solve(posed, gap=0.05, seconds=SMALL_SOLVE_S)
        if found.x is not None:
            x[used], misfit = found.x[: len(used)], misfit + found.objective
    return np.where(program.integer, np.round(x), x), misfit


def _batches(sizes: Sparse, own: Flags, integer: Flags) -> Iterator[Ints]:
    """Sets of columns that share no row with one another."""
    from scipy.sparse.csgraph import connected_components

    columns = np.flatnonzero(own)
    count, labels = connected_components(sizes[:, columns].T @ sizes[:, columns], directed=False)
    batch = (np.cumsum(np.bincount(labels, integer[columns], count)) // AT_ONCE)[labels]
    for number in np.unique(batch):
        yield columns[batch == number]
