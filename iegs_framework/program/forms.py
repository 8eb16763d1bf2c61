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
    terms, constant = affine
    values: Floats = sum(x[columns] * weights for columns, weights in terms) + constant
    return values


@dataclass(frozen=True)
class Curve:
    """weight·shape(argument). A separable law says that a sum of such curves is zero."""

    weight: ArrayLike
    shape: Literal["line", "square", "signed square"]
    argument: Sequence[Term]


@dataclass(frozen=True)
class ConeSurface:
    """A law as head = ‖tail‖, whose relaxation head ≥ ‖tail‖ is convex.

    It may hold only with the help of `binaries`, each 1 where its column in `signs` is positive.
    `effort` is what a start should keep small, so as to lie near the surface.
    """

    head: Affine
    tail: Sequence[Affine]
    effort: Sequence[Term]
    binaries: Ints = field(default_factory=lambda: np.zeros(0, np.intp))
    signs: Ints = field(default_factory=lambda: np.zeros(0, np.intp))
