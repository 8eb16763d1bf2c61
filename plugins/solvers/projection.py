"""From a nearly feasible interior point to a feasible one."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from iegs_framework.program import FEASIBLE, Program, Symbolic

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats

STEPS = 8


def projected(program: Program, x: Floats) -> Floats:
    """Newton steps of least size, in which whatever is near a bound is reluctant to move."""
    from scipy.sparse.linalg import splu

    nlp = Symbolic.of(program)
    linearise, before = nlp.linearisation(), np.inf
    for _ in range(STEPS):
        values, jacobian = linearise(x)
        residual = values - values.clip(nlp.lower, nlp.upper)
        if not FEASIBLE / 100 < (size := np.abs(residual).max(initial=0)) < 2 * before:
            break
        freedom = sparse.diags_array(_room(x, program.lower, program.upper) ** 2)
        slack = sparse.diags_array(_room(values, nlp.lower, nlp.upper) ** 2 + 1e-13)
        normal = sparse.csc_array(jacobian @ freedom @ jacobian.T + slack)
        try:
            factors = splu(
                normal, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
            )
        except RuntimeError:
            break
        x = np.clip(
            x - freedom @ (jacobian.T @ factors.solve(residual)), program.lower, program.upper
        )
        before = size
    return x


def _room(values: Floats, lower: Floats, upper: Floats) -> Floats:
    return np.clip(np.minimum(values - lower, upper - values), 0, 1)
