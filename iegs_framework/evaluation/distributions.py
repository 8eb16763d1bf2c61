"""A plan's expected cost if its scenarios have other probabilities than it assumed."""

from __future__ import annotations

from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import InputError
from ..program import Extension
from ..solving import Context
from ..stages import Scenarios
from .stored import planned_cost, study_of

if TYPE_CHECKING:
    from ..registry import Registry
    from ..result import Result


def on_distributions(
    result: Result, registry: Registry, count: int, radius: float | None, seed: int, extend: Any
) -> pd.DataFrame:
    """Each scenario's cost is stored with the result, so only their weights change."""
    if not isinstance(count, Integral) or count < 1:
        raise InputError(f"distributions must be a whole number from 1, not {count!r}")
    if "radius" not in result.summary:
        raise InputError(
            "only a plan for scenarios with probabilities, as under linf, l1 or wasserstein, "
            "can be evaluated on distributions"
        )
    with study_of(result, registry, extend) as study:
        if radius is not None:
            unset = (
                {"uncertainty.confidence": None} if hasattr(study.uncertainty, "confidence") else {}
            )
            study = study.replace({"uncertainty.radius": radius, **unset})
        stated = study.uncertainty and study.uncertainty.build(study.case)
    assert isinstance(stated, Scenarios)
    anywhere = np.random.default_rng(seed).dirichlet(np.ones(len(stated.labels)), count)
    context = Context(registry)
    weights = np.array([_within(stated, draw, context) for draw in anywhere])

    scenarios, hours = result.summary["scenarios"], result.case.settings.period_hours

    def expected_mwh(table: str) -> Floats:
        each = [result[f"{scenario['name']}/{table}"].to_numpy().sum() for scenario in scenarios]
        return np.asarray(hours * weights @ each)

    real_time = weights @ [scenario["cost"] for scenario in scenarios]
    columns = {
        "probability": 1 / count,
        "cost": planned_cost(result) + real_time,
        "real_time_cost": real_time,
        "shed_mwh": expected_mwh("loads.shed_mw"),
        "curtailed_mwh": expected_mwh("wind_farms.curtailed_mw"),
        "delivered": result.summary.get("deliverable", True),
        "verified": result.physics.ok,
        "plan_holds": result.summary.get("deliverable", True),
        **{f"probability_{s['name']}": own for s, own in zip(scenarios, weights.T, strict=True)},
    }
    return pd.DataFrame(columns, pd.Index([str(k + 1) for k in range(count)], name="distribution"))


def _within(stated: Scenarios, draw: Floats, context: Context) -> Floats:
    """The last point of the set on the straight way from the nominal probabilities to a draw."""
    program, nominal = stated.distributions, stated.probabilities
    way = Extension(program.with_linear_cost(np.zeros(program.size)))
    share = way.add_columns(1, 0, 1, cost=-1)
    way.add_rows([(np.arange(len(draw)), 1), (share, nominal - draw)], nominal, nominal)
    if (x := context.solve(way.build()).x) is None:
        raise InputError("the set does not hold its own nominal probabilities")
    return np.asarray(nominal + x[share].clip(0, 1) * (draw - nominal))
