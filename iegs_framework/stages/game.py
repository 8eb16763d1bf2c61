"""Two markets that buy from each other, and exchange only prices and quantities."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..arrays import Floats

if TYPE_CHECKING:
    from ..solving import Context


@dataclass(frozen=True, eq=False)
class Clearing:
    """One market's decision."""

    cost: float  # its own, without what it pays to the other market
    demand: Floats  # what it buys from the other
    supply: Floats  # what it undertook to deliver
    prices: Floats  # the marginal costs of that supply; NaN if they were not found
    shortfall: float = 0.0  # the share of the supply that it cannot be sure to deliver
    details: Any = None  # whatever else the game wants to keep; algorithms leave it alone
    # No decision has a lower outlay, at the prices that this one was made for.
    bound: float = -math.inf

    def outlay(self, prices: Floats) -> float:
        """Its own cost, plus what its demand costs at the other market's prices."""
        return self.cost + float(prices @ self.demand)


class Game(ABC):
    """The markets are numbered 0 and 1. Market 0 clears first."""

    names: tuple[str, str]  # what progress lines and the summary call the two markets

    @abstractmethod
    def opening(self) -> tuple[Floats, Floats]:
        """A first guess at market 1's prices, and at its demand."""

    @abstractmethod
    def sizes(self, market: int) -> Floats:
        """Typical amounts of what a market buys, against which mismatches are measured."""

    @abstractmethod
    def clear(
        self, market: int, prices: Floats, supply: Floats, context: Context
    ) -> Clearing | None:
        """Clear one market alone, at the other's prices and with the other's demand to supply."""

    @abstractmethod
    def clear_jointly(self, context: Context) -> Sequence[Clearing] | None:
        """Solve both markets' optimality conditions at once, with supply equal to demand."""


@dataclass(frozen=True)
class Equilibrium:
    """What an algorithm finds for a game."""

    clearings: Sequence[Clearing] = ()  # the last decision of each market; empty if there is none
    reached: bool = False  # whether neither market would change its mind
    # A record of each round, for the summary.
    rounds: list[dict[str, Any]] = field(default_factory=list)
