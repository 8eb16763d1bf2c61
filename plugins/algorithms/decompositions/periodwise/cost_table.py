"""The recourse to every vertex of every period, under one plan."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.stages import Recourse, Scenario, TwoStage

from ..warm_recourse import Estimator
from .periods import Vertices

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints
    from iegs_framework.solving import Context


def tabulate(
    vertices: Vertices, recourses: list[Recourse], point: Floats, parameters: Ints, context: Context
) -> list[Scenario]:
    values = vertices.polytope.nominal + (vertices.choices @ vertices.polytope.effect.T).toarray()
    tasks = [
        (recourse, point, parameters, values[vertices.period == period])
        for period, recourse in enumerate(recourses)
    ]
    return [scenario for column in context.map(_one_period, tasks) for scenario in column]


def stitched(view: TwoStage, point: Floats, pieces: list[Scenario], size: int) -> Scenario:
    """One scenario from a recourse for each period, over the first `size` columns."""
    whole = point.copy()
    for period, piece in enumerate(pieces):
        now = ~view.first & (view.period == period)
        whole[now] = piece.point[now]
    exact = all(piece.exact for piece in pieces)
    return Scenario(whole[:size], sum(piece.cost for piece in pieces), exact=exact)


def _one_period(task: tuple[Recourse, Floats, Ints, Floats], context: Context) -> list[Scenario]:
    recourse, point, parameters, values = task
    estimator, scenarios = Estimator(recourse, context), []
    for realised in values:
        point = point.copy()
        point[parameters] = realised
        quick = estimator.feasible(point) if recourse.is_smooth else None
        usable = quick and quick.cost < np.inf and quick.exact
        scenarios.append(quick if quick and usable else recourse.solve(point, context))
    return scenarios
