"""The two shapes in which a law can offer itself to the thesis's methods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints
from .extension import Term

# Terms and a constant: one affine expression for each equation of a law.
Affine = tuple[Sequence[Term], Any]


def evaluate(affine: Affine, x: Floats) -> Floats:
    """The value at `x` of an affine form: ([(columns, weights), …], constant)."""
    terms, constant = affine
    values: Floats = sum(x[columns] * weights for columns, weights in terms) + constant
    return values


@dataclass(frozen=True)
class Curve:
    """weight·shape(argument). A separable law says that a sum of such curves is zero."""

    weight: ArrayLike  # a number, or one for each equation
    shape: Literal["line", "square", "signed square"]  # of the argument a: a itself, a², or a·|a|
    argument: Sequence[Term]  # a sum of terms (columns, weights)


@dataclass(frozen=True)
class ConeSurface:
    """A law as head = ‖tail‖, whose relaxation head ≥ ‖tail‖ is convex."""

    head: Affine  # one affine form, (terms, constant), with an entry for each equation
    tail: Sequence[Affine]  # the affine forms under the norm
    effort: Sequence[Term]  # what a start should keep small, so as to lie near the surface
    # The columns of any switches without which the form does not hold.
    binaries: Ints = field(default_factory=lambda: np.zeros(0, np.intp))
    # For each binary, the column that is positive where it is 1.
    signs: Ints = field(default_factory=lambda: np.zeros(0, np.intp))
