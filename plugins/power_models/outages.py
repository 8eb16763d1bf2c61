"""Lines that may be out, in DC flow."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from iegs_framework.arrays import Period
    from iegs_framework.modelling import Network


class Outages:
    """A line that is out carries nothing, and lets the angles at its ends part.

    No line carries more than all sources and phase shifters together. Two angles are joined by at
    most one line fewer than there are buses, or lie in islands that can be turned to meet, so they
    never need to differ by more than the widest angles of that many lines.
    """

    def __init__(self, power: Network, mw_per_degree: dict[str, float], scale: float) -> None:
        case, lines = power.case, power.case.table("lines")
        stiffness, shift = np.abs(list(mw_per_degree.values())), np.abs(lines["shift_deg"])
        sources = (
            np.abs(case.table("generators")["p_max_mw"]).sum()
            + case.table("wind_farms")["capacity_mw"].sum()
            + np.abs(case.over_time(case.table("loads"), "p_mw")).sum(axis=1).max()
        )
        most = np.minimum(lines["limit_mw"], sources + stiffness @ shift)
        limited = np.maximum(-lines["angle_min_deg"], lines["angle_max_deg"])
        widest = np.sort(np.minimum(most / stiffness + shift, limited))[::-1]
        self._power, self._most = power, dict(zip(lines.ids, most, strict=True))
        self._apart = float(widest[: len(power.nodes) - 1].sum() + shift.max(initial=0))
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
