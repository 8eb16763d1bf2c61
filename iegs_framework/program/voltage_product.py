"""The law of AC power flow in polar voltages."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..arrays import Floats, Ints
from .extension import Extension
from .law import Law


@dataclass(frozen=True, eq=False)
class VoltageProduct(Law):
    """real + j·imaginary = V_from·conj(V_to), for V = √square·exp(j·angle_gain·angle).

    Every AC flow is linear in these products. Only the angles may be scaled.
    """

    variables = ("real", "imaginary", "from_square", "to_square", "from_angle", "to_angle")
    equations = 2

    real: Ints  # the column of |V_from|·|V_to|·cos of the angle between them
    imaginary: Ints  # the column of the same with the sine
    from_square: Ints  # the column of |V_from|², in per unit
    to_square: Ints  # the column of |V_to|², in per unit
    from_angle: Ints  # the column of the voltage's angle at the from bus
    to_angle: Ints  # the column of that at the to bus
    angle_gain: Floats  # radians for one unit of those columns
    # A factor on the residuals, as a stiff line turns a small error into a large flow.
    weight: Floats

    def residual(self, x: Any) -> Any:
        if isinstance(x, np.ndarray):
            cos, sin, stack = np.cos, np.sin, np.append
        else:
            from casadi import cos, sin  # type: ignore[no-redef]
            from casadi import vertcat as stack  # type: ignore[no-redef]
        size = (x[self.from_square] * x[self.to_square]) ** 0.5
        across = (x[self.from_angle] - x[self.to_angle]) * self.angle_gain
        real, imaginary = x[self.real] - size * cos(across), x[self.imaginary] - size * sin(across)
        return stack(real * self.weight, imaginary * self.weight)

    def rescaled(self, scale: Floats) -> Self:
        return replace(self, angle_gain=self.angle_gain * scale[self.from_angle])

    def relax(self, extension: Extension) -> None:
        """real² + imaginary² ≤ from_square·to_square, which forgets the angles around loops."""
        extension.add_cones(
            ([(self.from_square, 0.5), (self.to_square, 0.5)], 0),
            ([(self.real, 1)], 0),
            ([(self.imaginary, 1)], 0),
            ([(self.from_square, 0.5), (self.to_square, -0.5)], 0),
        )
