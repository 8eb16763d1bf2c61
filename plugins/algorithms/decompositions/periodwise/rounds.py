"""The rounds of periodwise C&CG."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.program import propagate
from iegs_framework.stages import Master, Plan, Recourse, Scenario, TwoStage

from ...tightening import enveloped, nonlinear_equations
from ..masters import (
    KEPT_SCENARIOS,
    higher_bound,
    nearest_exact_plan,
    robust_master,
    robust_plan,
    solve_master,
)
from .cost_table import CostTable
from .links import Handovers, period_parts

if TYPE_CHECKING:
    from iegs_framework.arrays import Flags, Floats, Ints
    from iegs_framework.plugin import Method
    from iegs_framework.program import Program
    from iegs_framework.solving import Context

    from .tally import Tally
    from .vertices import Vertices

NEW_PER_PERIOD = 2
SPREAD = 5  # trajectories for each period
ROUNDS = 60
SEEDS = 4  # trajectories from an earlier search that start one over crowds
# Solves for bounding a crowd under a plan that will be improved on, and under the last.
GLANCE, PROOF = 150, 3000
FEW = 150  # nonlinear equations, in a master on which a global solver is worth trying
FAR = 1.0  # a repair whose pull costs this share of the plan is not worth trying out


class PeriodSearch:
    """Keeps the vertices and trajectories met so far, the best plan and the best bound.

    A master over *trajectories* pays for the worst of those met, which is a relaxation. A master
    over the *hull* pays for the worst mix of vertices that keeps the budgets on average, which
    needs no trajectories and so settles in a few rounds, but proves no bound.
    """

    def __init__(
        self,
        problem: TwoStage,
        vertices: Vertices,
        method: Method,
        context: Context,
        seeds: Sequence[Floats] = (),
    ) -> None:
        self._problem, self._method, self._context = problem, method, context
        seeds = [*vertices.polytope.seeds, *(seeds[:SEEDS] if vertices.crowds else ())]
        with context.unlimited():
            for values in (None, *seeds):
                vertices = vertices.with_trajectory(values, context)
        self._vertices = vertices
        self._tally: Tally | None = None
        self._best = self._stopgap = Plan()
        self._trajectories: list[Ints] = []
        self._met, self._weights = np.zeros(len(vertices), bool), np.zeros(len(vertices))
        self.last: tuple[Floats, float] | None = None  # the last master's plan and its cost
        self._shares = np.zeros(0)  # of the trajectories, in the last master over them
        calm = vertices.best_trajectory(
            -1.0 - abs(vertices.choices).sum(axis=1), self._all, context
        )
        if calm is not None:
            self._add_trajectory(calm)
        for seed in seeds:
            self._add_trajectory(vertices.trajectory_of(seed))

    def following(self, tally: Tally) -> PeriodSearch:
        """A search over the tally's cells, from the best plan and the vertices that shaped it."""
        cells = replace(tally.cells, polytope=replace(tally.cells.polytope, seeds=()))
        search = PeriodSearch(self._problem, cells, self._method, self._context)
        search._tally, search._best = tally, self._best
        search._met |= tally.corners(self._met)
        return search

    @property
    def _all(self) -> Ints:
        return np.arange(len(self._vertices))

    @property
    def closed(self) -> bool:
        target = min(self._best.objective, self._context.target)
        return self._context.closes(target, self._best.bound)

    def take(self, plan: Plan) -> None:
        """Keep a plan or a bound from elsewhere, where it is better."""
        self._best = self._best.or_better(plan)
        for values in plan.critical if not self._vertices.crowds else ():
            self._add_trajectory(self._vertices.trajectory_of(values))

    @property
    def vertices(self) -> Vertices:
        return self._vertices

    def plan(self) -> Plan:
        shares = np.append(self._shares, np.zeros(len(self._trajectories) - len(self._shares)))
        order = np.argsort(-shares, kind="stable")
        best = self._best
        if best.point is None or not self._context.wants_duals:  # A stopgap has no duals.
            best = self._stopgap.or_better(best)
        return best.replace(critical=[self._vertices.values(self._trajectories[k]) for k in order])

    def converge(
        self,
        view: TwoStage,
        *,
        plans: bool = False,
        bounds: bool = False,
        by_trajectory: bool = False,
    ) -> None:
        """`plans` if the view's plans are the problem's too; `bounds` if its bounds are."""
        context, parts = self._context, period_parts(view)
        recourses = [Recourse(view, self._method, *part) for part in parts]
        exclusive = False
        for _ in range(ROUNDS):
            if self.closed or context.clock.expired or not self._trajectories:
                return
            master, program, rows, prices = self._master(view, parts, by_trajectory, exclusive)
            solution = solve_master(program, self._method, context)
            if bounds:
                self._best = self._best.or_better(Plan(bound=solution.bound))
            if solution.x is None:
                return
            self._keep_weights(solution.duals, rows, master.unit, by_trajectory)
            self._report(f"planned against {self._met.sum()} vertices")
            if self.closed:
                return
            self.last = master.point(solution.x), solution.objective
            table, worst = self._tabulate(view, recourses, self.last[0], proving=plans)
            if plans and worst is not None:
                self._offer(table, worst, solution.duals)
            if worst is None or context.clock.expired:
                return
            known, scores = (self._met.sum(), len(self._trajectories)), table.scores
            self._add_trajectory(worst)
            if self._excess(table, worst) <= self._tolerance:
                return
            if by_trajectory:
                self._add_rivals(scores)
            else:
                self._add_vertices(scores - master.unit * solution.x[prices] @ self._vertices.usage)
            if self._vertices.crowds and (mix := self._vertices.best_mix(scores, context)):
                self._met |= mix[0] > 1e-6
            if known == (self._met.sum(), len(self._trajectories) if by_trajectory else known[1]):
                if exclusive or not plans or view.switched() is view:
                    return
                exclusive = True  # No vertex is missing, so the master's copies must burn energy.

    def expect_the_extremes(self) -> None:
        """Take in the vertices that nearly always matter, which spares a round or two."""
        vertices = self._vertices
        if not self._trajectories:
            return
        # A vertex that no trajectory can visit must not restrict the plan.
        extremes, calm = vertices.extremes(self._problem), self._trajectories[0]
        instead = vertices.usage[:, extremes] - vertices.usage[:, calm[vertices.period[extremes]]]
        room = vertices.budget - vertices.usage[:, calm].sum(axis=1)
        self._met[extremes[(instead <= room[:, None]).all(axis=0)]] = True

    def start_calmly(self, safe: TwoStage, handovers: Handovers) -> None:
        """Plan for the calmest trajectory alone.

        That gives a bound, a plan for when time runs out, and the vertices to start from.
        """
        problem, context = self._problem, self._context
        if not self._trajectories:
            return
        calm = problem.realised(problem.blank_point(), self._vertices.values(self._trajectories[0]))
        master = robust_master(problem, [calm[problem.parameters]])
        solution = solve_master(master.build(), self._method, context)
        self._best = self._best.or_better(Plan(bound=solution.bound))
        self._report("bounded with the calmest realisation")
        if solution.x is None:
            return
        point = master.point(solution.x, master.copies[0], calm)
        recourse = Recourse(problem, self._method)
        if recourse.admits(point):
            scenario = Scenario(point, problem.recourse_cost(point))
            self._stopgap = robust_plan(problem, point, [scenario], proven=False)
        self.last = handovers.around(point), solution.objective
        recourses = [Recourse(safe, self._method, *part) for part in period_parts(safe)]
        table, worst = self._tabulate(safe, recourses, self.last[0], proving=False)
        if worst is not None:
            self._stopgap = self._stopgap.or_better(self._plan_of(table, worst))
            self._add_trajectory(worst)

    def repair(self, view: TwoStage, *, offer: bool) -> Floats | None:
        """The exact plan that is nearest to the last master's. It has no duals."""
        if self.last is None:
            return None
        context, wanted = self._context, self.last[0][: view.program.size]
        point, pull = nearest_exact_plan(view, wanted, self._method, context)
        if point is None or not offer or pull > FAR * max(abs(self.last[1]), 1):
            return point
        exact = Master(view).build()
        # What the laws do not touch, such as reserves and shares, is fitted to what they now allow.
        held = np.unique(
            np.concatenate(
                [np.zeros(0, np.intp), *(law.columns.ravel() for law in view.plan_part.laws)]
            )
        )
        relaxed = view.with_program(
            view.program.replace(laws=view.recourse_part.laws).fix(held, point[held])
        ).relaxed()
        master, program, _, _ = self._master(relaxed, period_parts(relaxed), by_trajectory=False)
        if (x := solve_master(program, self._method, context).x) is None or not exact.admits(
            x[: exact.size]
        ):
            return point
        point = master.point(x)
        recourses = [Recourse(view, self._method, *part) for part in period_parts(view)]
        table, worst = self._tabulate(view, recourses, point, proving=True)
        if np.isfinite(table.costs).all() and worst is not None:
            self._offer(table, worst, None)
        self._report("made the relaxation's plan exact")
        return point

    @property
    def repaired_well(self) -> bool:
        """Whether the best plan is too near the last master's cost for a local solve to pay."""
        excess = self._best.objective - self.last[1] if self.last else np.inf
        return bool(
            excess <= self._context.limits.gap / 2 * max(abs(self._best.objective), 1) < np.inf
        )

    def drop_idle_vertices(self) -> None:
        """Keep the exact masters small: the vertices that are needed come back."""
        if self._weights.any():
            self._met = self._weights > 1e-4
            self._met[self._trajectories[0]] = True

    def spread_over_trajectories(self, per_period: int = SPREAD) -> None:
        """Add trajectories that visit each vertex about as often as the last hull weighed it."""
        if self.closed and self._vertices.crowds:
            return
        support = np.flatnonzero(self._weights > 1e-5)
        if len(support):
            among = np.union1d(support, self._trajectories[0])
            visiting = self._vertices.visiting(self._weights, among, self._context)
            for trajectory in islice(visiting, per_period * (self._vertices.period.max() + 1)):
                self._add_trajectory(trajectory)
        self._shares = np.array([self._weights[t].sum() for t in self._trajectories])

    def bound_with_envelopes(self, view: TwoStage) -> None:
        box = propagate(self._master(view, period_parts(view), by_trajectory=True)[1])
        bound = (
            np.inf
            if box is None
            else solve_master(enveloped(box), self._method, self._context).bound
        )
        if self._best.point is not None:
            bound = higher_bound(self._best.bound, bound, self._context)
        self._best = self._best.or_better(Plan(bound=bound))
        self._report("bounded with the laws' envelopes")
        if box and not self.closed and self._context.thorough and nonlinear_equations(box) <= FEW:
            bound = solve_master(box, self._method, self._context, thorough=True).bound
            if self._best.point is not None:
                bound = higher_bound(self._best.bound, bound, self._context)
            self._best = self._best.or_better(Plan(bound=bound))
            self._report("bounded with the exact laws")

    def _master(
        self,
        view: TwoStage,
        parts: list[tuple[Program, Flags]],
        by_trajectory: bool,
        exclusive: bool = False,
    ) -> tuple[Master, Program, Ints, Ints]:
        """The master, its rows whose duals are weights, and its columns that price the budgets."""
        vertices, master, blank = self._vertices, Master(view), view.blank_point()
        met = np.unique(self._trajectories) if by_trajectory else np.flatnonzero(self._met)
        cost = np.zeros(len(self._all), np.intp)
        for vertex, move in zip(met, vertices.moves[met].toarray(), strict=True):
            point = view.realised(blank, vertices.polytope.nominal + move)
            part, own = parts[vertices.period[vertex]]
            part = self._tally.part_for(vertex, part) if self._tally else part
            [cost[vertex]] = master.add_copy(point, part, own).cost
        if by_trajectory:
            rows = master.add_worst_of([cost[trajectory] for trajectory in self._trajectories])
            return master, master.build(exclusive=exclusive), rows, rows[:0]
        prices = master.add_columns(
            len(vertices.budget), lower=0, cost=master.unit * vertices.budget
        )
        worst = master.add_columns(len(parts), cost=master.unit)
        charges = zip(prices, vertices.usage[:, met], strict=True)
        rows = master.add_rows(
            [(worst[vertices.period[met]], 1), (cost[met], -1), *charges], lower=0
        )
        return master, master.build(exclusive=exclusive), rows, prices

    def _keep_weights(
        self, duals: Floats | None, rows: Ints, unit: float, by_trajectory: bool
    ) -> None:
        if duals is not None and by_trajectory:
            self._shares = duals[rows] / unit
        elif duals is not None:
            self._weights = np.zeros(len(self._all))
            self._weights[self._met] = duals[rows] / unit

    def _tabulate(
        self, view: TwoStage, recourses: list[Recourse], point: Floats, *, proving: bool
    ) -> tuple[CostTable, Ints | None]:
        """The plan's costs, and its worst trajectory."""
        self._forget_the_idle()
        table = CostTable(view, self._vertices, recourses, point, self._context, self._tally)
        table.search_crowds(np.inf, 0)
        worst, tolerance = table.worst(), self._tolerance
        searching = table.vertices.crowds and not self._context.clock.expired
        if worst is not None and searching and np.isfinite(table.costs).all():
            # A plan that the master misjudged is not worth a closer bound than that error.
            excess = self._excess(table, worst)
            table.search_crowds(max(excess, tolerance), GLANCE)
            worst = table.worst()
            if proving and worst is not None and self._excess(table, worst) <= tolerance:
                table.search_crowds(tolerance, PROOF)
                worst = table.worst()
        more = (0, len(table.vertices) - len(self._vertices))
        self._met, self._weights = np.pad(self._met, more), np.pad(self._weights, more)
        self._vertices = table.vertices
        return table, worst

    def _forget_the_idle(self) -> None:
        """A crowd's vertices that no master has used are found again if they matter."""
        if not self._vertices.crowds:
            return
        kept = self._met | ~np.isin(self._vertices.period, list(self._vertices.crowds))
        kept[np.ravel(self._trajectories)] = True
        self._vertices, places = self._vertices.only(np.flatnonzero(kept)), np.cumsum(kept) - 1
        self._met, self._weights = self._met[kept], self._weights[kept]
        self._trajectories = [places[trajectory] for trajectory in self._trajectories]

    @property
    def _tolerance(self) -> float:
        return self._context.limits.gap / 4 * max(abs(self.last[1]) if self.last else 0, 1)

    def _excess(self, table: CostTable, worst: Ints) -> float:
        """How much more the last master's plan costs than that master thought."""
        assert self.last is not None
        planned = self._problem.plan_cost(table.point[: self._problem.program.size])
        return float(planned + table.costs[worst].sum() - self.last[1])

    def _offer(self, table: CostTable, worst: Ints, duals: Floats | None) -> None:
        self._best = self._best.or_better(self._plan_of(table, worst).replace(duals=duals))

    def _plan_of(self, table: CostTable, worst: Ints) -> Plan:
        size, inexact = self._problem.program.size, table.inexact
        distinct = dict.fromkeys(map(tuple, [worst, *self._trajectories[::-1]][:KEPT_SCENARIOS]))
        if inexact.any():
            doubtful = self._vertices.best_trajectory(
                inexact.astype(float), self._all, self._context
            )
            distinct |= {} if doubtful is None else {tuple(doubtful): None}
        scenarios = [table.scenario(np.array(one), size) for one in distinct]
        proven = not inexact.any() and table.ceiling < np.inf
        return robust_plan(self._problem, table.point[:size], scenarios, proven, table.ceiling)

    def _add_trajectory(self, trajectory: Ints) -> None:
        if not any(np.array_equal(trajectory, known) for known in self._trajectories):
            self._trajectories.append(trajectory)
        self._met[trajectory] = True

    def _add_vertices(self, net_scores: Floats) -> None:
        """In each period, those that cost most beyond the price of the budgets that they use."""
        for period in np.unique(self._vertices.period):
            now = np.flatnonzero(self._vertices.period == period)
            above = now[net_scores[now] > net_scores[now[self._met[now]]].min()]
            self._met[above[np.argsort(-net_scores[above])[:NEW_PER_PERIOD]]] = True

    def _add_rivals(self, scores: Floats) -> None:
        """Trajectories that are nearly the worst, lest the next plan just move the worst case."""
        random = np.random.default_rng(len(self._trajectories))
        for _ in range(10):
            shaken = scores * random.uniform(0.95, 1.05, len(scores))
            rival = self._vertices.best_trajectory(shaken, np.flatnonzero(self._met), self._context)
            if rival is not None:
                self._add_trajectory(rival)

    def _report(self, step: str) -> None:
        self._context.report(step, self._best.objective, self._best.bound)
