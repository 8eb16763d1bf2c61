"""The two markets as a game."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from iegs_framework.program import Extension, Outcome, Solution
from iegs_framework.stages import Clearing, Game

from .electricity import ElectricityMarket
from .gas import GasMarket

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.solving import Context

# Prices are duals, which settle later than costs do.
CLEARING_GAP = 0.1  # of the study's
SAME_COST = 1e-6


class TwoMarkets(Game):
    names = ("power", "gas")

    def __init__(
        self, power: ElectricityMarket, gas: GasMarket, opening: tuple[Floats, Floats], hours: float
    ) -> None:
        self.power, self.gas, self._opening, self._hours = power, gas, opening, hours

    def opening(self) -> tuple[Floats, Floats]:
        return self._opening

    def sizes(self, market: int) -> Floats:
        if market == 0:
            return np.asarray(self.power.scale[self.power.bought])
        return np.asarray(self.gas.scale[self.gas.bought] * self._hours)

    def clear(
        self, market: int, prices: Floats, supply: Floats, context: Context
    ) -> Clearing | None:
        return (self.power, self.gas)[market].clear(prices, supply, clearing_context(context))

    def clear_jointly(self, context: Context) -> Sequence[Clearing] | None:
        """The conditions are those of least total cost, with the gas market part of the plan."""
        power, gas, context = self.power, self.gas, clearing_context(context)
        problem = power.staged.problem
        while True:
            master, extension = gas.master(), Extension(problem.program)
            own = master.build()
            at = extension.add_columns(own.size, own.lower, own.upper, own.cost)
            extension.integer[at] = own.integer
            rows = extension.include(own, at)
            links = [
                extension.add_rows(
                    [(at[theirs], 1), (ours, -power.scale[ours] / gas.scale[theirs])], 0, 0
                )
                for theirs, ours in ((gas.supplied, power.bought), (gas.bought, power.supplied))
            ]
            hessian = sparse.block_diag([problem.program.hessian, own.hessian], "csr")
            program = extension.build().replace(
                hessian=sparse.csr_array(hessian), offset=problem.program.offset + own.offset
            )
            joint = problem.with_program(program)
            with context.changed(wants_bound=False):
                plan = power.decompose(joint, context)
            if plan.point is None or (electricity := power.clearing(plan)) is None:
                return None
            duals = np.zeros(program.rows)
            duals[joint.plan_rows] = np.asarray(plan.duals)[: len(joint.plan_rows)]
            solution = Solution(Outcome.STATIONARY, plan.point[at], duals=duals[rows])
            found = gas.clearing(master, solution, duals[links[0]])
            if examined := gas.examined(found, context):
                return electricity, examined
            # If another plan meets that use at the same cost, the prices still hold.
            again = gas.clear(electricity.prices, found.supply, context, demand=found.demand)
            if again and again.cost <= found.cost + SAME_COST * abs(found.cost):
                details = replace(again.details, nodal_prices=found.details.nodal_prices)
                return electricity, replace(
                    again, prices=found.prices, details=details, bound=-np.inf
                )


def clearing_context(context: Context) -> Context:
    return replace(context.nested(gap=context.limits.gap * CLEARING_GAP), wants_duals=True)
