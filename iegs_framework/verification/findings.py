"""What a checker finds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats


@dataclass(frozen=True)
class Residual:
    """How far a law or limit is from holding."""

    law: str  # the name under which it is reported; of several with one name, the largest counts
    ids: Sequence[str]  # the elements, one for each column of `values`
    values: Floats  # periods by ids, relative to a typical size, and 0 where it holds
    decisive: bool = True  # if false, it is reported but cannot fail the verification


@dataclass(frozen=True)
class Cost:
    """Part of the cost, as a checker recomputes it."""

    kind: str  # the name under which the model added it; those of one kind are summed
    amount: float  # in money over the whole horizon
    always: bool = False  # if true, it counts even in a stage that leaves other kinds out


Finding = Residual | Cost  # what a checker yields: a `Residual` or a `Cost`


def outside(values: Floats, lower: ArrayLike, upper: ArrayLike, *, floor: ArrayLike) -> Floats:
    """How far values lie beyond their limits, relative to the limit or to `floor` if larger."""
    inside = np.clip(values, lower, upper)
    relative: Floats = np.abs(values - inside) / np.maximum(np.abs(inside), floor)
    return relative
