"""The law that ties a line's current to its flows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..arrays import Floats, Ints
from .extension import Extension
from .forms import ConeSurface, Curve
from .law import Law


@dataclass(frozen=True, eq=False)
class BranchFlow(Law):
    """(p_gain·p)² + (q_gain·q)² = voltage·current, for the squared voltage and squared current."""

    variables = ("p", "q", "voltage", "current")

    p: Ints  # the column of the active power that enters each line's impedance
    q: Ints  # the column of the reactive power there
    voltage: Ints  # the column of the squared voltage at that end
    current: Ints  # the column of the squared current
    p_gain: Floats  # a factor on `p`, for a transformer's tap and for scaling
    q_gain: Floats  # the same for `q`

    def residual(self, x: Any) -> Any:
        apparent = (x[self.p] * self.p_gain) ** 2 + (x[self.q] * self.q_gain) ** 2
        return apparent - x[self.voltage] * x[self.current]

    def rescaled(self, scale: Floats) -> Self:
        root = np.sqrt(scale[self.voltage] * scale[self.current])
        p_gain, q_gain = self.p_gain * scale[self.p] / root, self.q_gain * scale[self.q] / root
        return replace(self, p_gain=p_gain, q_gain=q_gain)

    def narrow(self, lower: Floats, upper: Floats) -> None:
        reach = np.sqrt(upper[self.voltage] * upper[self.current])
        most = np.zeros(len(self))
        for columns, gain in ((self.p, self.p_gain), (self.q, self.q_gain)):
            np.maximum.at(lower, columns, -reach / gain)
            np.minimum.at(upper, columns, reach / gain)
            most += (gain * np.maximum(-lower[columns], upper[columns])) ** 2
        charged = lower[self.voltage] > 0
        np.minimum.at(upper, self.current[charged], most[charged] / lower[self.voltage[charged]])

    def relax(self, extension: Extension) -> None:
        surface = self.as_cone_surface(extension)
        extension.add_cones(surface.head, *surface.tail)

    def envelop(self, extension: Extension, near: Floats | None) -> None:
        """The other side of the cone: voltage·current is at most the chords over the squares."""
        lower, upper = extension.lower, extension.upper
        bounded = np.isfinite(upper[self.columns] - lower[self.columns]).all(axis=1)
        if not bounded.all():
            self.where(np.flatnonzero(bounded)).envelop(extension, near)
            return
        chords, constant = [], np.zeros(len(self))
        for columns, gain in ((self.p, self.p_gain), (self.q, self.q_gain)):
            chords.append((columns, gain**2 * (lower[columns] + upper[columns])))
            constant -= gain**2 * lower[columns] * upper[columns]
        for corner in (lower, upper):
            voltage, current = corner[self.voltage], corner[self.current]
            plane = [(self.current, -voltage), (self.voltage, -current)]
            extension.add_rows([*chords, *plane], lower=-constant - voltage * current)

    def as_cone_surface(self, extension: Extension) -> ConeSurface:
        return ConeSurface(
            head=([(self.voltage, 0.5), (self.current, 0.5)], 0),
            tail=[
                ([(self.p, self.p_gain)], 0),
                ([(self.q, self.q_gain)], 0),
                ([(self.voltage, 0.5), (self.current, -0.5)], 0),
            ],
            effort=[(self.current, 1)],
        )

    def as_curves(self) -> list[Curve]:
        return [
            Curve(self.p_gain**2, "square", [(self.p, 1)]),
            Curve(self.q_gain**2, "square", [(self.q, 1)]),
            Curve(-0.25, "square", [(self.voltage, 1), (self.current, 1)]),
            Curve(0.25, "square", [(self.voltage, 1), (self.current, -1)]),
        ]
