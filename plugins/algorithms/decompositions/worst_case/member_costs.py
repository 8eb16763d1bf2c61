"""Upper bounds on the recourse's cost for many realisations, in this process or another."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.stages import Polytope, Recourse, Scenario, Screen

from ..warm_recourse import Estimator

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints
    from iegs_framework.solving import Context

# Shares of their limits to which a screen's columns are held, so that one recourse suits many.
MARGINS = (0.45, 0.7, 0.9, 1.0)
MISSES = 3


@dataclass(frozen=True)
class Batch:
    """Each group is a choice that its members have in common, or None, and those members."""

    recourse: Recourse
    point: Floats
    parameters: Ints
    polytope: Polytope
    groups: list[tuple[Floats | None, Floats]]
    floor: float  # a bound that is below this need not be tight


def estimate(batch: Batch, context: Context) -> Floats:
    """A bound for each member, group after group; NaN for those that time did not allow."""
    estimator, screen = Estimator(batch.recourse, context).feasible, batch.polytope.screen

    def solve(choice: Floats, margin: float = 1.0) -> Scenario:
        point = batch.point.copy()
        point[batch.parameters] = batch.polytope.values(choice)
        held = screen.columns if screen and margin < 1 else None
        scenario = estimator(point, batch.floor, held, margin)
        return scenario if scenario.exact else Scenario(point, np.inf)

    bounds = []
    for root, members in batch.groups:
        ceilings = np.full(len(members), np.nan)
        if screen and root is not None and len(members) > 2 and not context.clock.expired:
            _cover(screen, root, members, ceilings, solve, batch.floor)
        for place in np.flatnonzero(np.isnan(ceilings)):
            if not context.clock.expired:
                ceilings[place] = solve(members[place]).cost
        bounds.append(ceilings)
    return np.concatenate(bounds)


def _cover(
    screen: Screen,
    root: Floats,
    members: Floats,
    ceilings: Floats,
    solve: Callable[[Floats, float], Scenario],
    floor: float,
) -> None:
    """Give many members the cost of one recourse that is feasible for them all."""
    suits, untried = screen.within(root, members), np.full(len(members), True)
    choice, misses = root, 0
    while misses < MISSES + np.isnan(ceilings).sum() // 20:
        for margin in MARGINS:
            if (scenario := solve(choice, margin)).cost <= floor:
                waiting = np.flatnonzero(np.isnan(ceilings))
                covered = waiting[suits(scenario.point, waiting)]
                ceilings[covered] = scenario.cost
                misses += len(covered) <= len(MARGINS)
                break
        else:
            misses += 1
        if len(waiting := np.flatnonzero(np.isnan(ceilings) & untried)) <= 2:
            return
        place = waiting[len(waiting) // 2]
        choice, untried[place] = members[place], False
