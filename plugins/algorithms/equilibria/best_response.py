"""Best response: each market clears in turn, at the other's last prices."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import Field

from iegs_framework.plugin import Algorithm
from iegs_framework.stages import Clearing, Equilibrium, Game

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.solving import Context

PROGRESS = 0.5  # a round must leave less than this share of the least change so far
MATCHED = 1e-5


class BestResponse(Algorithm):
    name = "best_response"
    description = (
        "The markets clear in turn, each at the other's last prices, until neither would change "
        "its mind"
    )
    finds = "equilibria"

    damping: float = Field(
        0.3,
        ge=0,
        lt=1,
        description="The share of the old prices that is kept in each round, to calm their swings",
    )
    rounds: int = Field(30, ge=1, description="The most times that each market clears in turn")
    tolerance: float = Field(
        1e-3,
        gt=0,
        description="The most that a market may gain alone, as a share of the total cost",
    )
    patience: int = Field(
        2, ge=1, description="Rounds without progress after which prices count as not settling"
    )
    on_cycle: Literal["joint", "go_on"] = Field(
        "joint",
        description="If prices do not settle: joint clears both markets in one model, and go_on "
        "keeps taking turns",
    )

    def equilibrate(self, game: Game, context: Context) -> Equilibrium:
        prices, demand = game.opening()
        history: list[dict[str, Any]] = []
        last: Sequence[Clearing] = ()
        least, idle = np.inf, 0
        while len(history) < self.rounds and not context.clock.expired:
            context.report(f"round {len(history) + 1}: clearing both markets in turn")
            first = game.clear(0, prices, demand, context)
            second = first and game.clear(1, first.prices, first.demand, context)
            if first is None or second is None or np.isnan(second.prices).any():
                break
            last = first, second
            change = max(_mismatch(game, last), _moved(prices, second.prices, first))
            history.append(self._judge(game, last, context, test=change <= 10 * self.tolerance))
            history[-1] |= {"round": len(history), "way": "in turn", "change": change}
            if history[-1]["equilibrium"]:
                return Equilibrium(last, True, history)
            least, idle = (change, 0) if change < PROGRESS * least else (least, idle + 1)
            # Quantities at rest with a gain left mean that a price sits on a kink.
            stuck = history[-1][f"{game.names[0]}_gain"] is not None and change <= self.tolerance
            if (stuck or idle >= self.patience) and self.on_cycle == "joint":
                break
            keep = self.damping if len(history) > 1 else 0.0  # The opening prices were a guess.
            prices, demand = keep * prices + (1 - keep) * second.prices, second.demand
        if self.on_cycle == "joint" and not context.clock.expired:
            context.report("prices do not settle in turn, so clearing both markets together")
            if joint := game.clear_jointly(context):
                context.note("prices did not settle in turn, so both markets were cleared together")
                history.append(self._judge(game, joint, context, test=True))
                history[-1] |= {"round": len(history), "way": "jointly", "change": None}
                return Equilibrium(joint, history[-1]["equilibrium"], history)
        return Equilibrium(last, False, history)

    def _judge(
        self, game: Game, both: Sequence[Clearing], context: Context, *, test: bool
    ) -> dict[str, Any]:
        """With `test`, and if quantities match, clear each market again at the final prices."""
        mismatch, total = _mismatch(game, both), max(abs(both[0].cost + both[1].cost), 1.0)
        gains: list[float | None] = [None, None]
        for market in (0, 1) if test and mismatch <= MATCHED else ():
            context.report(
                f"testing whether the {game.names[market]} market could do better at these prices"
            )
            own, other = both[market], both[1 - market]
            again = game.clear(market, other.prices, other.demand, context)
            if again and not context.clock.expired:
                outlay = own.outlay(other.prices)
                gain, most = (
                    (outlay - again.outlay(other.prices)) / total,
                    (outlay - again.bound) / total,
                )
                # A clearing worse than the one in hand missed the best, and confirms nothing.
                if gain > -self.tolerance or abs(most) < self.tolerance:
                    gains[market] = gain
        return {
            "mismatch": mismatch,
            **{f"{name}_gain": gain for name, gain in zip(game.names, gains, strict=True)},
            "equilibrium": all(gain is not None and gain < self.tolerance for gain in gains),
        }


def _mismatch(game: Game, both: Sequence[Clearing]) -> float:
    apart = [np.abs(both[k].demand - both[1 - k].supply) / game.sizes(k) for k in (0, 1)]
    return max(float(np.concatenate(apart).max(initial=0)), *(own.shortfall for own in both))


def _moved(before: Floats, after: Floats, buyer: Clearing) -> float:
    """The change of prices, by what it would do to the buyer's outlay."""
    return float(np.abs(after - before) @ np.abs(buyer.demand)) / max(
        abs(buyer.outlay(before)), 1.0
    )
