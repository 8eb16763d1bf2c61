"""Sequential MISOCP: the penalty convex-concave procedure on the surfaces of the laws' cones."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import Field
from scipy import sparse

from iegs_framework import InputError
from iegs_framework.plugin import ProgramClass
from iegs_framework.program import (
    FEASIBLE,
    Extension,
    Outcome,
    Program,
    Solution,
    evaluate,
    propagate,
)

from ..convex import solve_convex
from .conic import REVERSED, Conic
from .gfc import GasFlowCorrection
from .misocp import cone_classes, cone_relaxation
from .reformulating import Reformulating, worst_violation

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.solving import Context

# The adaptive rule: a penalty grows with its violation, within limits, and eases once it is met.
SLOWEST, FASTEST, PER_VIOLATION, EASING = 2.0, 5.0, 1e3, 0.9
LARGEST_PENALTY = 1e6
EFFORT_PRICE = 1e-2


class SequentialMisocp(Reformulating):
    name = "s_misocp"
    description = "Cone programs in sequence, with growing penalties on the laws' concave sides"
    nature = "exact"
    _falls_short = "ended before its schedule obeyed the physics"

    start: Literal["zero", "relaxed", "penalised"] = Field(
        "penalised",
        description="The first point: zero, the cone relaxation's optimum, or its optimum with a "
        "small price on currents and pressure drops",
    )
    penalty: Literal["adaptive", "fixed"] = Field(
        "adaptive",
        description="How penalties grow: adaptive raises each constraint's by how far it is "
        "missed, and fixed doubles them all",
    )
    first_penalty: float = Field(
        0.05, gt=0, description="The penalty in the first step, as a share of a typical cost"
    )
    freeze_after: int = Field(
        5, ge=0, description="Steps after which the binaries stay as they are"
    )
    branch_up_to: int = Field(
        24, ge=0, description="With more binaries, a step only tries turning idle pipes round"
    )
    branching_s: float = Field(
        2, gt=0, description="The most seconds that one step spends on branching"
    )
    steps: int = Field(100, ge=1, description="The most cone programs in the sequence")

    def poses(self, program: Program) -> set[ProgramClass]:
        box = propagate(program) or program
        if program.smooth or len(Conic.of(box).surfaces) < len(program.laws):
            raise InputError(
                "method 's_misocp' needs every nonlinear law to be the surface of a cone, as "
                "Weymouth and branch flow are and AC flow is not; use auto, nlp, misocp or gfc"
            )
        return cone_classes(program)

    def solve_box(self, box: Program, context: Context) -> Solution:
        # The equations of long loops are no cones, so they are met afterwards.
        cones = box.replace(
            laws=tuple(law for law in box.laws if law.as_cone_surface(Extension(box)))
        )
        solution = self._converge(cones, context)
        if solution.x is None or len(cones.laws) == len(box.laws):
            return solution
        context.note("s_misocp used the steps of gfc to make the drops cancel around loops")
        return solution.replace(
            x=GasFlowCorrection().corrected(box, solution.x[: box.size], context)
        )

    def _converge(self, box: Program, context: Context) -> Solution:
        conic = cone_relaxation(box, context)
        relaxed = conic.solve(context, self.branching_s)
        if relaxed.x is None:
            return relaxed
        point, integers = self._first_point(conic, relaxed.x, context), relaxed.x
        penalties = [np.full(len(law), self.first_penalty) for law in box.laws]
        best, cost_before = Solution(Outcome.NOTHING), np.inf
        for step in range(self.steps):
            if context.clock.expired:
                break
            penalised = _penalised(conic, point, penalties)
            x = self._step(penalised, conic, integers, step < self.freeze_after, context)
            if x is None:
                break
            point = integers = x
            found = Solution(Outcome.FEASIBLE, x).restricted_to(box)
            violation = worst_violation(box, x)
            context.report(
                f"step {step + 1}: the physics is off by {violation:.1e}",
                best.objective,
                relaxed.bound,
            )
            # A solver that stopped short may have met the laws and missed a balance.
            if box.admits(x[: box.size]):
                best = min(best, found, key=lambda solution: solution.objective)
                settled = cost_before - found.objective <= context.limits.gap / 10 * abs(
                    found.objective
                )
                if settled or context.closes(best.objective, relaxed.bound):
                    break
                cost_before = found.objective
            penalties = [
                self._grown(p, law.violations(x))
                for p, law in zip(penalties, box.laws, strict=True)
            ]
        if best.x is None:
            best = Solution(Outcome.APPROXIMATE, integers)
        return best.replace(bound=relaxed.bound)

    def _first_point(self, conic: Conic, relaxed: Floats, context: Context) -> Floats:
        if self.start == "zero":
            return np.zeros(len(relaxed))
        if self.start == "penalised":
            extension = Extension(conic.program.fix_integers(relaxed))
            price = EFFORT_PRICE * conic.program.cost_scale
            for surface in conic.surfaces:
                extension.add_cost([(c, price * w) for c, w in surface.effort])
            if (x := context.solve(extension.build()).x) is not None:
                return x
        return relaxed

    def _step(
        self, penalised: Program, conic: Conic, last: Floats, may_turn: bool, context: Context
    ) -> Floats | None:
        whole = np.flatnonzero(penalised.integer)
        if may_turn and 0 < len(whole) <= self.branch_up_to:
            gap = context.limits.gap / 10
            return solve_convex(penalised, context, gap=gap, start=last, seconds=self.branching_s).x
        # A step needs no proof, so no second opinion either. A local solver would stop too soon.
        local = context.preferred and not context.preferred.proves
        kept = context.solve(penalised.fix_integers(last), good_enough=-np.inf if local else np.inf)
        if not may_turn or not len(whole) or kept.x is None:
            return kept.x
        context.note(
            f"s_misocp tried changes to its {len(whole)} on-off choices, but not all of them"
        )
        idle = conic.binaries[np.abs(kept.x[conic.signs]) < 10 * REVERSED]
        if not len(idle):
            return kept.x
        turned = kept.x.copy()
        turned[idle] = 1 - turned[idle]
        return min(kept, context.solve(penalised.fix_integers(turned)), key=lambda s: s.objective).x

    def _grown(self, penalty: Floats, violation: Floats) -> Floats:
        rate = np.full(len(penalty), SLOWEST)
        if self.penalty == "adaptive":
            rate = np.clip(PER_VIOLATION * violation, SLOWEST, FASTEST)
            rate[violation <= FEASIBLE / 2] = EASING
        grown: Floats = np.minimum(penalty * rate, LARGEST_PENALTY)
        return grown


def _penalised(conic: Conic, point: Floats, penalties: list[Floats]) -> Program:
    """Add penalty·(head² − the tangent of ‖tail‖² at `point`) to the cost.

    Inside the cone that is never negative, so it needs no slack variable of its own.
    """
    program = conic.program
    extension, hessian, offset = Extension(program), program.hessian, program.offset
    for surface, penalty in zip(conic.surfaces, penalties, strict=True):
        weight = program.cost_scale * penalty
        terms, constant = surface.head
        rows = Extension()
        rows.add_columns(program.size)
        rows.add_rows(terms)
        head = rows.build().matrix
        hessian = hessian + 2 * head.T @ sparse.diags_array(weight) @ head
        extension.add_cost([(c, 2 * weight * constant * w) for c, w in terms])
        offset += float(np.sum(weight * np.square(constant)))
        for entry in surface.tail:
            (terms, constant), value = entry, evaluate(entry, point)
            extension.add_cost([(c, -2 * weight * value * w) for c, w in terms])
            offset += float(weight @ (value * (value - 2 * constant)))
    return extension.build().replace(hessian=sparse.csr_array(hessian), offset=offset)
