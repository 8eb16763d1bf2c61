"""Uncertainty sets as their plugins state them: by parameter name, in the parameters' units."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..arrays import Floats, Sparse
from ..program import Program


@dataclass(frozen=True)
class Deviations:
    """The worst of nominal + effect·ξ, over the points ξ of `choices`."""

    choices: Program  # a program with bounded columns, whose feasible points are the set
    # By parameter, a matrix with a row for each of its entries, period by period, and a column for
    # each choice.
    effects: Mapping[str, Sparse]
    # If given, for each choice the (variable, key) of the plan that voids it.
    shields: Sequence[tuple[str, object]] = ()


@dataclass(frozen=True)
class Scenarios:
    """The worst expectation over a few scenarios, whose probabilities are not quite known."""

    values: Mapping[str, Floats]  # by parameter, an array of scenarios by periods by ids
    labels: Sequence[str]  # what the summary calls each scenario
    probabilities: Floats  # the nominal probability of each
    distributions: Program  # its first columns are the probabilities that they may have
    radius: float  # how far those may be from the nominal ones, for the summary
