"""The mixed-integer second-order cone relaxation."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from iegs_framework.plugin import ProgramClass
from iegs_framework.program import Program, Solution, propagate

from .conic import Conic, with_proven_directions
from .reformulating import Reformulating

if TYPE_CHECKING:
    from iegs_framework.solving import Context


class Misocp(Reformulating):
    name = "misocp"
    description = "Each law relaxed to a cone, with a binary for each flow whose direction is open"
    nature = "relaxation"

    start: Literal["cold", "nlp"] = Field(
        "cold",
        description="Where the first directions of flow come from: with cold a convex solve, and "
        "with nlp a local solve of the exact model",
    )
    branching_s: float = Field(
        60, gt=0, description="The most seconds to search for better directions"
    )

    def poses(self, program: Program) -> set[ProgramClass]:
        return cone_classes(program)

    def solve_box(self, box: Program, context: Context) -> Solution:
        start = self.exact_start(box, context) if self.start == "nlp" else None
        return cone_relaxation(box, context).solve(context, self.branching_s, start)


def cone_relaxation(box: Program, context: Context) -> Conic:
    context.report("proving which directions are fixed")
    conic = Conic.of(with_proven_directions(box, context))
    context.report(f"solving with loosened physics, and {len(conic.binaries)} flows of either way")
    return conic


def cone_classes(program: Program) -> set[ProgramClass]:
    relaxed = Conic.of(propagate(program) or program).program
    return {relaxed.kind, relaxed.continuous().kind}
