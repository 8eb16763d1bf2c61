"""Gas flow correction: Levenberg-Marquardt steps from the cone relaxation to the exact laws."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field
from scipy import sparse

from iegs_framework.plugin import ProgramClass
from iegs_framework.program import FEASIBLE, Extension, Program, Solution, Symbolic

from .misocp import cone_classes, cone_relaxation
from .reformulating import Reformulating, worst_violation

if TYPE_CHECKING:
    from iegs_framework.arrays import Flags, Floats, Sparse
    from iegs_framework.solving import Context

FIRST_DAMPING, AFTER_SUCCESS, AFTER_FAILURE = 1e-3, 0.1, 10.0
STALLED = 0.97  # a step that leaves this share of the residual has met the limits
LONGEST_STEP = 1e4  # in multiples of the residual


class GasFlowCorrection(Reformulating):
    name = "gfc"
    description = "The cone relaxation's gas flow corrected over the whole horizon, wells as slacks"
    nature = "exact"
    _falls_short = "could not obey the physics within the limits of pressures, ratios and wells"

    redispatch: bool = Field(
        True, description="If gas flows and wells alone cannot meet the laws, move the rest too"
    )
    branching_s: float = Field(
        3, gt=0, description="The most seconds of branching in the first relaxation"
    )
    steps: int = Field(60, ge=1, description="The most steps of one correction")

    def poses(self, program: Program) -> set[ProgramClass]:
        return cone_classes(program)

    def solve_box(self, box: Program, context: Context) -> Solution:
        relaxed = cone_relaxation(box, context).solve(context, self.branching_s).restricted_to(box)
        if relaxed.x is None:
            return relaxed
        return relaxed.replace(x=self.corrected(box, relaxed.x, context))

    def corrected(self, box: Program, x: Floats, context: Context) -> Floats:
        """A point near `x` that meets the laws, if the steps get there."""
        movable = np.full(box.size, "gas" not in box.tags)
        movable[box.tags.get("gas", [])] = True
        movable[box.tags.get("gas_loads.shed_kg_s", [])] = False
        x = self._correct(box, x, movable & ~box.integer, context)
        if worst_violation(box, x) > FEASIBLE and self.redispatch and not context.clock.expired:
            context.note("gfc moved the dispatch, as gas flows and wells alone were not enough")
            x = self._correct(box, x, ~box.integer, context)
        return x

    def _correct(self, box: Program, x: Floats, movable: Flags, context: Context) -> Floats:
        laws = _violations(box)
        inertia, damping = _inertia(box, x), FIRST_DAMPING
        residual, jacobian = laws(x)
        for step in range(self.steps):
            if worst_violation(box, x) <= FEASIBLE / 10 or context.clock.expired:
                break
            size = float(np.abs(residual).max())
            subproblem = _step_program(box, x, movable, residual, jacobian, damping * inertia)
            move = context.solve(subproblem).x
            trial = (
                x if move is None else np.clip(x + size * move[: box.size], box.lower, box.upper)
            )
            left = np.linalg.norm(laws(trial)[0]) / np.linalg.norm(residual)
            if left < 1:
                x, (residual, jacobian) = trial, laws(trial)
                context.report(
                    f"step {step + 1}: the physics is off by {np.abs(residual).max():.1e}"
                )
            if (STALLED < left < 1 and damping < 1e-5) or damping > 1e3:
                break
            damping = max(damping * AFTER_SUCCESS, 1e-10) if left < 1 else damping * AFTER_FAILURE
        return x


def _violations(program: Program) -> Callable[[Floats], tuple[Floats, Sparse]]:
    """A function that gives each law's signed violation, and their Jacobian."""
    nlp = Symbolic.nonlinear_part(program)
    linearise = nlp.linearisation()

    def violations(x: Floats) -> tuple[Floats, Sparse]:
        values, jacobian = linearise(x)
        active = (values <= nlp.lower) | (values >= nlp.upper)
        return values - values.clip(nlp.lower, nlp.upper), sparse.diags_array(
            1.0 * active
        ) @ jacobian

    return violations


def _inertia(program: Program, x: Floats) -> Floats:
    """How unwilling each column is to move. Costly ones move least.

    A well's is inverse to its output, so that the wells share an imbalance as they share supply.
    """
    inertia = 1 + (program.cost / program.cost_scale) ** 2
    wells = program.tags.get("wells.flow_kg_s", np.zeros(0, np.intp))
    if len(wells):
        inertia[wells] = 10 * max(x[wells].mean(), 1e-3) / np.maximum(x[wells], 1e-3)
    return inertia


def _step_program(
    box: Program, x: Floats, movable: Flags, residual: Floats, jacobian: Sparse, damping: Floats
) -> Program:
    """Least ‖r + J·d‖² + Σ damping·d² over the steps d that keep every linear constraint.

    Steps are in multiples of the residual's size, so that the last ones are as accurate as the
    first.
    """
    size, activity = np.abs(residual).max(), box.matrix @ x

    def room(low: Floats, high: Floats, now: Floats) -> tuple[Floats, Floats]:
        # What the relaxation's solver left over is kept. The drift of a long step is corrected.
        inside = np.clip(now, low, high)
        now = np.where(np.abs(now - inside) <= FEASIBLE / 2, inside, now)
        return np.maximum((low - now) / size, -LONGEST_STEP), np.minimum(
            (high - now) / size, LONGEST_STEP
        )

    extension = Extension()
    extension.add_columns(box.size, *(movable * end for end in room(box.lower, box.upper, x)))
    extension.add_matrix(box.matrix, *room(box.row_lower, box.row_upper, activity))
    extension.add_columns(len(residual))
    left = sparse.hstack([jacobian, -sparse.eye_array(len(residual))])
    extension.add_matrix(left, -residual / size, -residual / size)
    if box.cones:
        # Each cone by its tangent plane, which is enough for steps that end up tiny.
        slopes, margins = box.cones.tangents(x)
        extension.add_matrix(slopes, upper=np.minimum(margins / size, LONGEST_STEP))
    weights = np.append(damping, np.ones(len(residual)))
    return extension.build().replace(hessian=sparse.csr_array(sparse.diags_array(weights)))
