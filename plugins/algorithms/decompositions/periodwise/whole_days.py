"""A bound from whole trajectories, which keep the rows that link periods."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.stages import Plan, Recourse, TwoStage

from ..masters import robust_master, solve_master
from ..warm_recourse import Estimator

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.plugin import Method
    from iegs_framework.solving import Context

    from .vertices import Vertices

Trajectory = tuple[int, ...]
COLUMNS = 100_000  # of all copies in a master
NEW = 10  # trajectories in a round
TRIES = 40  # changes to each
WORTHWHILE = 0.05  # the share of the gap that a round must close


def bound_by_whole_days(
    problem: TwoStage, vertices: Vertices, plan: Plan, method: Method, context: Context
) -> Plan:
    """The plan with a higher bound. Any trajectories give one, so a local search finds them."""
    new = min(NEW, COLUMNS // 3 // int(problem.second.sum()))
    if not new:
        return plan
    pool = list(dict.fromkeys(tuple(vertices.trajectory_of(u).tolist()) for u in plan.critical))
    estimator, random = Estimator(Recourse(problem, method), context), np.random.default_rng(0)
    met, bounds = pool[: new // 2 + 1], [-np.inf, -np.inf]
    while not context.clock.expired:
        master = robust_master(problem, [vertices.values(np.array(one)) for one in met])
        solution = solve_master(program := master.build(), method, context)
        bounds.append(max(bounds[-1], solution.bound))
        plan = plan.replace(bound=max(plan.bound, solution.bound))
        context.report(
            f"bounded the cost with {len(met)} outcome(s) over the whole horizon",
            plan.objective,
            plan.bound,
        )
        goal = min(plan.objective, context.target)
        stalled = not bounds[-1] - bounds[-3] > 2 * WORTHWHILE * (goal - bounds[-1])
        if solution.x is None or solution.duals is None or context.closes(goal, plan.bound):
            break
        weights = solution.duals[program.rows - len(met) :][: len(met)] / master.unit
        met = [met[k] for k in np.argsort(-weights)[: 2 * new] if weights[k] > 1e-4]
        if stalled:
            break
        point = master.point(solution.x)

        @cache
        def cost(one: Trajectory, point: Floats = point) -> float:
            if context.clock.expired:
                return -np.inf
            return estimator.relaxed(problem.realised(point, vertices.values(np.array(one))))

        starts = sorted(dict.fromkeys([*met, *pool]), key=cost)[-new:]
        found = [_climb(one, cost, vertices, random) for one in starts]
        met, pool = list(dict.fromkeys([*met, *found])), [*pool, *found]
    return plan.replace(
        critical=[vertices.values(np.array(one)) for one in dict.fromkeys(met + pool)]
    )


def _climb(
    trajectory: Trajectory,
    cost: Callable[[Trajectory], float],
    vertices: Vertices,
    random: np.random.Generator,
) -> Trajectory:
    """Change the vertex of one period, and of a second if the budgets need it, while that pays."""
    for new in random.integers(len(vertices), size=TRIES):
        changed = np.array(trajectory)
        changed[vertices.period[new]] = new
        room = vertices.budget - vertices.usage[:, changed].sum(axis=1)
        if (room < 0).any():
            more = vertices.usage - vertices.usage[:, changed[vertices.period]]
            mends = (more <= room[:, None]).all(axis=0) & (vertices.period != vertices.period[new])
            if not mends.any():
                continue
            other = random.choice(np.flatnonzero(mends))
            changed[vertices.period[other]] = other
        trajectory = max(trajectory, tuple(changed.tolist()), key=cost)
    return trajectory
