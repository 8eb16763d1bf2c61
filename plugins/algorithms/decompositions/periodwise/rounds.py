"""The rounds of periodwise C&CG."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.stages import Plan, Recourse, Scenario, TwoStage

from ..masters import KEPT_SCENARIOS, free_switches, robust_master, robust_plan, solve_master
from .cost_table import CostTable
from .links import Handovers, period_parts
from .period_master import PeriodMaster
from .pool import Pool

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints
    from iegs_framework.plugin import Method
    from iegs_framework.solving import Context

    from .tally import Tally
    from .vertices import Vertices

SPREAD = 5  # trajectories for each period
ROUNDS = 60
# Solves for bounding a crowd under a plan that will be improved on, and under the last.
GLANCE, PROOF = 150, 3000


class PeriodSearch:
    """Plans against a pool of vertices, prices the plan at all vertices, and adds the costly ones.

    It keeps the best plan and the best bound. A *view* is a restriction or a relaxation of the
    problem whose recourse falls apart into periods.
    """

    def __init__(
        self,
        problem: TwoStage,
        vertices: Vertices,
        method: Method,
        context: Context,
        seeds: Sequence[Floats] = (),
    ) -> None:
        self.problem, self.method, self.context = problem, method, context
        self.pool = Pool(vertices, seeds, context)
        self.best = self._stopgap = Plan()
        self.last: tuple[Floats, float] | None = None  # the last master's plan and its cost
        self._tally: Tally | None = None

    def following(self, tally: Tally) -> PeriodSearch:
        """A search over the tally's cells, from the best plan and the vertices that shaped it."""
        cells = replace(tally.cells, polytope=replace(tally.cells.polytope, seeds=()))
        search = PeriodSearch(self.problem, cells, self.method, self.context)
        search._tally, search.best = tally, self.best
        search.pool.met |= tally.corners(self.pool.met)
        return search

    @property
    def vertices(self) -> Vertices:
        return self.pool.vertices

    @property
    def closed(self) -> bool:
        return self.context.closes(self._goal, self.best.bound)

    @property
    def finished(self) -> bool:
        return self.closed or self.context.clock.expired or not self.pool.trajectories

    def plan(self) -> Plan:
        best = self.best
        if best.point is None or not self.context.wants_duals:  # A stopgap has no duals.
            best = self._stopgap.or_better(best)
        return best.replace(critical=self.pool.critical())

    def take(self, plan: Plan) -> None:
        """Keep a plan or a bound from elsewhere, where it is better."""
        self.best = self.best.or_better(plan)
        for values in plan.critical if not self.vertices.crowds else ():
            self.pool.add(self.vertices.trajectory_of(values))

    def report(self, step: str) -> None:
        self.context.report(step, self.best.objective, self.best.bound)

    def converge(
        self,
        view: TwoStage,
        *,
        plans: bool = False,
        bounds: bool = False,
        by_trajectory: bool = False,
        rounds: int = ROUNDS,
    ) -> None:
        """`plans` if the view's plans are the problem's too; `bounds` if its bounds are."""
        context, pool, recourses = self.context, self.pool, self._recourses(view)
        exclusive = False
        for _ in range(rounds):
            if self.finished:
                return
            master = PeriodMaster(view, pool, self._tally, by_trajectory=by_trajectory)
            solution = solve_master(
                master.build(exclusive=exclusive),
                self.method,
                context,
                start=self.best.point if len(free_switches(view)) else None,
                goal=self._goal if bounds else np.inf,
            )
            if bounds:
                self.take(Plan(bound=solution.bound))
            if solution.x is None:
                return
            if solution.duals is not None:
                master.weigh(solution.duals)
            doing = "bounded the cost with" if bounds else "planned for"
            self.report(f"{doing} {pool.met.sum()} outcome(s), counted period by period")
            if self.closed:
                return
            self.last = master.point(solution.x), solution.objective
            table, worst = self._tabulate(view, recourses, self.last[0], proving=plans)
            if plans and worst is not None:
                self.take(self._plan_of(table, worst).replace(duals=solution.duals))
            if worst is None or context.clock.expired:
                return
            known, scores = (pool.met.sum(), len(pool.trajectories)), table.scores
            pool.add(worst)
            if self._excess(table, worst) <= self._tolerance:
                return
            if by_trajectory:
                pool.add_rivals(scores)
            else:
                pool.add_costliest(scores - master.budget_prices(solution.x) @ pool.vertices.usage)
            if pool.vertices.crowds and (mix := pool.vertices.best_mix(scores, context)):
                pool.met |= mix[0] > 1e-6
            if known == (pool.met.sum(), len(pool.trajectories) if by_trajectory else known[1]):
                if exclusive or not plans or view.switched() is view:
                    return
                exclusive = True  # No vertex is missing, so the master's copies must burn energy.

    def start_calmly(self, safe: TwoStage, handovers: Handovers) -> None:
        """Plan for the calmest trajectory alone.

        That gives a bound, a plan for when time runs out, and the vertices to start from.
        """
        problem, pool = self.problem, self.pool
        if not pool.trajectories:
            return
        calm = problem.realised(problem.blank_point(), self.vertices.values(pool.trajectories[0]))
        master = robust_master(problem, [calm[problem.parameters]])
        solution = solve_master(master.build(), self.method, self.context)
        self.take(Plan(bound=solution.bound))
        self.report("bounded the cost with the outcome nearest to the forecast")
        if solution.x is None:
            return
        point = master.point(solution.x, master.copies[0], calm)
        if Recourse(problem, self.method).admits(point):
            scenario = Scenario(point, problem.recourse_cost(point))
            self._stopgap = robust_plan(problem, point, [scenario], proven=False)
        self.last = handovers.around(point), solution.objective
        table, worst = self._tabulate(safe, self._recourses(safe), self.last[0], proving=False)
        if worst is not None:
            self._stopgap = self._stopgap.or_better(self._plan_of(table, worst))
            pool.add(worst)

    def try_out(self, view: TwoStage, point: Floats) -> None:
        """Keep a plan from elsewhere, if it meets every vertex and is the best so far."""
        table, worst = self._tabulate(view, self._recourses(view), point, proving=True)
        if np.isfinite(table.costs).all() and worst is not None:
            self.take(self._plan_of(table, worst))

    def spread_over_trajectories(self, per_period: int = SPREAD) -> None:
        if not (self.closed and self.vertices.crowds):
            self.pool.spread(per_period)

    @property
    def _goal(self) -> float:
        return min(self.best.objective, self.context.target)

    @property
    def _tolerance(self) -> float:
        return self.context.limits.gap / 4 * max(abs(self.last[1]) if self.last else 0, 1)

    def _recourses(self, view: TwoStage) -> list[Recourse]:
        return [Recourse(view, self.method, *part) for part in period_parts(view)]

    def _tabulate(
        self, view: TwoStage, recourses: list[Recourse], point: Floats, *, proving: bool
    ) -> tuple[CostTable, Ints | None]:
        """The plan's costs, and its worst trajectory."""
        self.pool.forget_unused()
        table = CostTable(view, self.vertices, recourses, point, self.context, self._tally)
        table.search_crowds(np.inf, 0)
        worst, tolerance = table.worst(), self._tolerance
        searching = table.vertices.crowds and not self.context.clock.expired
        if worst is not None and searching and np.isfinite(table.costs).all():
            # A plan that the master misjudged is not worth a closer bound than that error.
            excess = self._excess(table, worst)
            table.search_crowds(max(excess, tolerance), GLANCE)
            worst = table.worst()
            if proving and worst is not None and self._excess(table, worst) <= tolerance:
                table.search_crowds(tolerance, PROOF)
                worst = table.worst()
        self.pool.grow_to(table.vertices)
        return table, worst

    def _excess(self, table: CostTable, worst: Ints) -> float:
        """How much more the last master's plan costs than that master thought."""
        assert self.last is not None
        planned = self.problem.plan_cost(table.point[: self.problem.program.size])
        return float(planned + table.costs[worst].sum() - self.last[1])

    def _plan_of(self, table: CostTable, worst: Ints) -> Plan:
        size, inexact = self.problem.program.size, table.inexact
        distinct = dict.fromkeys(
            map(tuple, [worst, *self.pool.trajectories[::-1]][:KEPT_SCENARIOS])
        )
        doubtful = self.pool.best_trajectory(inexact.astype(float)) if inexact.any() else None
        if doubtful is not None:
            distinct[tuple(doubtful)] = None
        scenarios = [table.scenario(np.array(one), size) for one in distinct]
        proven = not inexact.any() and table.ceiling < np.inf
        return robust_plan(self.problem, table.point[:size], scenarios, proven, table.ceiling)
