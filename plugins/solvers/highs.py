"""HiGHS: simplex and branch-and-cut."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field
from scipy import sparse

from iegs_framework import InputError
from iegs_framework.plugin import ProgramClass, Solver
from iegs_framework.program import Basis, Multipliers, Outcome, Program, Solution

from .attendance import attended

if TYPE_CHECKING:
    from iegs_framework.solving import Request

DUAL_SIMPLEX, PRIMAL_SIMPLEX = 1, 4
DEVEX = 1
QUICK = 30_000  # nonzeros of a linear program that is solved before anyone would interrupt it
# Presolve drops smaller weights, even its own, and may then find a feasible program infeasible.
FINER = {"small_matrix_value": 1e-12}
AT_A_USERS_LIMIT = ("kIterationLimit", "kObjectiveBound", "kObjectiveTarget")


class Highs(Solver):
    name = "highs"
    description = "Simplex and branch-and-cut solver for linear and mixed-integer programs"
    library = "highspy"
    proves = True
    takes = {ProgramClass.LP: 80, ProgramClass.MILP: 80, ProgramClass.QP: 20}

    options: dict[str, bool | int | float | str] = Field({}, description="HiGHS's own options")

    def solve(self, program: Program, request: Request) -> Solution:
        scale = program.cost_scale
        highs = self._load(program, request.gap, scale)
        if request.start is not None and program.integer.any():
            highs.setSolution(program.size, np.arange(program.size, dtype=np.int32), request.start)
        if program.integer.any() and np.isfinite(request.good_enough):
            highs.setOptionValue("objective_target", request.good_enough / scale)
        if program.kind is not ProgramClass.LP:
            solution = _run(highs, program, request, scale)
            at_once = solution.outcome is Outcome.INFEASIBLE and highs.getInfo().mip_node_count < 1
            if at_once and program.integer.any() and not FINER.keys() <= self.options.keys():
                finer = self.model_copy(update={"options": self.options | FINER})
                return Highs.solve(finer, program, request)
            return solution
        if request.basis:
            _set_basis(highs, request.basis.fitted(program.size, program.rows))
        solution = _run(highs, program, request, scale)
        if request.basis and solution.failed and not request.clock.expired:
            return self.solve(program, replace(request, basis=None))
        if solution.outcome is Outcome.OPTIMAL:
            return solution.replace(basis=_basis(highs))
        return solution

    def open(self, program: Program) -> Callable[[Program, Request], Solution]:
        if program.kind is not ProgramClass.LP:
            return self.solve
        scale = program.cost_scale
        highs, last = self._load(program, 0.0, scale), program

        def solve(variant: Program, request: Request) -> Solution:
            nonlocal last
            if request.clock.interrupted:  # An earlier run may still be on its way out.
                return Solution(Outcome.NOTHING, message="highs: interrupted")
            priced = np.flatnonzero(variant.cost != last.cost)
            moved = np.flatnonzero((variant.lower != last.lower) | (variant.upper != last.upper))
            highs.changeColsCost(len(priced), priced, variant.cost[priced] / scale)
            highs.changeColsBounds(len(moved), moved, variant.lower[moved], variant.upper[moved])
            # New costs leave the last basis primal feasible, and new bounds leave it dual feasible.
            highs.setOptionValue("simplex_strategy", DUAL_SIMPLEX if len(moved) else PRIMAL_SIMPLEX)
            last, solution = variant, _run(highs, variant, request, scale)
            if solution.outcome is Outcome.NOTHING and not request.clock.expired:
                highs.clearSolver()  # An old basis can be too ill-conditioned to go on from.
                return _run(highs, variant, request, scale)
            return solution

        return solve

    def _load(self, program: Program, gap: float, scale: float) -> Any:
        import highspy

        highs = highspy.Highs()
        ours = {
            "output_flag": False,
            "mip_rel_gap": gap,
            "primal_feasibility_tolerance": 1e-8,
            "dual_feasibility_tolerance": 1e-8,
            "mip_feasibility_tolerance": 1e-7,
            # Its active-set method can cycle for ever.
            "qp_iteration_limit": 1000 + 50 * (program.size + program.rows),
        }
        for key, value in (ours | self.options).items():
            if highs.setOptionValue(key, value) != highspy.HighsStatus.kOk:
                raise InputError(f"highs does not take the option {key} = {value!r}")
        _pass_model(highs, program, scale)
        return highs


def _pass_model(highs: Any, program: Program, scale: float) -> None:
    """As whole arrays: the fields of a HighsModel would be copied entry by entry."""
    matrix, triangle = (
        sparse.csc_array(program.matrix),
        sparse.tril(program.hessian / scale, format="csc"),
    )
    triangle.eliminate_zeros()
    by_columns = triangular = minimise = 1
    highs.passModel(
        *(program.size, program.rows, matrix.nnz, triangle.nnz),
        *(by_columns, triangular, minimise, program.offset / scale, program.cost / scale),
        *(program.lower, program.upper, program.row_lower, program.row_upper),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        *(triangle.indptr.astype(np.int32), triangle.indices.astype(np.int32), triangle.data),
        program.integer.astype(np.int32),
    )


def _set_basis(highs: Any, basis: Basis) -> None:
    """HiGHS mends one that is singular, or of the wrong size."""
    import highspy

    own, kinds = highspy.HighsBasis(), highspy.HighsBasisStatus
    status = {Basis.LOWER: kinds.kLower, Basis.BASIC: kinds.kBasic, Basis.UPPER: kinds.kUpper}
    own.col_status = [status[k] for k in basis.columns.tolist()]
    own.row_status = [status[k] for k in basis.rows.tolist()]
    highs.setBasis(own)
    # Exact steepest-edge weights take a solve for each row, which is more than a warm start needs.
    highs.setOptionValue("simplex_dual_edge_weight_strategy", DEVEX)


def _basis(highs: Any) -> Basis | None:
    if not (own := highs.getBasis()).valid:
        return None
    both = (np.array([k.value for k in side], np.intp) for side in (own.col_status, own.row_status))
    return Basis(*(np.where(side > Basis.UPPER, Basis.LOWER, side) for side in both))


def _run(highs: Any, program: Program, request: Request, scale: float) -> Solution:
    if program.matrix.nnz <= QUICK and not (program.hessian.nnz or program.integer.any()):
        return _run_here(highs, program, request, scale)
    reached = Solution(Outcome.NOTHING, message="highs: interrupted")

    def keep(event: Any) -> None:
        nonlocal reached
        x = np.clip(event.data_out.mip_solution, program.lower, program.upper)
        reached = reached.replace(outcome=Outcome.FEASIBLE, x=x, objective=program.objective(x))

    def run(request: Request) -> Solution:
        def stop_if_asked(event: Any) -> None:
            event.interrupt(request.clock.expired)

        def tell(event: Any) -> None:
            out = event.data_out
            request.clock.reached(scale * out.mip_primal_bound, scale * out.mip_dual_bound)

        highs.cbMipInterrupt.subscribe(tell)
        for callback in (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt):
            callback.subscribe(stop_if_asked)
        highs.cbMipImprovingSolution.subscribe(keep)
        try:
            return _run_here(highs, program, request, scale)
        finally:
            highs.clearCallbacks()
            # On Windows a thread cannot end before its scheduler. Older versions call that global.
            getattr(highs, "resetThreadScheduler", highs.resetGlobalScheduler)(False)

    # Some stages never call back, but do look at the time limit.
    def stop() -> None:
        highs.setOptionValue("time_limit", 0.0)

    return attended(run, request, stop=stop, reached=lambda: reached)


def _run_here(highs: Any, program: Program, request: Request, scale: float) -> Solution:
    # HiGHS counts its limit from its first run.
    highs.setOptionValue("time_limit", highs.getRunTime() + request.clock.seconds_left)
    highs.run()
    status = highs.getModelStatus().name
    message = f"highs: {highs.modelStatusToString(highs.getModelStatus())}"
    if status == "kInfeasible":
        return Solution(Outcome.INFEASIBLE, message=message, multipliers=_ray(highs, program))
    if status == "kUnbounded":
        return Solution(Outcome.UNBOUNDED, message=message)
    found, info, branching = highs.getSolution(), highs.getInfo(), program.integer.any()
    stopped = status in ("kOptimal", "kTimeLimit", "kInterrupt", "kSolutionLimit")
    failed = not stopped and status not in AT_A_USERS_LIMIT
    failed |= status == "kIterationLimit" and program.kind is ProgramClass.QP
    bound = scale * info.mip_dual_bound if branching and stopped and info.valid else -np.inf
    if not found.value_valid:
        return Solution(Outcome.NOTHING, bound=bound, message=message, failed=failed)
    x = np.clip(found.col_value, program.lower, program.upper)
    objective = program.objective(x)
    if status == "kOptimal" and branching:
        return Solution(Outcome.OPTIMAL, x, objective, bound, message=message)
    if status == "kOptimal":
        duals = scale * np.array(found.row_dual)
        return Solution(Outcome.OPTIMAL, x, objective, objective, duals, message)
    if program.admits(x):
        return Solution(Outcome.FEASIBLE, x, objective, bound, message=message, failed=failed)
    return Solution(Outcome.NOTHING, bound=bound, message=message, failed=failed)


def _ray(highs: Any, program: Program) -> Multipliers | None:
    # Asked for a ray that it does not have, HiGHS solves again, and may neither end nor be stopped.
    if program.kind is not ProgramClass.LP or not highs.getDualRayExist()[1]:
        return None
    _, exists, ray = highs.getDualRay()
    return Multipliers(np.array(ray)) if exists else None
