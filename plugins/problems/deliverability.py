"""Planning without the gas network, and what that network would then have to give."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from iegs_framework import InputError
from iegs_framework.program import Extension
from iegs_framework.stages import Delivery, Polytope, TwoStage

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.solving import Answer, Job, Staged

LIMITS = {"wells.flow_kg_s": "kg/s", "gas_nodes.pressure_bar": "bar"}
WIDEST = {
    "wells.flow_kg_s": 1000,
    "gas_nodes.pressure_bar": 5,
}  # times the limit, or a typical value
NOTICEABLE = 1e-6
CORNER_ROUNDS = 4

# A limit that may give way: its name, element, unit, and how many of that unit a column's 1 is.
Limit = tuple[str, str, str, float]


def solve_ignoring_gas(job: Job, staged: Staged) -> Answer:
    """The gas tables are those of the least relaxed network that delivers, so verification fails
    exactly where the real one would."""
    problem = staged.problem
    if job.case.table("gas_nodes") and not problem.side.any():
        raise InputError(
            "gas_network = false needs a power side that does not depend on the gas network, "
            "so no electric compressors and no gas outages"
        )
    plan = job.decompose(problem.core(), staged.realisations)
    if plan.point is None or not problem.side.any():
        return job.answer(staged, plan)
    context = job.context.for_finishing()
    context.report("checking what the gas network can deliver")
    delivery, (soft, limits) = Delivery(problem, job.method, context), _softened(staged)
    point, size = plan.point, problem.program.size
    wanted = delivery.ends(point) if isinstance(staged.realisations, Polytope) else {}
    for _ in range(CORNER_ROUNDS):
        points = [
            np.append(x, np.zeros(len(limits)))
            for x in (point, *wanted.values(), *(s.point for s in plan.scenarios))
        ]
        served = Delivery(soft, job.method, context).serve(points[0], points[1:])
        if served is None:
            raise InputError(
                "this plan cannot be delivered even with wider well, pressure and compressor limits"
            )
        shortfalls = [
            _describe(limit, amount)
            for limit, amount in zip(limits, served[0][size:], strict=True)
            if amount > NOTICEABLE
        ]
        first, *rest = (x[:size] for x in served)
        ends = dict(zip(wanted, rest, strict=False))
        scenarios = [
            replace(s, point=x) for x, s in zip(rest[len(ends) :], plan.scenarios, strict=True)
        ]
        found = plan.replace(point=first, scenarios=scenarios, ends=ends, confined=True)
        if shortfalls or not ends or plan.worst_case != "proven":
            break
        if (proof := delivery.prove(ends)) and proof.holds:
            found = found.replace(proof=proof)
            break
        if not (failed := delivery.unserved(ends, proof)):
            found = found.replace(worst_case="envelope")
            break
        low, high = np.sort([wanted[end][problem.interface] for end in ("low", "high")], axis=0)
        for corner in failed:
            wanted[f"mixed{len(wanted) - 1}"] = mixed = point.copy()
            mixed[problem.interface] = np.where(corner, high, low)
    else:
        found = found.replace(worst_case="searched")
    answer = job.answer(staged, found.replace(worst_case="searched") if shortfalls else found)
    return replace(
        answer, shortfalls=shortfalls, details={**answer.details, "deliverable": not shortfalls}
    )


def _softened(staged: Staged) -> tuple[TwoStage, list[Limit]]:
    """One more column for each limit, by which it gives way in every period and scenario."""
    compiled, program = staged.plan, staged.problem.program
    extension = Extension(program)
    members: dict[Limit, list[tuple[int, float, float]]] = defaultdict(list)
    for column, label in enumerate(compiled.column_labels):
        if label.name in LIMITS:
            low, high = program.lower[column], program.upper[column]
            extension.lower[column], extension.upper[column] = 0, WIDEST[label.name] * max(high, 1)
            for word, sign, bound in (("upper", 1, high), ("lower", -1, low)):
                limit = (
                    f"the {word} limit of {label.name}",
                    label.key[0],
                    LIMITS[label.name],
                    compiled.column_scale[column],
                )
                members[limit].append((column, sign, sign * bound))
    pressures = np.isin(np.arange(program.size), program.tags["gas_nodes.pressure_bar"])
    for entries in members.values():
        columns, signs, bounds = map(np.array, zip(*entries, strict=True))
        extension.add_rows(
            [(columns, signs), (extension.add_columns(1, 0, cost=1), -1)], upper=bounds
        )

    ratios: dict[Limit, list[tuple[int, int]]] = defaultdict(list)
    only_pressures = abs(program.matrix) @ ~pressures == 0
    for row, label in enumerate(compiled.row_labels):
        if label.name.startswith("compressors.") and only_pressures[row]:
            for sign, bound in ((-1, program.row_upper[row]), (1, program.row_lower[row])):
                if np.isfinite(bound):
                    ratios[label.name, label.key[0], "bar", -sign * compiled.row_scale[row]].append(
                        (row, sign)
                    )
    slacks = extension.add_columns(len(ratios), 0, cost=1)
    soft = extension.build()
    give = sparse.lil_array(soft.matrix.shape)
    for slack, rows in zip(slacks, ratios.values(), strict=True):
        for row, sign in rows:
            give[row, slack] = sign
    soft = soft.replace(matrix=sparse.csr_array(soft.matrix + give))
    return staged.problem.with_program(soft, side=True), [*members, *ratios]


def _describe(limit: Limit, scaled: Floats) -> dict[str, Any]:
    name, id, unit, scale = limit
    amount = float(abs(scale) * scaled)
    message = f"to deliver the plan, {name} at {id} must give way by {amount:.4g} {unit}"
    return {"name": name, "id": id, "periods": [], "amounts": [amount], "message": message}
