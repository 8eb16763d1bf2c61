"""Plans and bounds period by period, where the problem has nonconvex laws."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.program import propagate
from iegs_framework.stages import Master, Plan, TwoStage

from ...tightening import enveloped, nonlinear_equations
from ..masters import higher_bound, nearest_exact_plan, solve_master, with_envelopes
from .period_master import PeriodMaster

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats

    from .rounds import PeriodSearch

FEW = 150  # nonlinear equations, in a master on which a global solver is worth trying
FAR = 1.0  # a repair whose pull costs this share of the plan is not worth trying out


def plan_under_laws(search: PeriodSearch, safe: TwoStage) -> None:
    """Exact masters are slow, so first try to repair the plans of ever tighter relaxations."""
    offer = not search.context.wants_duals  # A repaired plan has none.
    search.converge(safe.relaxed())
    near = _repair(search, safe, offer=offer)
    if not _repaired_well(search):
        search.converge(with_envelopes(safe, near, only_the_plan=True))
        if offer:
            _repair(search, safe, offer=True)
    if not _repaired_well(search):
        if not safe.recourse_part.is_convex:
            search.pool.drop_unweighted()
        search.converge(safe, plans=True)


def bound_with_envelopes(search: PeriodSearch, loose: TwoStage) -> None:
    """And then with the laws themselves, if they are few."""
    method, context = search.method, search.context

    def keep(bound: float, step: str) -> None:
        if search.best.point is not None:
            bound = higher_bound(search.best.bound, bound, context)
        search.take(Plan(bound=bound))
        search.report(step)

    box = propagate(PeriodMaster(loose, search.pool, by_trajectory=True).build())
    bound = np.inf if box is None else solve_master(enveloped(box), method, context).bound
    keep(bound, "bounded the cost with simplified physics")
    if box and not search.closed and context.thorough and nonlinear_equations(box) <= FEW:
        bound = solve_master(box, method, context, thorough=True).bound
        keep(bound, "bounded the cost with the exact physics")


def _repair(search: PeriodSearch, view: TwoStage, *, offer: bool) -> Floats | None:
    """The exact plan that is nearest to the last master's."""
    if search.last is None:
        return None
    method, context, wanted = search.method, search.context, search.last[0][: view.program.size]
    point, pull = nearest_exact_plan(view, wanted, method, context)
    if point is None or not offer or pull > FAR * max(abs(search.last[1]), 1):
        return point
    # What the laws do not touch, such as reserves and shares, is fitted to what they now allow.
    touched = [law.columns.ravel() for law in view.plan_part.laws]
    held = np.unique(np.concatenate([np.zeros(0, np.intp), *touched]))
    rest = view.program.replace(laws=view.recourse_part.laws).fix(held, point[held])
    master, exact = (
        PeriodMaster(view.with_program(rest).relaxed(), search.pool),
        Master(view).build(),
    )
    x = solve_master(master.build(), method, context).x
    if x is None or not exact.admits(x[: exact.size]):
        return point
    search.try_out(view, point := master.point(x))
    search.report("fitted the plan to the exact physics")
    return point


def _repaired_well(search: PeriodSearch) -> bool:
    """Whether the best plan is too near the last master's cost for a local solve to pay."""
    cost = search.best.objective
    excess = cost - search.last[1] if search.last else np.inf
    return bool(excess <= search.context.limits.gap / 2 * max(abs(cost), 1) < np.inf)
