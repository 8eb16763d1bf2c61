"""The gas market. It sees the gas network, power prices, and what the contracts ask for."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.program import FEASIBLE, Program, Solution
from iegs_framework.stages import Clearing, Delivery, Deviations, Master, Proof, Recourse, Scenario

from ..couplings import SECONDS_PER_HOUR
from .gas_reserves import add_gas_reserves, fix_directions
from .messages import CONTRACTED, columns_of, delivery_nodes

if TYPE_CHECKING:
    from iegs_framework.arrays import Flags, Floats
    from iegs_framework.modelling import Stage
    from iegs_framework.solving import Context, Job

HARDEST_USES = 8
FEW_RESERVES = 4  # with at most so many, by contract and period, every use is tried
BALANCED = 1e-6


@dataclass(frozen=True)
class GasPlan:
    point: Floats
    scenarios: list[Scenario]
    nodal_prices: Floats
    bound: float
    worst_case: str = "searched"
    proof: Proof | None = None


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
        problem, imbalances = self.staged.problem, columns_of(self.staged.recourse, *IMBALANCES)
        self._network = problem.second & [label.block == "gas" for label in compiled.column_labels]
        balanced = problem.program.fix(imbalances, np.zeros(len(imbalances)))
        self._balanced = replace(problem, program=balanced, side=self._network)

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
            clearing = self.clearing(master, solution.replace(duals=duals), duals[rows])
            if examined := self.examined(clearing, context):
                return examined

    def master(self) -> Master:
        """A copy of the network for each use, with what the contracts ask for still free."""
        master, (_, up, down) = Master(self.staged.problem), np.split(self.supplied, 3)
        for use in self.uses:
            called = master.add_copy(self.staged.problem.blank_point()).at[self._called]
            master.add_rows([(called, 1), (np.where(use, up, down), np.where(use, -1, 1))], 0, 0)
        master.add_worst_of([copy.cost for copy in master.copies])
        return master

    def examined(self, clearing: Clearing, context: Context) -> Clearing | None:
        """With what is known of the other uses; None if one is worse, and is planned for next."""
        plan: GasPlan = clearing.details

        def known_as(worst_case: str, proof: Proof | None = None) -> Clearing:
            return replace(clearing, details=replace(plan, worst_case=worst_case, proof=proof))

        _, up, down = np.split(plan.point[self.supplied], 3)
        held = up + down > FEASIBLE
        if not held.any():
            return known_as("proven")
        ends = {"high": plan.scenarios[0].point, "low": plan.scenarios[1].point}
        proof = Delivery(self._balanced, self._job.method, context).prove(ends)
        if proof and proof.holds:
            return known_as("proven", proof)
        problem, point = self.staged.problem, plan.point.copy()
        recourse = Recourse(problem, self._job.method, own=self._network)
        noticeable = 10 * BALANCED * problem.program.cost[problem.second].max()
        planned, exact = max(scenario.cost for scenario in plan.scenarios), True
        for use in self._mixed_uses(held, proof):
            point[self._called] = np.where(use, up, -down)
            scenario = recourse.solve(point, context)
            if context.clock.expired:
                return known_as("searched")
            if scenario.cost > planned + noticeable:
                self.uses.append(use)
                return None
            exact &= scenario.exact
        return known_as("envelope" if exact else "searched")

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
            bound=solution.bound,
        )

    def _mixed_uses(self, held: Flags, proof: Proof | None) -> list[Flags]:
        """Those not yet planned for: the hardest by the proof's measure, and swings over time."""
        interface, periods = self._balanced.interface, self.staged.problem.period[self._called]
        uses = [
            np.isin(self._called, interface[corner])
            for corner in (proof.hardest(HARDEST_USES) if proof else ())
        ]
        if held.sum() <= FEW_RESERVES:
            for ups in product((False, True), repeat=int(held.sum())):
                uses.append(np.isin(self._called, self._called[held][list(ups)]))
        else:
            swings = periods <= periods.max() / 2, periods % 2 == 0
            uses += [swing ^ flip for swing in swings for flip in (False, True)]
        fresh = {use[held].tobytes(): use for use in uses}
        for known in self.uses:
            fresh.pop(known[held].tobytes(), None)
        return list(fresh.values())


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
    largest = case.over_time(plants, "p_max_mw", "")
    intake = plan.variable("p2g.p_mw", plants.ids, 0, largest, scale=plan.power.scale)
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
