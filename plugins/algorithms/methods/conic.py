"""The mixed-integer cone relaxation, on which three of the thesis's methods build."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from iegs_framework.program import ConeSurface, Extension, Outcome, Program, Solution, Weymouth

from ..convex import solve_convex

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints
    from iegs_framework.solving import Context

REVERSED = 1e-4  # a scaled flow that clearly goes one way
MARGIN = 1e-6  # on a proven bound, for the solver's tolerance
FAR = 1e6
PROOF_SECONDS = 2.0


@dataclass(frozen=True)
class Conic:
    """`program` is the exact one with each law relaxed to the inside of its cone."""

    exact: Program
    program: Program
    surfaces: list[ConeSurface]

    @classmethod
    def of(cls, box: Program) -> Conic:
        extension, surfaces = Extension(box.without_laws()), []
        for law in box.laws:
            if surface := law.as_cone_surface(extension):
                extension.add_cones(surface.head, *surface.tail)
                surfaces.append(surface)
            else:
                law.relax(extension)
        # Bounds as far out as a short pipe's only cost an interior-point solver its accuracy.
        wide = (extension.lower < -FAR) & (extension.upper > FAR)
        extension.lower[wide], extension.upper[wide] = -np.inf, np.inf
        return cls(box, extension.build(), surfaces)

    @property
    def binaries(self) -> Ints:
        return np.concatenate([np.zeros(0, np.intp), *(s.binaries for s in self.surfaces)])

    @property
    def signs(self) -> Ints:
        return np.concatenate([np.zeros(0, np.intp), *(s.signs for s in self.surfaces)])

    def directed(self, x: Floats) -> Floats:
        """A point of the cone program whose binaries follow the flows of `x`."""
        point = np.zeros(self.program.size)
        point[: self.exact.size] = x[: self.exact.size]
        point[self.binaries] = x[self.signs] >= 0
        return point

    def solve(self, context: Context, seconds: float, start: Floats | None = None) -> Solution:
        """Round the directions first, and branch only if that leaves a gap.

        Directions come from `start`, or else from a cheap flow with little friction.
        """
        program, gap = self.program, context.limits.gap / 2
        if not len(self.binaries):
            return solve_convex(program, context, gap=gap, seconds=seconds)
        root = context.solve(program.continuous(), proof=True)
        if root.x is None:
            return root
        if start is None:
            start = solve_convex(_with_friction(self.exact), context, gap=gap, seconds=seconds).x
        best = Solution(Outcome.NOTHING)
        if (
            start is not None
            and (rounded := context.solve(program.fix_integers(self.directed(start)))).x is not None
        ):
            best = rounded
        if not context.closes(best.objective, root.bound):
            context.report(
                f"searching among the directions of {len(self.binaries)} flows", bound=root.bound
            )
            best = solve_convex(program, context, gap=gap, start=best.x, seconds=seconds)
            if best.outcome is not Outcome.OPTIMAL:
                context.note(
                    f"the search among directions of flow stopped short, after {seconds:g} s"
                )
            return best.replace(bound=max(best.bound, root.bound))
        return best.replace(bound=root.bound)


def _with_friction(program: Program) -> Program:
    """Without the laws, but with a slight cost on friction, so that no gas circles."""
    friction = np.zeros(program.size)
    for law in program.laws:
        if isinstance(law, Weymouth):
            np.add.at(friction, law.flow, law.resistance / law.resistance.mean())
    hessian = program.hessian + sparse.diags_array(1e-4 * program.cost_scale * friction)
    return program.without_laws().replace(hessian=sparse.csr_array(hessian))


def with_proven_directions(box: Program, context: Context) -> Program:
    """Bound at zero each flow that the linear constraints alone keep from turning round."""
    flows = [law.flow for law in box.laws if isinstance(law, Weymouth)]
    columns = np.concatenate([np.zeros(0, np.intp), *flows])
    columns = columns[(box.lower[columns] < -REVERSED) & (box.upper[columns] > REVERSED)]
    if not len(columns):
        return box
    # Row 0: never yet seen negative. Row 1: never yet seen positive.
    unseen = np.ones((2, len(columns)), bool)
    linear = (
        box.without_laws().continuous().with_linear_cost(np.zeros(box.size)).replace(cones=None)
    )
    solve, clock = context.open(linear), context.clock.within(PROOF_SECONDS)

    def push(side: int, places: Ints) -> float:
        cost = np.zeros(box.size)
        cost[columns[places]] = 1 - 2 * side
        solution = solve(linear.replace(cost=cost))
        if solution.x is not None:
            unseen[np.outer([1, -1], solution.x[columns]) <= -REVERSED] = False
        return solution.bound

    # Pushing all at once rules out most candidates; only the rest need a solve each.
    for side in (0, 1, 0, 1, 0, 1):
        push(side, np.flatnonzero(unseen[side]))
    lower, upper = box.lower.copy(), box.upper.copy()
    for side, place in np.argwhere(unseen):
        if not unseen[side, place] or clock.expired:
            continue
        if (least := push(side, np.array([place]))) > -REVERSED:
            (lower, upper)[side][columns[place]] = (1 - 2 * side) * (min(least, 0) - MARGIN)
    return box.replace(lower=lower, upper=upper)
