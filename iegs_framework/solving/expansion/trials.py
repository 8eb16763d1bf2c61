"""One design, run day by day with the exact physics."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from ...case import Case
from ...limits import Limits
from ...modelling.attaching import recording_components
from ...verification.verify import verify
from ..answer import Answer
from ..context import Context
from ..diagnosis import diagnose
from .choices import Choices, Design
from .days import Day

if TYPE_CHECKING:
    from ...modelling import Stage
    from ..job import Job

Compose = Callable[["Stage", "Job"], None]


class Effort(NamedTuple):
    thorough: bool  # whether to go on after the first schedule
    proves: bool  # whether `auto` may turn to a global solver


GLANCE, LOOK = Effort(thorough=False, proves=False), Effort(thorough=False, proves=True)
POLISH, PROOF = Effort(thorough=True, proves=False), Effort(thorough=True, proves=True)


@dataclass
class Trial:
    """`cost` and `bound` are of building and weighted operation; infinite if it cannot run."""

    design: Design
    cost: float = math.inf
    bound: float = -math.inf
    answers: list[Answer] = field(default_factory=list)  # by day
    notes: list[str] = field(default_factory=list)
    components: set[str] = field(default_factory=set)
    user_costs: set[str] = field(default_factory=set)
    seconds: float = 0.0
    settled: bool = False  # whether more effort would show no more


@dataclass(frozen=True)
class Operator:
    job: Job
    compose: Compose
    choices: Choices
    days: Sequence[Day]

    def run(self, design: Design, seconds: float | None, effort: Effort) -> Trial:
        """It ends at the first day that finds no schedule."""
        clock, case = self.job.context.clock.within(seconds), self.case_with(design)
        building, started = self.choices.cost_of(design), clock.elapsed
        trial = Trial(design, building, building, settled=effort.thorough)
        with recording_components() as trial.components:
            for k, day in enumerate(self.days):
                job = self._job(day.of(case), clock.seconds_left / (len(self.days) - k), effort)
                answer = self._run_day(job, trial)
                trial.bound += day.weight * answer.bound if day.weight else 0
                if not answer.quantities:
                    unknown = any(later.weight for later in self.days[k + 1 :])
                    trial.cost, trial.bound = math.inf, -math.inf if unknown else trial.bound
                    trial.bound = math.inf if answer.infeasible else trial.bound
                    break
                trial.cost += day.weight * sum(answer.costs.values())
                trial.answers.append(answer)
        trial.seconds = clock.elapsed - started
        return trial

    def shortfalls(self, design: Design, seconds: float) -> list[dict[str, Any]]:
        """Where a design falls short, on the first day on which it does."""
        for day in self.days:
            job = self._job(day.of(self.case_with(design)), seconds, GLANCE)
            with recording_components():
                [compiled] = job._compile(self._stage(job))
            if found := diagnose(compiled, job.context):
                return found
        return []

    def case_with(self, design: Design) -> Case:
        return self.job.case._with_built(self.choices.by_table(design))

    def _run_day(self, job: Job, trial: Trial) -> Answer:
        answer = job.solve(self._stage(job))
        trial.notes += job.context._notes
        trial.user_costs |= job.user_costs
        # A method that makes no claim to exactness is taken at its word, as in any other problem.
        if answer.quantities and job.method.nature == "exact" and not _passes(job, answer, trial):
            return Answer(bound=answer.bound)
        return answer

    def _stage(self, job: Job) -> Stage:
        self.compose(stage := job.stage(), job)
        return stage

    def _job(self, case: Case, seconds: float, effort: Effort) -> Job:
        outer, method, thorough = self.job.context, self.job.method, effort.thorough
        if method.name == "auto" and not effort.proves:
            method = method.model_copy(update={"small": 0})
        timed = thorough and effort.proves
        limits = Limits(gap=outer.limits.gap / 2, time_s=outer.limits.time_s if timed else None)
        context: Context = replace(
            outer.nested(thorough=thorough),
            limits=limits,
            clock=outer.clock.within(seconds),
            wants_bound=False,
            _notes=[],
        )
        job = replace(self.job, case=case, method=method, context=context)
        return replace(job, user_costs=set(), _explains=False)


def _passes(job: Job, answer: Answer, trial: Trial) -> bool:
    """A design that fails verification must not displace a dearer one that passes."""
    study = {
        "problem": {"name": "opgf"},
        "gas": job.gas.as_choice(),
        "power": job.power.as_choice(),
    }
    summary = {"study": study, "costs": answer.costs, "user_costs": job.user_costs}
    summary["components"] = [c.name for c in job.case._components if c.name in trial.components]
    return verify(job.case, answer.quantities, summary, job.context.registry).ok
