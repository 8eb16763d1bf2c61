"""The designs that have not been tried, in parts that one screen each can cover."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass

from .choices import Candidate, Design
from .foreign import tables_read_blindly
from .screen import Proposal, Screen
from .trials import Operator


@dataclass
class Region:
    fixed: Design
    screen: Screen | None  # None if it holds only one design
    bound: float
    seconds: float  # for its next proposal
    has_failed: bool = False  # The solvers gave up on its screen, though they had time.


class Regions:
    """There is one for each choice among the candidates that a screen cannot leave undecided."""

    def __init__(self, operator: Operator, seconds: float) -> None:
        self._operator, self._seconds, choices = operator, seconds, operator.choices
        self.blind = tables_read_blindly(operator.job, operator.compose)
        self._undecided = [one for one in choices.cost if one[0] not in self.blind]
        self._subsets = choices.subsets([one for one in choices.cost if one[0] in self.blind])
        self._next = next(self._subsets, None)
        self._opened: list[Region] = []

    @property
    def bound(self) -> float:
        """For all designs that were not tried."""
        return min([self._floor(self._next), *(region.bound for region in self._opened)])

    def may_beat(self, rules_out: Callable[[float], bool]) -> bool:
        """Whether another proposal could help."""
        bounds = [self._floor(self._next), *(r.bound for r in self._opened if not r.has_failed)]
        return not rules_out(min(bounds))

    def screen_of(self, design: Design) -> Screen | None:
        screens = (region.screen for region in self._opened)
        return next((screen for screen in screens if screen and screen.covers(design)), None)

    def first_promise(self) -> dict[Candidate, float]:
        """It opens the first region."""
        self._open_next()
        screen = self.screen_of(frozenset())
        return screen.promise if screen else {}

    def _open_next(self) -> None:
        fixed, self._next = self._next or frozenset(), next(self._subsets, None)
        screen = None
        if self._undecided and self._may_be_completed(fixed):
            screen = Screen(self._operator, fixed, self._undecided)
        if screen or (not self._undecided and self._operator.choices.allow(fixed)):
            bound = max(self._floor(fixed), screen.floor if screen else -math.inf)
            self._opened.append(Region(fixed, screen, bound, self._seconds))

    def propose(self, tried: Collection[Design], cutoff: float) -> Proposal:
        """From the region with the lowest bound, which then rises."""
        sound = (region for region in self._opened if not region.has_failed)
        region = min(sound, key=lambda region: region.bound, default=None)
        if region is None or self._floor(self._next) <= region.bound:
            count = len(self._opened)
            self._open_next()
            if len(self._opened) == count:
                return Proposal(None, -math.inf)
            region = self._opened[-1]
        if region.screen is None:
            self._opened.remove(region)
            return Proposal(region.fixed, region.bound)
        clock, own = self._operator.job.context.clock, [*filter(region.screen.covers, tried)]
        started, seconds = clock.elapsed, min(region.seconds, 0.8 * clock.seconds_left + 0.1)
        design, bound = region.screen.propose(own, cutoff, seconds)
        if clock.elapsed - started > 0.8 * seconds:
            region.seconds *= 3
        elif design is None and bound < cutoff:
            region.has_failed = True
        region.bound = max(region.bound, bound)
        return Proposal(design, region.bound)

    def _floor(self, fixed: Design | None) -> float:
        """What is known of a region before it is screened."""
        if fixed is None:
            return math.inf
        if any(day.weight for day in self._operator.days):
            return -math.inf
        return self._operator.choices.cost_of(fixed)

    def _may_be_completed(self, fixed: Design) -> bool:
        return all(
            rule.holds(fixed.union(one for one in self._undecided if rule.weights.get(one, 0) < 0))
            for rule in self._operator.choices.rules
        )
