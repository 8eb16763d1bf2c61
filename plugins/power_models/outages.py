"""Lines that may be out, in DC flow."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .flow_bounds import most_flows

if TYPE_CHECKING:
    from iegs_framework.arrays import Period
    from iegs_framework.modelling import Network

    from .angles import Grid


class Outages:
    """A line that is out carries nothing, and lets the angles at its ends part.

    Two angles are joined by at most one line fewer than there are buses, or are so joined to two
    held angles, or lie in islands that can be turned to meet. So they never need to differ by more
    than the widest angles of that many lines, and the spread of the held ones.
    """

    def __init__(self, power: Network, grid: Grid, scale: float) -> None:
        lines, stiffness, shift = (
            power.case.table("lines"),
            grid.mw_per_degree,
            np.abs(grid.loop_shift),
        )
        allowed = np.abs([lines["angle_min_deg"], lines["angle_max_deg"]] - lines["shift_deg"])
        most = most_flows(power, stiffness, shift, allowed.max(axis=0))
        widest = np.where(np.isfinite(allowed), allowed, 0).max(axis=0)
        np.divide(most, np.abs(stiffness), out=widest, where=stiffness != 0)
        path = np.sort(widest + shift)[::-1][: len(power.nodes) - 1].sum()
        spread = np.ptp([0, *grid.also_held.values()])
        self._power, self._most = power, dict(zip(lines.ids, most, strict=True))
        self._apart = float(path + spread + shift.max(initial=0))
        self._parting = power.variable("lines.parting_deg", lines.ids, scale=scale, report=False)

    def parting(self, line: Any, t: Period) -> Any:
        """The part of the angle across a line that drives no flow."""
        power, key = self._power, (line.id, t)
        available, flow = power["lines.available"][key], power["lines.p_mw"][key]
        for way, sign in (("forward", 1), ("backward", -1)):
            power.constrain(
                f"lines.out_{way}", *key, sign * flow <= self._most[line.id] * available
            )
            power.constrain(
                f"lines.part_{way}",
                *key,
                sign * self._parting[key] <= self._apart * (1 - available),
            )
        return self._parting[key]
