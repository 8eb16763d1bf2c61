"""A plan and its recourse, compiled, and the way from a decomposition's plan to an answer."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Flags, Floats, Ints
from ..errors import InputError
from ..modelling import Compiled
from ..program import Extension, columns_used, select
from ..quantity import Quantity
from ..stages import (
    Coverage,
    Deviations,
    Distributions,
    Plan,
    Polytope,
    Proof,
    Realisations,
    Scenarios,
    TwoStage,
)
from ..stages.two_stage import PARAMETER, PLAN, RECOURSE
from ..verification.verify import ALLOWANCE


@dataclass(frozen=True, eq=False)
class Staged:
    """A compiled plan and recourse with their uncertainty set, as `Job.compile_stages` gives."""

    plan: Compiled  # the day-ahead stage, for finding its columns and tables by name
    recourse: Compiled  # the real-time stage, over the same program
    problem: TwoStage  # that program as an algorithm sees it
    stated: Deviations | Scenarios  # the set as its plugin stated it, by parameter name
    realisations: Realisations  # the same set over the problem's parameter columns, in their scale

    @classmethod
    def of(
        cls,
        plan: Compiled,
        recourse: Compiled,
        stated: Deviations | Scenarios,
        costless: Collection[str],
    ) -> Staged:
        """`costless` names the blocks that only have to be feasible."""
        program, labels = plan.program, plan.column_labels
        role = np.array([RECOURSE if label.stage else PLAN for label in labels])
        for name in recourse._parameters:
            role[recourse.columns(name)] = PARAMETER
        place = {period: k for k, period in enumerate(plan.periods)}
        period = [
            place.get(label.key[-1], -1) if isinstance(label.key, tuple) else -1 for label in labels
        ]
        problem = TwoStage(program, role, np.array(period), _side(plan, costless, role))
        _require_a_linear_recourse(problem)
        return cls(plan, recourse, problem, stated, _bound(stated, problem, plan, recourse))

    def quantities(self, plan: Plan, names: list[str]) -> dict[str, Quantity]:
        """The plan's tables, and under NAME/ those of each scenario and end."""
        tables = self.plan.quantities(np.asarray(plan.point))
        for name, scenario in zip(names, plan.scenarios, strict=True):
            tables |= _under(name, self.recourse.quantities(scenario.point))
        # An end has the side block's tables, and those of its loads, which the plan may share in.
        side = self.problem.side
        foreign = ~side & ~columns_used(select(self.problem.recourse_part, touching=side))
        for name, point in plan.ends.items():
            reports = self.recourse._reports
            own = {
                n: q
                for n, q in self.recourse.quantities(point).items()
                if not reports[n][1].uses(foreign)
            }
            tables |= _under(f"{name}_end", own)
        return tables | self.certificate(plan.proof)

    def certificate(self, proof: Proof | None) -> dict[str, Quantity]:
        """The tables from which a checker can repeat a proof, under certificate/."""
        compiled = self.recourse
        tables = proof and proof._tables(
            compiled.column_labels, compiled.column_scale, compiled.periods
        )
        return _under("certificate", tables or {})

    def describe(self, plan: Plan) -> tuple[dict[str, float], dict[str, Any]]:
        """The costs by kind, and what the summary says of the scenarios."""
        costs, scenarios = self.plan.costs_by_kind(np.asarray(plan.point)), []
        for number, scenario in enumerate(plan.scenarios, start=1):
            own = self.recourse.costs_by_kind(scenario.point)
            for kind, amount in own.items():
                costs[f"real_time_{kind}"] = (
                    costs.get(f"real_time_{kind}", 0.0) + scenario.weight * amount
                )
            entry: dict[str, Any] = {
                "name": f"s{number}",
                "weight": scenario.weight,
                "cost": sum(own.values()),
                "costs": own,
            }
            if isinstance(self.stated, Scenarios):
                entry["label"] = self.stated.labels[number - 1]
                entry["probability"] = float(self.stated.probabilities[number - 1])
            elif number == 1:
                entry["name"] = "worst"
            scenarios.append(entry)
        if plan.allowance:
            costs[ALLOWANCE] = plan.allowance
        details: dict[str, Any] = {
            "worst_case": plan.worst_case,
            "scenarios": scenarios,
            "ends": [f"{n}_end" for n in plan.ends],
        }
        if isinstance(self.stated, Scenarios):
            details["radius"] = self.stated.radius
        if plan.ends:
            details["confined"] = plan.confined
        if plan.proof:
            details["certificate"] = "stored"
        if plan.worst_case == "searched":
            details["search"] = asdict(plan.coverage or self._stored_coverage(plan))
        return costs, details

    def _stored_coverage(self, plan: Plan) -> Coverage:
        """What can be said of a search that kept no count."""
        problem = self.problem

        def others(realisations: Iterable[Floats]) -> int:
            return len(
                {u.tobytes() for u in realisations if not np.array_equal(u, problem.nominal)}
            )

        return Coverage(
            others(plan.critical), others(s.point[problem.parameters] for s in plan.scenarios)
        )


def _under(name: str, tables: Mapping[str, Quantity]) -> dict[str, Quantity]:
    return {f"{name}/{table}": quantity for table, quantity in tables.items()}


def _side(compiled: Compiled, costless: Collection[str], role: Ints) -> Flags:
    """The blocks' columns, unless something else depends on one, as on an electric drive."""
    program = compiled.program
    side = np.array([label.block in costless for label in compiled.column_labels])
    outside = np.array([label.block not in costless for label in compiled.row_labels], bool)
    tied = side[program.matrix[outside].indices].any() or program.cost[side].any()
    loads_parameters = (role[program.matrix[~outside].indices] == PARAMETER).any()
    return np.zeros_like(side) if tied or loads_parameters else side


def _require_a_linear_recourse(problem: TwoStage) -> None:
    program = problem.program
    if program.hessian[~problem.first].count_nonzero():
        raise InputError("real-time costs must be linear or piecewise linear")
    no_rows = program.replace(matrix=program.matrix[:0])
    if columns_used(no_rows)[problem.parameters].any():
        raise InputError("an uncertain parameter may appear only in linear constraints")


def _bound(
    stated: Deviations | Scenarios, problem: TwoStage, plan: Compiled, recourse: Compiled
) -> Realisations:
    """The set over the problem's own parameter columns, in their scale."""

    def places(name: str) -> Ints:
        return np.searchsorted(problem.parameters, recourse.columns(name).ravel())

    given = stated.effects if isinstance(stated, Deviations) else stated.values
    if unknown := [name for name in given if name not in recourse._parameters]:
        raise InputError(
            f"the uncertainty affects {unknown[0]}, which the study's models do not have"
        )
    scale = recourse.column_scale[problem.parameters]
    if isinstance(stated, Scenarios):
        values = np.tile(problem.nominal, (len(stated.labels), 1))
        for name, array in stated.values.items():
            values[:, places(name)] = array.reshape(len(values), -1) / scale[places(name)]
        return Distributions(values, stated.distributions)
    if not stated.choices.size:
        only = Extension()
        only.add_columns(1, 0, 0, integer=True)
        return Polytope(problem.nominal, sparse.csr_array((len(scale), 1)), only.build())
    effect = sparse.csr_array((len(scale), stated.choices.size))
    for name, matrix in stated.effects.items():
        at = places(name)
        effect += (
            sparse.csr_array((1 / scale[at], (at, np.arange(len(at)))), (len(scale), len(at)))
            @ matrix
        )
    shields = np.array([plan.column(*shield) for shield in stated.shields], np.intp)
    return Polytope(problem.nominal, effect, stated.choices, shields)
