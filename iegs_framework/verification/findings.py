"""What a checker finds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats


@dataclass(frozen=True)
class Residual:
    """How far a law or limit is from holding: relative, as periods by ids, and 0 where it holds.

    One that is not `decisive` is reported, but cannot fail the verification.
    """

    law: str
    ids: Sequence[str]
    values: Floats
    decisive: bool = True


@dataclass(frozen=True)
class Cost:
    """Part of the cost over the whole horizon.

    A problem may leave some kinds out of a stage, but not one that counts `always`.
    """

    kind: str
    amount: float
    always: bool = False


Finding = Residual | Cost


def outside(values: Floats, lower: ArrayLike, upper: ArrayLike, *, floor: ArrayLike) -> Floats:
    """How far values lie beyond their limits, relative to the limit or to `floor` if larger."""
    inside = np.clip(values, lower, upper)
    relative: Floats = np.abs(values - inside) / np.maximum(np.abs(inside), floor)
    return relative
