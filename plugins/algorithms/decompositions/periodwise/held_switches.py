"""Plans with switches of their own, such as which units are on.

Branching over them takes far longer than all else, and a good setting is much easier to find than
to prove. So the rounds run with the switches held, and only the bound branches in full.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...convex import dive
from ..masters import free_switches, with_envelopes
from .period_master import PeriodMaster
from .under_laws import plan_under_laws

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.stages import TwoStage

    from .rounds import PeriodSearch

DIVES, BOUNDS = 3, 4


def plan_with_held_switches(search: PeriodSearch, safe: TwoStage, loose: TwoStage | None) -> None:
    """Settings come from dives, and then from any masters over `loose` that give the bound."""
    switches, tried = free_switches(safe), set[bytes]()
    convex = safe.program.is_convex

    def plan_with(point: Floats | None) -> bool:
        """Returns whether its setting was new."""
        if point is None or (key := point[switches].round().astype(int).tobytes()) in tried:
            return False
        tried.add(key)
        setting = point[switches].round()
        held = safe.bounded(switches, setting, setting)
        if convex:
            search.converge(held, plans=True)
        else:
            plan_under_laws(search, held)
        return True

    for _ in range(DIVES):
        if search.finished:
            return
        search.report("choosing what to switch on and off, such as units")
        met = search.pool.met.sum()
        view = safe if convex else with_envelopes(safe, None, only_the_plan=True).relaxed()
        guess = dive(PeriodMaster(view, search.pool).build(), search.context)
        if not plan_with(guess) or search.pool.met.sum() == met:
            break
    for _ in range(BOUNDS):
        if loose is None or search.finished or search.best.point is None:
            return
        search.spread_over_trajectories()
        search.converge(loose, bounds=True, by_trajectory=True, rounds=1)
        if search.last is None or not plan_with(search.last[0]):
            return
