"""The rounds of periodwise C&CG."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.program import propagate
from iegs_framework.stages import Master, Plan, Recourse, Scenario, TwoStage

from ...tightening import enveloped, nonlinear_equations
from ..masters import KEPT_SCENARIOS, higher_bound, nearest_exact_plan, robust_plan, solve_master
from .cost_table import stitched, tabulate
from .periods import Vertices, period_parts

if TYPE_CHECKING:
    from iegs_framework.arrays import Flags, Floats, Ints
    from iegs_framework.plugin import Method
    from iegs_framework.program import Program
    from iegs_framework.solving import Context

NEW_PER_PERIOD = 2
SPREAD = 5  # trajectories for each period
ROUNDS = 60
FEW = 150  # nonlinear equations, in a master on which a global solver is worth trying
FAR = 1.0  # a repair whose pull costs this share of the plan is not worth trying out


class PeriodSearch:
    """Keeps the vertices and trajectories met so far, the best plan and the best bound.

    A master over *trajectories* pays for the worst of those met, which is a relaxation. A master
    over the *hull* pays for the worst mix of vertices that keeps the budgets on average, which
    needs no trajectories and so settles in a few rounds, but proves no bound.
    """

    def __init__(
        self, problem: TwoStage, vertices: Vertices, method: Method, context: Context
    ) -> None:
        self._problem, self._vertices, self._method, self._context = (
            problem,
            vertices,
            method,
            context,
        )
        self._all = np.arange(len(vertices.period))
        self._best = Plan()
        self._trajectories: list[Ints] = []
        self._met = np.zeros(len(self._all), bool)
        self._weights = np.zeros(len(self._all))
        self.last: tuple[Floats, float] | None = None  # the last master's plan and its cost
        self._shares = np.zeros(0)  # of the trajectories, in the last master over them
        calm = vertices.best_trajectory(
            -1.0 - abs(vertices.choices).sum(axis=1), self._all, context
        )
        if calm is not None:
            self._add_trajectory(calm)
        for seed in vertices.polytope.seeds:
            self._add_trajectory(vertices.trajectory_of(seed))

    @property
    def closed(self) -> bool:
        target = min(self._best.objective, self._context.target)
        return self._context.closes(target, self._best.bound)

    def plan(self) -> Plan:
        shares = np.append(self._shares, np.zeros(len(self._trajectories) - len(self._shares)))
        order = np.argsort(-shares, kind="stable")
        return self._best.replace(
            critical=[self._vertices.values(self._trajectories[k]) for k in order]
        )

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
        for _ in range(ROUNDS):
            if self.closed or context.clock.expired or not self._trajectories:
                return
            master, program, rows, prices = self._master(view, parts, by_trajectory)
            solution = solve_master(program, self._method, context)
            if bounds:
                self._best = self._best.or_better(Plan(bound=solution.bound))
            if solution.x is None:
                return
            self._keep_weights(solution.duals, rows, master.unit, by_trajectory)
            self._report(f"planned against {self._met.sum()} vertices")
            if self.closed:
                return
            point = master.point(solution.x)
            self.last = point, solution.objective
            table = self._tabulate(view, recourses, point)
            costs = np.array([scenario.cost for scenario in table])
            # An infeasible vertex outweighs any trajectory without one.
            scores = np.minimum(
                costs, len(parts) * 2 * np.abs(costs[np.isfinite(costs)]).max(initial=1) + 1
            )
            worst = self._vertices.best_trajectory(scores, self._all, context)
            if worst is None or context.clock.expired:
                return
            if plans:
                self._offer(view, point, table, [worst, *self._trajectories[::-1]], solution.duals)
            excess = view.plan_cost(point) + costs[worst].sum() - solution.objective
            known = self._met.sum(), len(self._trajectories)
            self._add_trajectory(worst)
            if excess <= context.limits.gap / 4 * max(abs(solution.objective), 1):
                return
            if by_trajectory:
                self._add_rivals(scores)
            else:
                self._add_vertices(scores - master.unit * solution.x[prices] @ self._vertices.usage)
            if known == (self._met.sum(), len(self._trajectories) if by_trajectory else known[1]):
                return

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
        table = self._tabulate(
            view, [Recourse(view, self._method, *part) for part in period_parts(view)], point
        )
        costs = np.array([scenario.cost for scenario in table])
        if (
            np.isfinite(costs).all()
            and (worst := self._vertices.best_trajectory(costs, self._all, context)) is not None
        ):
            self._offer(view, point, table, [worst, *self._trajectories[::-1]], None)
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

    def spread_over_trajectories(self) -> None:
        """Add trajectories that visit each vertex about as often as the last hull weighed it."""
        support = np.flatnonzero(self._weights > 1e-5)
        visits = np.zeros(len(self._all))
        for number in range(SPREAD * (self._vertices.period.max() + 1) * bool(len(support))):
            among = np.union1d(support, self._trajectories[0])
            chosen = self._vertices.best_trajectory(
                (number + 1) * self._weights - visits, among, self._context
            )
            if chosen is None:
                return
            visits[chosen] += 1
            self._add_trajectory(chosen)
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
        self, view: TwoStage, parts: list[tuple[Program, Flags]], by_trajectory: bool
    ) -> tuple[Master, Program, Ints, Ints]:
        """The master, its rows whose duals are weights, and its columns that price the budgets."""
        vertices, master, blank = self._vertices, Master(view), view.blank_point()
        met = np.unique(self._trajectories) if by_trajectory else np.flatnonzero(self._met)
        cost = np.zeros(len(self._all), np.intp)
        for vertex in met:
            point = view.realised(blank, vertices.values(vertex))
            [cost[vertex]] = master.add_copy(point, *parts[vertices.period[vertex]]).cost
        if by_trajectory:
            rows = master.add_worst_of([cost[trajectory] for trajectory in self._trajectories])
            return master, master.build(), rows, rows[:0]
        prices = master.add_columns(
            len(vertices.budget), lower=0, cost=master.unit * vertices.budget
        )
        worst = master.add_columns(len(parts), cost=master.unit)
        charges = zip(prices, vertices.usage[:, met], strict=True)
        rows = master.add_rows(
            [(worst[vertices.period[met]], 1), (cost[met], -1), *charges], lower=0
        )
        return master, master.build(), rows, prices

    def _keep_weights(
        self, duals: Floats | None, rows: Ints, unit: float, by_trajectory: bool
    ) -> None:
        if duals is not None and by_trajectory:
            self._shares = duals[rows] / unit
        elif duals is not None:
            self._weights = np.zeros(len(self._all))
            self._weights[self._met] = duals[rows] / unit

    def _tabulate(self, view: TwoStage, recourses: list[Recourse], point: Floats) -> list[Scenario]:
        return tabulate(self._vertices, recourses, point, view.parameters, self._context)

    def _offer(
        self,
        view: TwoStage,
        point: Floats,
        table: list[Scenario],
        trajectories: list[Ints],
        duals: Floats | None,
    ) -> None:
        size = self._problem.program.size
        distinct = dict.fromkeys(map(tuple, trajectories[:KEPT_SCENARIOS]))
        inexact = np.array([not scenario.exact for scenario in table])
        if inexact.any():
            doubtful = self._vertices.best_trajectory(1.0 * inexact, self._all, self._context)
            distinct |= {} if doubtful is None else {tuple(doubtful): None}
        scenarios = [
            stitched(view, point, [table[vertex] for vertex in one], size) for one in distinct
        ]
        plan = robust_plan(self._problem, point[:size], scenarios, proven=not inexact.any())
        self._best = self._best.or_better(plan.replace(duals=duals))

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
