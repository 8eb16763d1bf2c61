"""Lines that may be out, in DC flow."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .flow_bounds import most_flows
from .screening import limit_partings

if TYPE_CHECKING:
    from iegs_framework.modelling import Network

    from .angles import Grid


def add_outages(power: Network, grid: Grid, scale: float) -> None:
    """A line that is out carries nothing, and lets the angles at its ends part.

    Two angles are joined by at most one line fewer than there are buses, or are so joined to two
    held angles, or lie in islands that can be turned to meet. So they never need to differ by more
    than the widest angles of that many lines, and the spread of the held ones.
    """
    lines, stiffness, shift = power.case.table("lines"), grid.mw_per_degree, np.abs(grid.loop_shift)
    limits = [power.case.by_period(lines, f"angle_{end}_deg") for end in ("min", "max")]
    allowed = np.abs(np.vstack(limits) - lines["shift_deg"])
    most = most_flows(power, stiffness, shift, allowed.max(axis=0))
    widest = np.where(np.isfinite(allowed), allowed, 0).max(axis=0)
    np.divide(most, np.abs(stiffness), out=widest, where=stiffness != 0)
    path = np.sort(widest + shift)[::-1][: len(power.nodes) - 1].sum()
    spread = np.ptp([0, *grid.also_held.values()])
    apart, ids = float(path + spread + shift.max(initial=0)), lines.ids
    power.variable("lines.parting_deg", ids, scale=scale, report=False)
    for way, sign in (("forward", 1), ("backward", -1)):
        flow: list[Any] = [("lines.p_mw", ids, sign), ("lines.available", ids, -most)]
        power.bulk_constrain(f"lines.out_{way}", ids, flow, upper=0)
        parting: list[Any] = [("lines.parting_deg", ids, sign), ("lines.available", ids, apart)]
        power.bulk_constrain(f"lines.part_{way}", ids, parting, upper=apart)
    if power.is_screening:
        limit_partings(power, np.where(stiffness == 0, np.inf, widest), shift)
