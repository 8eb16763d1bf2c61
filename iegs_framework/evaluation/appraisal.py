"""What a plan buys: its costs beside those of a plan that ignores the uncertainty."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..interruption import interruptible
from ..result import Result
from ..runner import run
from ..solving import Context, Job, Progress
from ..solving.problem import Problem
from .figures import Appraisal, cost_of, difference
from .stored import require_a_plan, study_of
from .variants import Variant

if TYPE_CHECKING:
    from ..registry import Registry
    from ..study import Study

Listener = Callable[[Progress], None] | None


def appraise(
    result: Result,
    against: Result | None,
    registry: Registry,
    workers: int | str,
    extend: Any,
    progress: Listener,
) -> Appraisal:
    with study_of(result, registry, extend, workers) as study:
        return _appraise(study, result, against, progress)


def _appraise(
    study: Study, result: Result, against: Result | None, progress: Listener
) -> Appraisal:
    if type(study.problem).stages is Problem.stages:
        raise InputError(f"the plans of problem '{study.problem.name}' cannot be appraised")
    if result.physics.ok and not (again := result.verify()).ok:
        raise InputError(
            f"the result no longer passes verification ({again.worst[0]}), so its cost cannot be "
            "relied on; run its study again"
        )
    if against is not None:
        _require_comparable(against, study)

    def solve(what: str, plan: Result | None, *, in_the_forecast: bool) -> Result:
        def listener(step: Progress) -> None:
            if progress:
                progress(replace(step, step=f"{what}: {step.step}"))

        return _solve(study, plan, in_the_forecast, listener)

    baseline = solve("baseline", against, in_the_forecast=True)
    own = solve("plan in the forecast", result, in_the_forecast=True)
    # Without a baseline for the forecast, there is none to try in other outcomes.
    held = against or (baseline if baseline.objective is not None else None)
    worst = solve("baseline's worst case", held, in_the_forecast=False) if held else baseline
    plan_forecast, plan_worst, baseline_forecast, baseline_worst = map(
        cost_of, (own, result, baseline, worst)
    )
    return Appraisal(
        plan_forecast=plan_forecast,
        plan_worst=plan_worst,
        baseline_forecast=baseline_forecast,
        baseline_worst=baseline_worst,
        premium=difference(plan_forecast, baseline_forecast, ("plan", "baseline")),
        protection=difference(baseline_worst, plan_worst, ("baseline", "plan")),
        baseline_name=_name(against, result),
        baseline=_without_its_bound(baseline) if against else baseline,
    )


def _require_comparable(against: Result, study: Study) -> None:
    if not isinstance(against, Result):
        raise InputError("against must be a Result; Result.read opens one from its folder")
    try:
        require_a_plan(against, study.extend)
    except InputError as error:
        raise InputError(f"against: {error}") from None
    if against.case.periods != study.case.periods:
        raise InputError("the two plans are for different periods")


def _solve(study: Study, plan: Result | None, in_the_forecast: bool, listener: Listener) -> Result:
    def job_of(posed: Study, context: Context) -> Job:
        keys: dict[str, Any] = vars(Job.of(posed, context)) | {"uncertainty": study.uncertainty}
        return Variant(**keys, plan=plan, in_the_forecast=in_the_forecast)

    posed = copy.copy(study)
    if in_the_forecast:  # It need not be a member of the set, so the set's checker has no say.
        posed.uncertainty = posed.algorithm = None
    with interruptible() as interruption:
        found = run(posed, listener, job_of)
    interruption.pass_on()
    return found


def _name(against: Result | None, result: Result) -> str:
    if against is None:
        return "the plan that ignores the uncertainty"
    theirs, ours = against.summary["study"], result.summary["study"]
    changes = [
        f"{kind}.{option} = {value}"
        for kind in ("problem", "uncertainty", "gas", "power")
        for option, value in (theirs[kind] or {}).items()
        if value is not None and (ours[kind] or {}).get(option, value) != value
    ]
    return "another plan" + (f", made with {', '.join(changes)}" if changes else "")


def _without_its_bound(held: Result) -> Result:
    """That bound is on this plan's cost alone, and another plan may be cheaper."""
    summary: dict[str, Any] = held.summary | {"lower_bound": None, "gap": None}
    summary["status"] = "feasible" if held.status == "optimal" else held.status
    summary["notes"].append("the plan was given, and only real time in the forecast was solved")
    return Result(summary, held.case, held._quantities, held._registry)
