"""The fixed-point test.

Write each v·|v| as slope·v plus a remainder. Given the remainders and the burn, the equations are
linear, and the holds pick one solution. If that keeps each v within the range for which its
remainder was bounded, whatever the remainders and the burn, then by Brouwer's theorem one choice of
remainders reproduces itself: an exact state. Nothing in a certificate is taken on trust; any
centre, slopes and holds make a valid test, and only good ones pass it.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from iegs_framework.arrays import Floats
from iegs_framework.verification import Residual

from .sweep import Sweep
from .system import System

BATCH = 300
LARGE, WIDEST = (
    5000,
    2500,
)  # unknowns, in all and in a period, between which dense blocks are faster


def enclose(system: System) -> Iterator[Residual]:
    """By how much each equation, limit and range can be missed over the whole box."""
    said = {what: np.array(values) for what, values in system.said.items()}
    low, high, swing = (np.array(system.limits[what]) for what in ("low", "high", "swing"))
    plain, squares = system.matrix(squared=False), system.matrix(squared=True)
    free, curved = np.isfinite(said["hold"]), abs(squares).sum(axis=0) > 0
    ranged = free & curved
    ends = np.where(ranged, [said["low"], said["high"]], said["centre"])
    slope = np.where(ranged, said["slope"], 0)
    least, most = np.where(curved, _remainders(ends[0], ends[1], slope), 0)
    linear = plain + squares @ sparse.diags_array(slope)
    constant = squares @ ((least + most) / 2)

    unit = sparse.diags_array(said["size"]).tocsc()[:, free]
    moves, equal = sparse.csr_array(linear @ unit), low == high
    holds = sparse.vstack([system.joint_holds(), sparse.diags_array(np.nan_to_num(said["hold"]))])
    stiffness = (holds @ unit).T @ (holds @ unit)
    binding = moves[equal]
    lengths = abs(binding).max(axis=1).toarray().ravel() if binding.nnz else np.zeros(equal.sum())
    shrink = sparse.diags_array(1 / np.where(lengths > 0, lengths, 1))
    redundancy = -1e-14 * sparse.eye_array(int(equal.sum()))
    stiffness = stiffness / max(stiffness.diagonal().max(initial=0), 1e-300)
    conditions = sparse.block_array(
        [[stiffness, (shrink @ binding).T], [shrink @ binding, redundancy]], format="csc"
    )
    period = np.append(np.flatnonzero(free), np.flatnonzero(equal)) % system.periods
    dense = len(period) > LARGE and len(period) <= WIDEST * system.periods
    try:
        factors = Sweep(conditions.tocsr(), period) if dense else splu(conditions)
    except (RuntimeError, np.linalg.LinAlgError):
        yield Residual("delivery_equations", ["certificate"], np.array([[np.nan]]))
        return

    def correction(errors: Floats) -> Floats:
        sides = np.vstack([np.zeros((free.sum(), errors.shape[1])), -(shrink @ errors[equal])])
        return np.asarray(factors.solve(sides)[: free.sum()])

    centre = said["centre"].copy()
    for _ in range(2):
        centre += unit @ correction((linear @ centre + constant - low)[:, None])[:, 0]

    causes = sparse.hstack(
        [
            sparse.diags_array(swing).tocsc()[:, swing != 0],
            (squares @ sparse.diags_array((most - least) / 2)).tocsc()[:, ranged],
        ],
        format="csc",
    )
    spread, stray = np.zeros(len(low)), np.zeros(len(centre))
    for first in range(0, causes.shape[1], BATCH):
        direct = causes[:, first : first + BATCH].toarray(order="C")
        change = correction(direct)
        spread += np.abs(direct + moves @ change).sum(axis=1)
        stray += unit @ np.abs(change).sum(axis=1)

    beyond = np.maximum(np.maximum(ends[0] - centre, centre - ends[1]) + stray, 0)
    # A remainder is bounded only within its range. However little lies beyond, it is charged here.
    steepest = np.abs(slope) + 2 * (np.abs(ends).max(axis=0) + beyond)
    spread += abs(squares) @ np.where(ranged, steepest * beyond, 0)
    value = linear @ centre + constant
    missed = np.maximum(np.maximum(low - value, value - high) + spread, 0)
    for law, ids, rows in system.groups:
        yield Residual(f"delivery_{law}", ids, missed[rows, None])
    beyond /= said["size"]
    for (_, id), columns in system.places.items():
        yield Residual("delivery_ranges", [id], np.where(ranged, beyond, 0)[columns, None])


def _remainders(low: Floats, high: Floats, slope: Floats) -> Floats:
    """The least and the most of v·|v| − slope·v: at an end, or where it turns."""
    candidates = [low, high, np.clip(slope / 2, low, high), np.clip(-slope / 2, low, high)]
    values = np.array([v * np.abs(v) - slope * v for v in candidates])
    return np.stack([values.min(axis=0), values.max(axis=0)])
