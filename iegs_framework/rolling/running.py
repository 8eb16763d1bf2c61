"""Solving the windows that are not saved yet, one after the other."""

from __future__ import annotations

import json
import math
from collections import defaultdict
from dataclasses import replace
from typing import TYPE_CHECKING

from ..case import Case
from ..errors import InputError
from ..limits import relative_gap
from ..modelling.window import within
from ..runner import statement
from ..solving import Answer, Job
from ..verification import Evidence
from ..verification.verify import compare_costs, costs_of
from .cases import case_of
from .joining import Schedule
from .saved import Saved, Solved
from .spans import Span

if TYPE_CHECKING:
    from ..study import Study


class _UnsolvedError(Exception):
    """Why a window has no schedule, and what came of it."""

    def __init__(self, reason: str, answer: Answer | None = None) -> None:
        super().__init__(reason)
        self.shortfalls = answer.shortfalls if answer else ()


def roll(
    study: Study, spans: list[Span], saved: Saved | None, job: Job, components: set[str]
) -> Answer:
    """One answer for the horizon, or none: a window that fails proves nothing about the whole."""
    context, schedule, follows, resumed = job.context, Schedule(study), "", 0
    if saved and saved.has_others:
        context.note("the saved windows of another study, or of other data, were not used")
    for span in spans:
        label = span.label(len(spans), study.case.periods)
        if solved := saved and saved.load(span.number, follows):
            context.report(f"{label} was saved earlier")
            resumed += 1
        else:
            context.report(label)
            try:
                solved = _solve(study, job, span, len(spans), schedule, components)
            except _UnsolvedError as failure:
                context.note(f"{label} {failure}")
                context.note(_what_is_left(span, saved))
                _pass_on_logs(job, schedule, resumed)
                details = {"rolling": {"windows": schedule.listing()}}
                return Answer(shortfalls=failure.shortfalls, details=details)
            solved = replace(solved, follows=follows)
            # What Ctrl-C cut short must not pass for finished in the next run.
            if saved and not (context.clock.interrupted and not _is_closed(study, solved.gap)):
                _save(saved, span, solved, job)
        components.update(solved.components)
        schedule.keep(span, solved)
        follows = solved.token
    _pass_on_logs(job, schedule, resumed)
    context.note(
        f"solved in {len(spans)} windows, none of which sees the whole horizon, so a cheaper "
        "schedule may exist"
    )
    context.report("joining the windows, and verifying them as one schedule")
    return schedule.answer(job, components)


def _solve(
    study: Study, job: Job, span: Span, count: int, schedule: Schedule, components: set[str]
) -> Solved:
    """With an equal share of the time that is left, or with all of it if that gives no schedule."""
    window = schedule.window(span)
    clock, case = job.context.clock, case_of(span, window)
    began, to_come = clock.elapsed, count - span.number + 1
    if clock.expired:
        raise _UnsolvedError(
            "was not reached in time" if not clock.interrupted else "was not begun"
        )
    for parts in dict.fromkeys((to_come if study.limits.time_s else 1, 1)):
        own = _job_within(job, clock.seconds_left / parts)
        own.case = case
        with within(window):
            answer = study.problem.solve(own)
        unfinished = own._approximate and own.context.clock.expired
        if (answer.quantities and not unfinished) or answer.infeasible or clock.expired:
            break
    log, objective = own.context.log, float(sum(answer.costs.values()))
    gap = max(relative_gap(objective, answer.bound), 0) if math.isfinite(answer.bound) else None
    is_wanted = to_come == 1 or _is_closed(study, gap) or not clock.expired
    if not (answer.quantities and is_wanted):
        _count(job, log.solver_calls)
        for note in log.notes:
            job.context.note(f"window {span.number}: {note}")
        raise _UnsolvedError(_why_not(answer, clock.expired), answer)
    solved = Solved(
        answer.quantities,
        answer.costs,
        gap,
        answer.status,
        json.loads(json.dumps(dict(answer.details))),  # as a run that resumes would find them
        log.notes,
        log.solver_calls,
        sorted(components),
        clock.elapsed - began,
        None if _is_closed(study, gap) else study.limits.time_s,
        follows="",
    )
    stated = statement(study, own, answer, components)
    alone = Case(case._contents)  # without what is out of service all through the window
    found = costs_of(Evidence(alone, stated, answer.quantities, study.registry))
    # A cost that depends on earlier periods needs them too, which takes longer with each window.
    if span.start and not compare_costs(answer.costs, found, job.user_costs).ok:
        found = schedule.added_costs(span, solved, job, components)
    if not (cost := compare_costs(answer.costs, found, job.user_costs)).ok:
        raise _UnsolvedError(
            f"fails verification: model and checker differ on the cost '{cost.id}'"
        )
    return solved


def _job_within(job: Job, seconds: float) -> Job:
    """With a log of its own, as a window's costs and bounds are not the horizon's."""
    limit = seconds if math.isfinite(seconds) else None
    context = replace(
        job.context.nested(thorough=True),
        limits=job.context.limits.model_copy(update={"time_s": limit}),
        clock=job.context.clock.within(limit),
        _notes=[],
        _solver_calls={},
    )
    return replace(job, context=context)


def _is_closed(study: Study, gap: float | None) -> bool:
    return gap is not None and gap <= study.limits.gap


def _why_not(answer: Answer, expired: bool) -> str:
    if answer.infeasible:
        return (
            "has no schedule from the state in which it starts, within its share of any cap, and "
            "ending as full as the horizon opened. The whole horizon may still have one: try a "
            "longer rolling.window"
        )
    return "was cut short" if expired else "ended without a schedule"


def _what_is_left(span: Span, saved: Saved | None) -> str:
    if span.number == 1:
        return "no window was finished"
    done = f"the {span.number - 1} window(s) before it"
    if saved and saved.folder.exists():
        return f"{done} are saved, and the same study resumes from them in the same result folder"
    return f"{done} were not saved; to be able to resume, use iegs run, or Study.run(out=FOLDER)"


def _save(saved: Saved, span: Span, solved: Solved, job: Job) -> None:
    """A full disk is no reason to give up the run."""
    try:
        saved.save(span.number, solved)
    except InputError as error:
        job.context.note(f"window {span.number} was not saved: {error}")


def _pass_on_logs(job: Job, schedule: Schedule, resumed: int) -> None:
    said = defaultdict(list)
    for span, solved in schedule.windows:
        _count(job, solved.solvers)
        hurried = ["a higher limits.time_s may give a cheaper schedule"] * bool(solved.time_s)
        for note in (*solved.notes, *hurried):
            said[note].append(str(span.number))
    for note, numbers in said.items():
        which = f"window{'s' * (len(numbers) > 1)} {', '.join(numbers[:8])}"
        which += f" and {len(numbers) - 8} more" * (len(numbers) > 8)
        job.context.note(note if len(numbers) == len(schedule.windows) else f"{which}: {note}")
    if resumed:
        job.context.note(f"resumed after the {resumed} window(s) that an earlier run saved")


def _count(job: Job, solver_calls: dict[str, int]) -> None:
    total = job.context._solver_calls
    for name, calls in solver_calls.items():
        total[name] = total.get(name, 0) + calls
