"""Uncertainty sets as their plugins state them: by parameter name, in the parameters' units."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..arrays import Floats, Sparse
from ..program import Program


@dataclass(frozen=True)
class Deviations:
    """The worst of nominal + effect·ξ, over the points ξ of `choices`, which are bounded.

    Each effect has a row for each entry of its parameter, period by period, and a column for each
    choice. `shields` may name, for each choice, the (variable, key) of the plan that voids it.
    """

    choices: Program
    effects: Mapping[str, Sparse]
    shields: Sequence[tuple[str, object]] = ()


@dataclass(frozen=True)
class Scenarios:
    """The worst expectation over a few scenarios, each an array of periods by ids.

    The first columns of `distributions` are the probabilities that they may have.
    """

    values: Mapping[str, Floats]
    labels: Sequence[str]
    probabilities: Floats
    distributions: Program
    radius: float
