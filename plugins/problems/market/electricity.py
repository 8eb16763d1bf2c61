"""The electricity market. It sees the power network, gas prices, and what P2G plants ask for."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.stages import Clearing, Plan, Polytope, TwoStage

from ..contracts import REAL_TIME_COSTS, add_burn_limits, add_purchases, add_regulation
from ..couplings import add_fuel
from .messages import CONTRACTED, columns_of

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.solving import Context, Job

CARRIED = 40  # realisations, from one clearing to the next


class ElectricityMarket:
    def __init__(self, job: Job) -> None:
        plan = job.stage("day_ahead")
        real = job.recourse(plan)
        real.power.ignore_costs(keep=REAL_TIME_COSTS)
        plants = plan.case.table("p2g")
        asked = plan.variable("p2g.supplied_mw", plants.ids, scale=plan.power.scale)
        extra = plan.power.probe()
        for stage in (plan, real):
            job.power.build(stage.power)
            add_fuel(stage)
            for plant, t in stage.each(plants):
                stage.power.withdraw(plant.bus, t, asked[plant.id, t])
            for node, t in extra:
                stage.power.withdraw(node, t, extra[node, t])
        add_purchases(plan, reserves=True, priced=False)
        add_burn_limits(plan, real, purchases=False)
        add_regulation(plan, real)
        self._job, self.staged = job, job.compile_stages(real)
        self.bought = columns_of(self.staged.plan, *CONTRACTED)
        self.supplied = columns_of(self.staged.plan, "p2g.supplied_mw")
        self.scale = self.staged.plan.column_scale

    def clear(self, prices: Floats, supply: Floats, context: Context) -> Clearing | None:
        """At these prices per kg, supplying so many MWh to each plant."""
        problem = self.staged.problem
        program = problem.program.fix(
            self.supplied, supply / self._job.case.settings.period_hours / self.scale[self.supplied]
        )
        cost = program.cost.copy()
        cost[self.bought] = prices * self.scale[self.bought]
        return self.clearing(
            self.decompose(problem.with_program(program.replace(cost=cost)), context)
        )

    def decompose(self, problem: TwoStage, context: Context) -> Plan:
        job = replace(for_plans(self._job), context=context)
        plan = job.decompose(problem, self.staged.realisations)
        if isinstance(polytope := self.staged.realisations, Polytope):
            self.staged = replace(
                self.staged, realisations=replace(polytope, seeds=plan.critical[:CARRIED])
            )
        self.last = plan
        return plan

    def clearing(self, plan: Plan) -> Clearing | None:
        """From a plan of this market's problem, or of one that extends it."""
        if plan.point is None or plan.duals is None or plan.worst_case == "searched":
            return None
        problem, case = self.staged.problem, self._job.case
        size = problem.program.size
        scenarios = [replace(scenario, point=scenario.point[:size]) for scenario in plan.scenarios]
        own = plan.replace(point=plan.point[:size], scenarios=scenarios)
        point = np.asarray(own.point) * self.scale
        at_plants = case.table("buses").positions(case.table("p2g")["bus"])
        return Clearing(
            cost=problem.plan_cost(np.asarray(own.point))
            + sum(s.weight * s.cost for s in scenarios),
            demand=point[self.bought],
            supply=point[self.supplied] * case.settings.period_hours,
            prices=self.nodal_prices(own)[:, at_plants].ravel(),
            details=own,
            bound=plan.bound,
        )

    def nodal_prices(self, plan: Plan) -> Floats:
        """The cost of one more MWh, day ahead and in every scenario, as periods by buses."""
        compiled, rows = self.staged.plan, self.staged.plan.rows("buses.probe_held")
        duals = np.asarray(plan.duals)[np.searchsorted(self.staged.problem.plan_rows, rows)]
        prices: Floats = duals / compiled.row_scale[rows] / self._job.case.settings.period_hours
        return prices


def for_plans(job: Job) -> Job:
    """If the study's algorithm is for the equilibrium, the decomposition is chosen to suit."""
    return replace(job, algorithm=None) if job.algorithm and job.algorithm.finds != "plans" else job
