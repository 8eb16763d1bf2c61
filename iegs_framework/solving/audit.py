"""What is left of a solver's claims once they are checked without it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..arrays import Floats
from ..program import Extension, Multipliers, Outcome, Program, Solution, propagate
from ..program.lagrangian import Lagrangian

# As shares of the cost: a claimed bound that is this close to the recomputed one stands,
AGREES = 1e-9
# no more work is spent on a recomputed one that is this close to the cost,
CLOSE = 1e-7
# and a larger difference than this is not a matter of tolerances.
DIFFERS = 1e-6


@dataclass(frozen=True)
class Finding:
    solution: Solution  # with no claim that failed
    fault: str = ""  # what the solver did wrong, in words that follow its name
    on_its_word: bool = False  # a claim about a convex program came with nothing to check


class Audit:
    """For one program, and variants of it in linear cost and column bounds."""

    def __init__(self, program: Program) -> None:
        convex = program.is_convex and not program.integer.any()
        self._lagrangian = Lagrangian(program) if convex else None

    def check(
        self,
        program: Program,
        claim: Solution,
        gap: float,
        start: Floats | None,
        solve: Callable[[Program], Solution],
    ) -> Finding:
        """`solve` asks the same solver about another program."""
        infeasible = claim.outcome is Outcome.INFEASIBLE
        if self._lagrangian and infeasible:
            return _verdict(self._lagrangian, program, claim, solve)
        if self._lagrangian and (given := _multipliers(program, claim)):
            return _bound(self._lagrangian, program, claim, given, gap)
        bound = np.inf if infeasible else claim.bound
        if any(_undercuts(program, x, bound) for x in (claim.x, start)):
            fault = "claimed a bound above the cost of a feasible point"
            return Finding(unproven(program, claim, -np.inf), fault)
        unchecked = claim.replace(multipliers=None)
        return Finding(unchecked, on_its_word=bool(self._lagrangian) and bound > -np.inf)


def _bound(
    lagrangian: Lagrangian, program: Program, claim: Solution, given: Multipliers, gap: float
) -> Finding:
    cost = claim.objective
    size = max(abs(cost), 1) if np.isfinite(cost) else 0
    bound, proof = lagrangian.bound(program, given, cost - CLOSE * size)
    if abs(claim.bound - bound) <= AGREES * size:
        bound = claim.bound
    checked = claim.replace(bound=bound, multipliers=proof)
    if claim.outcome is not Outcome.OPTIMAL or abs(cost - bound) <= DIFFERS * size:
        return Finding(checked)
    # Where the cost is near 0, solvers' tolerances are relative to its coefficients.
    size = max(size, program.cost_scale)
    if bound > cost + DIFFERS * size and program.violation(np.asarray(claim.x)) > DIFFERS:
        fault = "called a point optimal that is not feasible"
        return Finding(checked.replace(outcome=Outcome.APPROXIMATE, duals=None), fault)
    if bound < cost - max(gap, DIFFERS) * size:
        fault = "gave an optimum that our check could not confirm"
        return Finding(unproven(program, checked, bound), fault)
    return Finding(checked.replace(bound=min(bound, cost)))  # Proven, so any lower one is too.


def _verdict(
    lagrangian: Lagrangian, program: Program, claim: Solution, solve: Callable[[Program], Solution]
) -> Finding:
    ray = _multipliers(program, claim)
    if (ray and lagrangian.refutes(program, ray)) or propagate(program) is None:
        return Finding(claim)
    elastic = _elastic(program)
    least = solve(elastic)
    second = _multipliers(elastic, least)
    if second and lagrangian.refutes(program, second):
        return Finding(claim.replace(multipliers=second))
    has_point = least.x is not None and program.violation(least.x[: program.size]) <= AGREES
    if ray or second or has_point or least.x is None:
        fault = "called a program infeasible, and could not prove it"
        return Finding(unproven(program, claim, -np.inf), fault)
    return Finding(claim, on_its_word=True)


def _elastic(program: Program) -> Program:
    """The least by which rows and cones must give way. Its multipliers are a Farkas ray."""
    rows, cones = program.rows, program.cones
    heads = cones.heads if cones else np.zeros(0, np.intp)
    extension = Extension(program.with_linear_cost(np.zeros(program.size)))
    extension.add_columns(2 * rows + len(heads), lower=0, cost=1)
    elastic, slack = extension.build(), sparse.eye_array(rows)
    parts = [program.matrix, slack, -slack, sparse.csr_array((rows, len(heads)))]
    if cones:
        length = len(cones.offset)
        lift = sparse.eye_array(length, format="csc")[:, heads]
        entries = sparse.hstack([cones.matrix, sparse.csr_array((length, 2 * rows)), lift], "csr")
        cones = replace(cones, matrix=entries)
    return elastic.replace(matrix=sparse.hstack(parts, "csr"), cones=cones)


def _multipliers(program: Program, claim: Solution) -> Multipliers | None:
    """Those of the claim, if there is one for every row and every entry of a cone."""
    given = claim.multipliers
    if given is None and claim.duals is not None:
        given = Multipliers(np.asarray(claim.duals, float))
    if given is None or np.shape(given.rows) != (program.rows,):
        return None
    cones = given.cones if program.cones else None
    if program.cones and (cones is None or len(cones) != len(program.cones.offset)):
        return None
    return Multipliers(given.rows, cones, claim.x if given.at is None else given.at)


def _undercuts(program: Program, x: Floats | None, bound: float) -> bool:
    if x is None or bound == -np.inf or len(x) != program.size:
        return False
    cost = program.objective(x)
    return bound > cost + DIFFERS * max(abs(cost), program.cost_scale, 1) and program.admits(x)


def unproven(program: Program, claim: Solution, bound: float) -> Solution:
    """Its point, if it has one, with no more than this bound."""
    if claim.x is None:
        return Solution(Outcome.NOTHING, bound=bound, message=f"{claim.message}, without proof")
    outcome = Outcome.FEASIBLE if program.admits(claim.x) else Outcome.APPROXIMATE
    return claim.replace(outcome=outcome, bound=bound, duals=None)
