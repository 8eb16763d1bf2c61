"""A lower bound from rough multipliers."""

from __future__ import annotations

import numpy as np

from iegs_framework.arrays import Floats
from iegs_framework.program import Program, propagate

# On a column without a bound, a reduced cost below this share of a typical cost counts as 0.
ROUNDING = 1e-8


def lagrangian_bound(
    program: Program, x: Floats, duals: Floats, cone_duals: Floats | None = None
) -> float:
    """The least of the Lagrangian over the columns' bounds, with the cost linearised at `x`.

    It is a valid bound for any multipliers, however rough.
    `cone_duals` must lie in the cones. Laws and integrality are ignored, which only relaxes.
    """
    duals = np.where(
        np.isfinite(np.where(duals > 0, program.row_lower, program.row_upper)), duals, 0
    )
    sides = np.where(duals > 0, program.row_lower, np.where(duals < 0, program.row_upper, 0))
    gradient = program.hessian @ x + program.cost
    reduced = gradient - program.matrix.T @ duals
    bound = program.objective(x) - gradient @ x + duals @ sides
    if program.cones and cone_duals is not None:
        reduced -= program.cones.matrix.T @ cone_duals
        bound -= program.cones.offset @ cone_duals
    box = propagate(program.without_laws()) or program
    cheapest = np.where(reduced > 0, box.lower, box.upper)
    negligible = np.isinf(cheapest) & (np.abs(reduced) <= ROUNDING * program.cost_scale)
    bound += reduced @ np.where(negligible, x, cheapest)
    return float(bound) if np.isfinite(bound) else -np.inf
