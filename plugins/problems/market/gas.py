"""The gas market. It sees the gas network, power prices, and what the contracts ask for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.program import Program, Solution
from iegs_framework.stages import Clearing, Deviations, Master, Recourse, Scenario

from ..couplings import SECONDS_PER_HOUR
from .gas_reserves import add_gas_reserves, fix_directions
from .messages import CONTRACTED, columns_of, delivery_nodes

if TYPE_CHECKING:
    from iegs_framework.arrays import Flags, Floats
    from iegs_framework.modelling import Stage
    from iegs_framework.solving import Context, Job

RANDOM_USES = 3
BALANCED = 1e-6


@dataclass(frozen=True)
class GasPlan:
    point: Floats
    scenarios: list[Scenario]
    nodal_prices: Floats
    bound: float


class GasMarket:
    """A *use* says for each contract and period whether all of the upward reserve is called, or all
    of the downward one. The two ends are always planned for; other uses are tried afterwards."""

    def __init__(self, job: Job, penalties: tuple[float, float], *, fixed_directions: bool) -> None:
        plan = job.stage("gas_day_ahead")
        real = plan.recourse(())
        real.gas.ignore_costs(keep=["imbalance"])
        for stage in (plan, real):
            job.gas.build(stage.gas)
            if fixed_directions:
                fix_directions(stage)
        _add_obligations(plan, real, penalties[0])
        add_gas_reserves(plan, real)
        _add_imbalances(real, penalties[1])
        self._job, self.staged = (
            job,
            job.compile_stages(real, stated=Deviations(Program.empty(), {})),
        )
        compiled = self.staged.plan
        self.scale = compiled.column_scale
        self.bought, self.supplied = (
            columns_of(compiled, "p2g.p_mw"),
            columns_of(compiled, *CONTRACTED),
        )
        self._called = columns_of(self.staged.recourse, "gas_contracts.called_kg")
        self.uses = [np.full(len(self._called), up) for up in (True, False)]
        self._start: Floats | None = None

    def clear(
        self, prices: Floats, supply: Floats, context: Context, demand: Floats | None = None
    ) -> Clearing | None:
        """At these prices per MWh, supplying so many kg, and if given, buying so many MWh."""
        hours, wanted = self._job.case.settings.period_hours, supply / self.scale[self.supplied]
        while True:
            master = self.master()
            master.add_cost([(self.bought, prices * hours * self.scale[self.bought])])
            rows = master.add_rows([(self.supplied, 1)], wanted, wanted)
            program = master.build()
            if demand is not None:
                program = program.fix(self.bought, demand / hours / self.scale[self.bought])
            start = (
                self._start
                if self._start is not None and len(self._start) == program.size
                else None
            )
            with context.changed(start=start):
                solution = self._job.method.solve(program, context)
            self.last, self._start = solution, solution.x
            if solution.x is None:
                return None
            # Without duals its cost still counts, though it has no prices to send.
            duals = np.full(program.rows, np.nan) if solution.duals is None else solution.duals
            if not self.finds_a_worse_use(master, solution.x, context):
                return self.clearing(master, solution.replace(duals=duals), duals[rows])

    def master(self) -> Master:
        """A copy of the network for each use, with what the contracts ask for still free."""
        master, (_, up, down) = Master(self.staged.problem), np.split(self.supplied, 3)
        for use in self.uses:
            called = master.add_copy(self.staged.problem.blank_point()).at[self._called]
            master.add_rows([(called, 1), (np.where(use, up, down), np.where(use, -1, 1))], 0, 0)
        master.add_worst_of([copy.cost for copy in master.copies])
        return master

    def finds_a_worse_use(self, master: Master, x: Floats, context: Context) -> bool:
        """Try mixed uses, and keep one under which the imbalance is larger than planned for."""
        problem, point = self.staged.problem, master.point(x)
        _, up, down = np.split(point[self.supplied], 3)
        if max(up.max(initial=0), down.max(initial=0)) <= BALANCED:
            return False
        planned = max(problem.recourse_cost(master.point(x, copy)) for copy in master.copies)
        own = problem.second.copy()
        own[self._called] = False
        recourse = Recourse(problem, self._job.method, own=own)
        for use in self._mixed_uses():
            point[self._called] = np.where(use, up, -down)
            cost = recourse.solve(point, context).cost
            if (
                cost > planned + 10 * BALANCED * problem.program.cost[problem.second].max()
                and not context.clock.expired
            ):
                self.uses.append(use)
                return True
        return False

    def clearing(self, master: Master, solution: Solution, duals: Floats) -> Clearing:
        """`duals` are those of the rows that set what the contracts ask for."""
        compiled, problem, x = self.staged.plan, self.staged.problem, np.asarray(solution.x)
        points = [master.point(x, copy) for copy in master.copies]
        costs = [problem.recourse_cost(point) for point in points]
        scenarios = [
            Scenario(p, c, float(k == np.argmax(costs)))
            for k, (p, c) in enumerate(zip(points, costs, strict=True))
        ]
        point, rows = master.point(x), compiled.rows("gas_nodes.probe_held")
        seconds = SECONDS_PER_HOUR * self._job.case.settings.period_hours
        nodal = (
            np.asarray(solution.duals)[np.searchsorted(problem.plan_rows, rows)]
            / compiled.row_scale[rows]
        )
        lacking = [point[columns_of(compiled, "gas_contracts.unmet_kg")]]
        lacking += [p[columns_of(self.staged.recourse, *IMBALANCES)] for p in points]
        return Clearing(
            cost=problem.plan_cost(point) + max(costs),
            demand=(point * self.scale)[self.bought] * self._job.case.settings.period_hours,
            supply=(point * self.scale)[self.supplied],
            prices=duals / self.scale[self.supplied],
            shortfall=float(np.concatenate(lacking).max(initial=0)),
            details=GasPlan(point, scenarios, nodal / seconds, solution.bound),
        )

    def _mixed_uses(self) -> list[Flags]:
        periods = len(self._job.case.periods)
        period, contract = np.divmod(
            np.arange(len(self._called)), max(len(self._called) // periods, 1)
        )
        patterns = [period < periods / 2, period % 2 == 0, contract % 2 == 0]
        patterns += list(np.random.default_rng(0).random((RANDOM_USES, len(period))) < 0.5)
        fresh: list[Flags] = []
        for use in (*patterns, *(~pattern for pattern in patterns[:3])):
            if not any(np.array_equal(use, known) for known in (*self.uses, *fresh)):
                fresh.append(use)
        return fresh


IMBALANCES = ("gas_nodes.short_kg_s", "gas_nodes.surplus_kg_s")


def _add_obligations(plan: Stage, real: Stage, penalty: float) -> None:
    """Firm gas, less what is unmet, is drawn day ahead; in real time, so is the reserve called."""
    case, seconds = plan.case, SECONDS_PER_HOUR * plan.hours
    contracts, plants, scale = (
        case.table("gas_contracts"),
        case.table("p2g"),
        plan.gas.scale * seconds,
    )
    firm, _, _ = (plan.variable(name, contracts.ids, scale=scale) for name in CONTRACTED)
    nodes = delivery_nodes(case)
    most = [np.inf if id in nodes else 0 for id in contracts.ids]
    unmet = plan.variable("gas_contracts.unmet_kg", contracts.ids, 0, most, scale=scale)
    called = real.variable("gas_contracts.called_kg", contracts.ids, scale=scale)
    intake = plan.variable("p2g.p_mw", plants.ids, 0, plants["p_max_mw"], scale=plan.power.scale)
    extra = plan.gas.probe()
    for id, t in plan.each(nodes):
        # The margin keeps room between the two limits when nothing is contracted.
        plan.constrain(
            "gas_contracts.unmet", id, t, unmet[id, t] <= firm[id, t] + BALANCED * scale / 10
        )
        plan.add_cost("unmet_contracts", penalty * unmet[id, t] / plan.hours)
        real.gas.withdraw(nodes[id], t, called[id, t] / seconds)
    for stage in (plan, real):
        for id, t in stage.each(nodes):
            stage.gas.withdraw(nodes[id], t, (firm[id, t] - unmet[id, t]) / seconds)
        for plant, t in stage.each(plants):
            stage.gas.inject(
                plant.gas_node, t, plant.yield_kg_per_mwh / SECONDS_PER_HOUR * intake[plant.id, t]
            )
        for node, t in extra:
            stage.gas.withdraw(node, t, extra[node, t])


def _add_imbalances(real: Stage, penalty: float) -> None:
    short, surplus = (
        real.gas.variable(name, real.gas.nodes.ids, 0, scale=real.gas.scale) for name in IMBALANCES
    )
    for node, t in short:
        real.gas.inject(node, t, short[node, t] - surplus[node, t])
        real.gas.add_cost(
            "imbalance", SECONDS_PER_HOUR * penalty * (short[node, t] + surplus[node, t])
        )
