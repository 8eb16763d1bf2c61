"""How a stored plan fares under wind and demand that it was not made for."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..case import Case
from ..case.scenarios import FORECASTS, forecast, read_scenarios
from ..errors import InputError
from ..executors import executor_for
from ..executors.remote import WorkersLostError
from ..interruption import interruptible
from ..program import columns_used
from ..registry import Registry
from ..solving import Clock, Context, Job, Staged
from ..solving.problem import Uncertainty
from ..stages import Plan, Recourse, Scenario, Scenarios
from ..study import Study
from ..verification.verify import verify
from .distributions import on_distributions
from .stored import given, planned_cost, require_a_plan, with_implied

if TYPE_CHECKING:
    from ..result import Result

DEARER = 1e-5  # of the plan's cost: beyond this, the gas network is what made a recourse dearer
SECOND_LOOK_S = 5.0


class _Samples(Uncertainty):
    name = "samples"
    description = "The realisations on which a plan is evaluated"

    stated: Any

    def affects(self, case: Case) -> set[str]:
        return set(self.stated.values)

    def build(self, case: Case) -> Scenarios:
        return self.stated  # type: ignore[no-any-return]


def evaluate_some(
    result: Result,
    registry: Registry,
    scenarios: str | Path | None,
    samples: int,
    deviation: float,
    seed: int,
    workers: int | str,
    extend: Any,
    distributions: int | None = None,
    radius: float | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """A row for each sample that was solved to the end, and why any others are left out."""
    require_a_plan(result, extend)
    if isinstance(seed, int | float) and seed < 0:
        raise InputError(f"seed must be at least 0, not {seed}")
    if distributions is not None:
        if scenarios is not None:
            raise InputError("distributions are over the plan's own scenarios, so give no file")
        return on_distributions(result, registry, distributions, radius, seed, extend), []
    if radius is not None:
        raise InputError("radius is that of random distributions; say how many to draw")
    summary = result.summary
    keys = {key: summary["study"][key] for key in ("problem", "gas", "power", "solver")}
    stated = _samples(result.case, scenarios, samples, deviation, seed)
    study = Study(
        keys,
        case=result.case,
        uncertainty=_Samples(stated=stated),
        registry=registry,
        extend=extend,
    )
    clock = Clock()
    rows: dict[int, dict[str, Any]] = {}
    errors: dict[int, Exception] = {}
    with (
        executor_for(workers) as executor,
        interruptible() as interruption,
        clock.catching_ctrl_c(),
    ):
        context = Context(registry, preferred=study.solver, executor=executor, clock=clock)
        job = Job.of(study, context)
        staged = study.problem.stages(job)
        point = _stored_plan(result, staged)
        points = [staged.problem.realised(point, values) for values in staged.realisations.values]  # type: ignore[union-attr]
        trial = _Trial.of(staged, job, DEARER * abs(result.objective or 0))
        try:
            for place, outcome in executor.until_interrupted(trial, points):
                if isinstance(outcome, Exception):
                    errors[place] = outcome
                elif outcome:
                    rows[place] = _row(result, staged, job, *outcome)
        except WorkersLostError as error:
            errors |= {place: error for place in range(len(points)) if place not in rows}
    if not rows:
        interruption.pass_on()
        raise errors[min(errors)]
    solved = sorted(rows)
    labels = pd.Index([stated.labels[place] for place in solved], name="scenario")
    table = pd.DataFrame([rows[place] for place in solved], labels)
    table.insert(0, "probability", stated.probabilities[solved])
    causes = Counter(str(errors.get(k, "interrupted")) for k in range(len(points)) if k not in rows)
    return table, [f"{n} of {len(points)} samples are left out: {why}" for why, n in causes.items()]


def _samples(
    case: Case, file: str | Path | None, count: int, deviation: float, seed: int
) -> Scenarios:
    if file is not None:
        labels, probabilities, values = read_scenarios(Path(file), case)
    elif count < 1 or not 0 <= deviation <= 1:
        raise InputError("samples must be at least 1, and deviation between 0 and 1")
    else:
        name = "wind_farms.available_mw"
        expected, capacity = (
            forecast(case, name),
            case.over_time(case.table("wind_farms"), FORECASTS[name], ""),
        )
        errors = np.random.default_rng(seed).uniform(
            -deviation, deviation, (count, *expected.shape)
        )
        values = {name: np.minimum(expected * (1 + errors), np.maximum(capacity, expected))}
        labels, probabilities = [str(k + 1) for k in range(count)], np.full(count, 1 / count)
    return given(values, labels, probabilities)


def _stored_plan(result: Result, staged: Staged) -> Floats:
    """A point with the values of the plan's variables on which the recourse depends."""
    problem, compiled = staged.problem, staged.plan
    point, tables = (
        problem.blank_point(),
        {name: result[name] for name in result if "/" not in name},
    )
    needed = columns_used(problem.recourse_part) | staged.recourse._priced
    maxima = [(column, pieces) for column, pieces in compiled._maxima if needed[column]]
    for column, pieces in maxima:
        needed[column], needed[pieces.matrix.indices] = False, True
    whole, stored = problem.program.integer & problem.first, np.zeros(len(point), bool)
    for column in np.flatnonzero(needed & problem.first | whole).tolist():
        label = compiled.column_labels[column]
        if label.name in tables and isinstance(label.key, tuple):
            id, period = label.key
            point[column] = tables[label.name].at[period, id] / compiled.column_scale[column]
            stored[column] = True
    point, stored = with_implied(problem, point, stored)
    for column in np.flatnonzero(needed & problem.first & ~stored)[:1]:
        name = compiled.column_labels[column].name
        raise InputError(f"the plan's {name} is not stored, so it cannot be evaluated")
    for column, pieces in maxima:
        point[column] = pieces(point).max() / compiled.column_scale[column]
    return point


@dataclass(frozen=True)
class _Trial:
    """Solves one sample: as planned, or else making do with whatever gas arrives."""

    power_side: Recourse
    as_planned: Recourse
    making_do: Recourse
    tolerance: float
    context: Context

    @classmethod
    def of(cls, staged: Staged, job: Job, tolerance: float) -> _Trial:
        problem, program = staged.problem, staged.problem.program
        binding = np.array(
            [label.name != "gas_contracts.least" for label in staged.plan.row_labels]
        )
        lenient = program.replace(
            row_lower=np.where(binding, program.row_lower, -np.inf),
            row_upper=np.where(binding, program.row_upper, np.inf),
        )
        gas = np.array([label.block == "gas" for label in staged.plan.column_labels])
        loose = replace(problem, program=lenient)
        return cls(
            Recourse(problem.core(), job.method),
            Recourse(problem, job.method),
            Recourse(loose, job.method, own=problem.second | gas),
            tolerance,
            job.context.for_worker(),
        )

    def __call__(self, point: Floats) -> tuple[Scenario, bool, bool] | None:
        """None if interrupted, as a solve that was cut short would pass for a failed delivery."""
        outcome = self._solve(point)
        return None if self.context.clock.interrupted else outcome

    def _solve(self, point: Floats) -> tuple[Scenario, bool, bool]:
        """The recourse, whether gas was delivered as wanted, and whether it kept to the plan."""
        wanted = self.power_side.solve(point, self.context)
        exact = self.as_planned.solve(point, self.context)
        if exact.cost > wanted.cost + self.tolerance:
            # A local optimum must not pass for what the gas network costs.
            with self.context.limited_to(SECOND_LOOK_S):
                again = self.as_planned.solve(point, self.context, thorough=True)
            exact = min(exact, again, key=lambda scenario: scenario.cost)
        if np.isfinite(exact.cost):
            return exact, exact.cost <= wanted.cost + self.tolerance, True
        return self.making_do.solve(point, self.context), False, False


def _row(
    result: Result, staged: Staged, job: Job, scenario: Scenario, delivered: bool, as_planned: bool
) -> dict[str, Any]:
    row: dict[str, Any] = dict.fromkeys(
        ["cost", "real_time_cost", "shed_mwh", "curtailed_mwh"], np.nan
    )
    if np.isinf(scenario.cost):
        return row | {"delivered": False, "verified": False, "plan_holds": False}
    plan = Plan(scenario.point, [Scenario(scenario.point, scenario.cost, 1.0)])
    tables, (_, details) = staged.quantities(plan, ["s1"]), staged.describe(plan)
    tables |= {
        name: table for name, table in result._quantities.items() if "/" not in name and as_planned
    }
    summary = {
        **result.summary,
        **details,
        "study": {**result.summary["study"], "uncertainty": None},
    }
    laws = verify(result.case, tables, summary, job.context.registry).laws
    # The plan itself was verified when it was made; making do breaks the contract by design.
    own = [
        w
        for law, w in laws.items()
        if law.startswith("real_time_") and (as_planned or "contract" not in law)
    ]
    hours, cost = result.case.settings.period_hours, details["scenarios"][0]["cost"]
    return {
        "cost": planned_cost(result) + cost,
        "real_time_cost": cost,
        "shed_mwh": hours * tables["s1/loads.shed_mw"].values.sum(),
        "curtailed_mwh": hours * tables["s1/wind_farms.curtailed_mw"].values.sum(),
        "delivered": delivered,
        "verified": all(worst.ok for worst in own),
        "plan_holds": as_planned,
    }
