"""A variable that is the square of another."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..arrays import Floats, Ints
from .extension import Extension
from .forms import ConeSurface, Curve
from .law import Law


@dataclass(frozen=True, eq=False)
class Square(Law):
    """square = (gain·root)², for a root with finite bounds."""

    variables = ("root", "square")

    root: Ints  # the column that is squared, for each equation
    square: Ints  # the column that equals the square
    # A factor on the root.
    gain: Floats = 1.0  # type: ignore[assignment]

    def residual(self, x: Any) -> Any:
        return (x[self.root] * self.gain) ** 2 - x[self.square]

    def rescaled(self, scale: Floats) -> Self:
        return replace(self, gain=self.gain * scale[self.root] / np.sqrt(scale[self.square]))

    def narrow(self, lower: Floats, upper: Floats) -> None:
        low, high = self.gain * lower[self.root], self.gain * upper[self.root]
        np.maximum.at(lower, self.square, np.clip(0, low, high) ** 2)
        np.minimum.at(upper, self.square, np.maximum(low**2, high**2))

    def relax(self, extension: Extension) -> None:
        surface = self.as_cone_surface(extension)
        extension.add_cones(surface.head, *surface.tail)

    def envelop(self, extension: Extension, near: Floats | None) -> None:
        """The chord above the parabola."""
        low, high = self.gain * extension.lower[self.root], self.gain * extension.upper[self.root]
        extension.add_rows(
            [(self.square, 1), (self.root, -self.gain * (low + high))], upper=-low * high
        )

    def as_cone_surface(self, extension: Extension) -> ConeSurface:
        return ConeSurface(
            head=([(self.square, 0.5)], 0.5),
            tail=[([(self.root, self.gain)], 0), ([(self.square, 0.5)], -0.5)],
            effort=[(self.square, 1)],
        )

    def as_curves(self) -> list[Curve]:
        return [
            Curve(self.gain**2, "square", [(self.root, 1)]),
            Curve(-1, "line", [(self.square, 1)]),
        ]
