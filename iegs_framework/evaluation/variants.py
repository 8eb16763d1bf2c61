"""A two-stage study solved again with one thing changed: its set, or the freedom of its plan.

The problem composes its stages as ever, and the runner verifies the answer and names its status.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Flags, Floats
from ..errors import InputError
from ..program import Program, columns_used, select
from ..solving import Answer, Job, Staged
from ..stages import Deviations, Distributions, Plan, Realisations, Scenarios, TwoStage
from .stored import given, with_implied

if TYPE_CHECKING:
    from ..modelling import Stage
    from ..result import Result

RESERVES = ("gas_contracts.reserve_up_kg", "gas_contracts.reserve_down_kg")
FORECAST = given({}, ["forecast"], np.ones(1))
FITS = 1e-5  # the most by which a stored plan may miss a constraint, in scaled units
SHOWN = 6  # changes that the description of an outcome lists


@dataclass
class Variant(Job):
    """Holds `plan`, or if there is none finds the plan that takes the fewest precautions."""

    plan: Result | None = None
    in_the_forecast: bool = False
    _precautions: Flags | None = None

    def compile_stages(
        self,
        recourse: Stage,
        costless: Collection[str] = (),
        stated: Deviations | Scenarios | None = None,
    ) -> Staged:
        assert self.uncertainty is not None
        stated = stated or self.uncertainty.build(self.case)
        staged = super().compile_stages(
            recourse, costless, FORECAST if self.in_the_forecast else stated
        )
        precautions = np.array([label.name in RESERVES for label in staged.plan.column_labels])
        for shield in stated.shields if isinstance(stated, Deviations) else ():
            precautions[staged.plan.column(*shield)] = True
        self._precautions = precautions
        if self.plan is None:
            return staged
        program = _holding(self.plan, staged, precautions)
        return replace(staged, problem=replace(staged.problem, program=program))

    def decompose(self, problem: TwoStage, realisations: Realisations) -> Plan:
        best = super().decompose(problem, realisations)
        if self.plan is not None or best.point is None:
            return best
        assert self._precautions is not None
        columns = np.flatnonzero(self._precautions)
        none = problem.program.lower[columns]
        if np.allclose(best.point[columns], none, atol=1e-9):
            return best
        bare = super().decompose(problem.bounded(columns, none, none), realisations)
        if self.context.closes(bare.objective, best.objective):
            return bare.replace(bound=best.bound)
        return _without_spare(best, problem, self._precautions)

    def answer(self, staged: Staged, plan: Plan) -> Answer:
        if self.plan is None or plan.point is not None:
            return super().answer(staged, plan)
        outcome, proven = self._outcome_without_an_answer(staged, plan)
        details = {"worst_case": None, "outcome": outcome}
        return Answer(bound=plan.bound, infeasible=proven or plan.bound == np.inf, details=details)

    def _outcome_without_an_answer(self, staged: Staged, plan: Plan) -> tuple[str | None, bool]:
        """An outcome that real time cannot meet, and whether that is proven."""
        problem, unmet = staged.problem, None
        alone = replace(self, algorithm=None, context=self.context.nested(thorough=True))
        # The grid alone is quick to solve, and is nearly always the cause.
        for view in (problem.core(), problem)[: 1 + problem.side.any()]:
            for values in plan.critical[::-1]:
                if self.context.clock.expired:
                    return unmet, False
                found = alone.decompose(view, Distributions(values[None], FORECAST.distributions))
                if found.bound == np.inf:
                    return _in_words(values, staged), True
                if found.point is None and not self.context.clock.expired:
                    unmet = unmet or _in_words(values, staged)
        return unmet, False


def _holding(plan: Result, staged: Staged, precautions: Flags) -> Program:
    """All of the plan is held but the gas network's own state, which costs its maker nothing."""
    problem, compiled, tables = staged.problem, staged.plan, plan._quantities
    program, labels = problem.program, compiled.column_labels
    gas = np.array([label.block == "gas" for label in labels])
    held = problem.first & (~gas | precautions | (program.cost != 0))
    held[[column for column, _ in compiled._maxima]] = False
    needed = columns_used(problem.recourse_part) & (program.lower < program.upper) & ~precautions
    point, row_of = problem.blank_point(), {t: k for k, t in enumerate(compiled.periods)}
    places = {name: {id: k for k, id in enumerate(q.ids)} for name, q in tables.items()}
    stored = np.zeros(program.size, bool)
    for column in np.flatnonzero(held).tolist():
        name, key, *_ = labels[column]
        id, period = key if isinstance(key, tuple) and len(key) == 2 else (key, compiled.periods[0])
        if id in places.get(name, ()):
            value = tables[name].values[row_of.get(period, 0)][places[name][id]]
            point[column] = np.nan_to_num(value) / compiled.column_scale[column]
            stored[column] = True
    point, stored = with_implied(problem, point, stored)
    for column in np.flatnonzero(held & needed & ~stored)[:1]:
        name, key, *_ = labels[column]
        id = key[0] if isinstance(key, tuple) else key
        raise InputError(f"the plan's {name} of {id} is not stored, so it cannot be held")
    held &= stored | precautions
    point = np.where(program.integer, point.round(), point)
    settled = abs(program.matrix) @ ~held == 0
    _require_fit(point, held, settled, staged)
    # What the plan meets only to a solver's tolerance must not pass for a proof that it fails.
    rest = select(program, touching=~held)
    return program.replace(
        row_lower=np.where(settled, -np.inf, program.row_lower),
        row_upper=np.where(settled, np.inf, program.row_upper),
        cones=rest.cones,
        laws=rest.laws,
        smooth=rest.smooth,
    ).fix(np.flatnonzero(held), point[held])


def _require_fit(point: Floats, columns: Flags, rows: Flags, staged: Staged) -> None:
    program, compiled = staged.problem.program, staged.plan
    for values, lower, upper, which, labels in (
        (point, program.lower, program.upper, columns, compiled.column_labels),
        (program.matrix @ point, program.row_lower, program.row_upper, rows, compiled.row_labels),
    ):
        for place in np.flatnonzero(
            which & (np.maximum(lower - values, values - upper) > FITS)
        ).tolist():
            raise InputError(f"the plan does not fit this study: it breaks {labels.spelt(place)}")


def _without_spare(plan: Plan, problem: TwoStage, precautions: Flags) -> Plan:
    """The plan for one scenario, with each precaution cut to what that scenario uses."""
    [scenario], program = plan.scenarios, problem.program
    point = np.where(problem.first, np.asarray(plan.point), scenario.point)
    activity, by_column = program.matrix @ point, program.matrix.tocsc()
    for column in np.flatnonzero(precautions & (program.cost >= 0)):
        own = slice(*by_column.indptr[column : column + 2])
        rows, weights = by_column.indices[own], by_column.data[own]
        limits = np.where(weights > 0, program.row_lower[rows], program.row_upper[rows])
        room = (activity[rows] - limits) / weights
        spare = max(room.min(initial=point[column] - program.lower[column]), 0)
        spare = np.floor(spare + 1e-6) if program.integer[column] else spare
        point[column] -= spare
        activity[rows] -= spare * weights
    return plan.replace(point=point, scenarios=[replace(scenario, point=point)])


def _in_words(values: Floats, staged: Staged) -> str:
    """How an outcome differs from the forecast."""
    problem, realisations = staged.problem, staged.realisations
    if staged.stated is FORECAST:
        return "the forecast"
    if isinstance(staged.stated, Scenarios) and isinstance(realisations, Distributions):
        place = int(np.abs(realisations.values - values).sum(axis=1).argmin())
        return f"scenario '{staged.stated.labels[place]}'"
    changes: dict[str, None] = {}
    for k in np.flatnonzero(~np.isclose(values, problem.nominal)):
        column = problem.parameters[k]
        name, (id, period), *_ = staged.plan.column_labels[column]
        table, _, what = name.partition(".")
        amount = values[k] * staged.plan.column_scale[column]
        change = f"{name} of {id} at {amount:.6g} in period {period}"
        changes[f"an attack on {table}.{id}" if what == "attacked" else change] = None
    more = [f"{len(changes) - SHOWN} more changes"] if len(changes) > SHOWN else []
    return " and ".join([*list(changes)[:SHOWN], *more]) or "the forecast"
