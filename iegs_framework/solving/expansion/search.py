"""The search for the cheapest design, and for the proof that it is."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...case.candidates import in_words
from ...limits import relative_gap
from ...modelling.attaching import record_components
from ...quantity import Quantity
from ...verification.verify import TOLERANCE
from ..answer import Answer
from .choices import Candidate, Choices, Design
from .days import days_of, joined
from .regions import Regions
from .trials import GLANCE, LOOK, POLISH, PROOF, Compose, Effort, Operator, Trial

if TYPE_CHECKING:
    from ..job import Job

# With so few candidates, each design that is tried counts as progress.
FEW = 8
# The share of the gap that counts as progress, and the patiences that may pass without any.
PROGRESS, PATIENCES = 0.01, 3
SHARES = (0.5, 0.05)  # above which a part of a candidate is rounded up
LEAST_S = 3.0  # for any one step


def expand(job: Job, compose: Compose, weights: Sequence[float], budget: float | None) -> Answer:
    choices = Choices(job.case, budget, radial=not job.power.meshed)
    search = _Search(Operator(job, compose, choices, days_of(job.case, weights)))
    for note in choices.notes:
        job.context.note(note)
    search.run()
    return search.answer()


class _Search:
    def __init__(self, operator: Operator) -> None:
        self._operator, self._choices = operator, operator.choices
        self._context, method = operator.job.context, operator.job.method
        self._patience_s = max(getattr(method, "patience_s", 20.0), LEAST_S)
        self._tireless = getattr(method, "use_all_time", False)
        self._trial_s = 2 * self._patience_s
        self._is_weighted = any(day.weight for day in operator.days)
        self._regions = Regions(operator, self._patience_s)
        self._trials: dict[Design, Trial] = {}
        self._screened: set[Design] = set()
        self._best, self._trusts_bounds = Trial(frozenset()), True
        self._gained_at, self._gained = 0.0, (math.inf, -math.inf)

    @property
    def bound(self) -> float:
        return min([self._regions.bound, *(trial.bound for trial in self._trials.values())])

    def run(self) -> None:
        """A first design, then the screen's proposals and changes to the best, then the proofs."""
        clock = self._context.clock
        for first in dict.fromkeys([frozenset(), self._choices.fullest()]):
            if self._best.cost == math.inf:
                self._report(f"running the network with {self._in_words(first)} built")
                self._try(first, self._trial_s, GLANCE)
        if self._is_weighted and len(self._choices.cost) > FEW and not clock.expired:
            self._try_the_promising()
        while self._regions.may_beat(self._rules_out) and not (clock.expired or self._is_stalled()):
            self._report("looking for the cheapest design that may work")
            started = clock.elapsed
            design, bound = self._regions.propose(self._trials, self._best.cost)
            if design is not None and design not in self._trials and not self._rules_out(bound):
                self._report(f"running the network with {self._in_words(design)} built")
                self._try(design, self._trial_s, LOOK, bound)
            spent = clock.elapsed - started
            if spent > LEAST_S and not self._rules_out(self._regions.bound):
                self._improve(design or frozenset(), spent)
        self._settle()

    def answer(self) -> Answer:
        best, operator, bound = self._best, self._operator, self.bound
        self._explain()
        if best.cost == math.inf:
            shortfalls = operator.shortfalls(self._choices.fullest(), self._patience_s / 2)
            if shortfalls and self._choices.cost:
                self._context.note("the shortfalls are those with as much built as possible")
            return Answer(bound=bound, infeasible=bound == math.inf, shortfalls=shortfalls)
        for note in best.notes:
            self._context.note(note)
        record_components(best.components)
        operator.job.user_costs |= best.user_costs
        costs: dict[str, float] = defaultdict(float, building=self._choices.cost_of(best.design))
        for day, answer in zip(operator.days, best.answers, strict=True):
            for kind, amount in answer.costs.items():
                costs[kind] += day.weight * amount
        case, schedules = operator.case_with(best.design), [a.quantities for a in best.answers]
        quantities = joined(case, operator.days, schedules)
        for table, ids in operator.job.case._candidates.items():
            flags = [float((table, id) in best.design) for id in ids]
            quantities[f"{table}.built"] = Quantity(ids, np.tile(flags, (len(case.periods), 1)))
        details = {"built": self._choices.by_table(best.design)}
        return Answer(
            quantities, dict(costs), bound if self._trusts_bounds else -math.inf, details=details
        )

    def _try(
        self, design: Design, seconds: float, effort: Effort, bound: float = -math.inf
    ) -> None:
        """`bound` is what is known of it already."""
        if self._choices.allow(design):
            self._keep(self._operator.run(design, seconds, effort), bound)
        else:
            self._trials[design] = Trial(design, bound=math.inf)

    def _try_the_promising(self) -> None:
        """What would best be built in part is quick to find, and often a good design."""
        self._report("estimating which candidates pay")
        promise = self._regions.first_promise()
        for share in SHARES:
            design = frozenset(one for one, own in promise.items() if own > share)
            if design not in self._trials and not self._context.clock.expired:
                self._try(design, max(LEAST_S, 3 * self._best.seconds), GLANCE)

    def _keep(self, trial: Trial, bound: float) -> None:
        floor = -math.inf if self._is_weighted else self._choices.cost_of(trial.design)
        trial.bound = max(trial.bound, bound, floor)
        self._trials[trial.design] = trial
        if len(self._choices.cost) <= FEW:
            self._gained_at = self._context.clock.elapsed
        if self._best.cost == math.inf:  # A large case may simply need longer.
            self._trial_s = max(self._trial_s, 2 * trial.seconds)
        if trial.cost < self._best.cost:
            self._best = trial
            self._report(f"found a design that works, with {self._in_words(trial.design)} built")

    def _improve(self, towards: Design, seconds: float) -> None:
        """Leave out or add a few candidates at a time, for as long as the screen took."""
        clock = self._context.clock.within(seconds)
        if self._best.cost == math.inf:
            return
        changes = self._changes(towards)
        while not clock.expired and (design := next(changes, None)) is not None:
            if (
                design in self._trials
                or design in self._screened
                or not self._choices.allow(design)
            ):
                continue
            self._screened.add(design)
            allowed_s, screen = (
                max(LEAST_S, 3 * self._best.seconds),
                self._regions.screen_of(design),
            )
            bound = screen.bound(design, self._best.cost, allowed_s) if screen else -math.inf
            if not self._rules_out(bound):
                self._try(design, allowed_s, GLANCE, bound)

    def _changes(self, towards: Design) -> Iterator[Design]:
        """Each is made to the best design as it is by then. Large steps come first."""
        cost = self._choices.cost

        def halves(spare: list[Candidate]) -> Iterator[Design]:
            yield self._best.design.difference(spare)
            if len(spare) > 1 and not self._best.design.isdisjoint(spare):
                yield from halves(spare[: len(spare) // 2])
                yield from halves(spare[len(spare) // 2 :])

        if towards - self._best.design and not self._is_weighted:
            for table in self._choices.by_table(towards):
                others = frozenset(one for one in self._best.design if one[0] != table)
                yield others.union(one for one in towards if one[0] == table)
        for own in (self._best.design - towards, self._best.design & towards):
            for table, ids in self._choices.by_table(own).items():
                yield from halves(sorted(((table, id) for id in ids), key=lambda one: -cost[one]))
        screen = self._regions.screen_of(self._best.design)
        promise = screen.promise if screen else {}
        for one in sorted(cost, key=lambda one: -promise.get(one, 0)) if self._is_weighted else ():
            yield self._best.design | {one}

    def _settle(self) -> None:
        """Designs whose own gap is open get all the method's effort, the best one first."""
        clock, seconds = self._context.clock, PATIENCES * self._patience_s
        while not clock.expired and (waiting := [t for t in self._doubtful() if not t.settled]):
            trial = min(waiting, key=lambda trial: (trial is not self._best, trial.bound))
            if trial is not self._best and self._is_stalled():
                break
            if trial is not self._best and (screen := self._regions.screen_of(trial.design)):
                bound = screen.bound(trial.design, self._best.cost, self._patience_s)
                trial.bound = max(trial.bound, bound)
            if not self._rules_out(trial.bound):
                unhurried = self._context.limits.time_s or not self._choices.cost
                self._run_again(trial, None if unhurried else seconds, PROOF)
        if self._best.cost < math.inf and not (self._best.settled or clock.expired):
            self._run_again(self._best, max(self._patience_s / 2, 3 * self._best.seconds), POLISH)
        self._check_the_screen()
        self._report("done")

    def _doubtful(self) -> list[Trial]:
        return [trial for trial in self._trials.values() if not self._rules_out(trial.bound)]

    def _run_again(self, trial: Trial, seconds: float | None, effort: Effort) -> None:
        self._report(
            f"looking more closely at the design with {self._in_words(trial.design)} built"
        )
        again = self._operator.run(trial.design, seconds, effort)
        trial.settled, trial.bound = True, max(trial.bound, again.bound)
        if again.cost < math.inf and relative_gap(again.cost, trial.cost) <= TOLERANCE:
            self._best = again if trial is self._best else self._best
            self._keep(again, trial.bound)

    def _check_the_screen(self) -> None:
        """It must not overstate the one design whose true cost is best known."""
        best, screen = self._best, self._regions.screen_of(self._best.design)
        if screen and best.cost < math.inf and self._operator.job.method.nature == "exact":
            bound = screen.bound(best.design, math.inf, LEAST_S)
            if relative_gap(best.cost, bound) < -100 * TOLERANCE:
                self._trusts_bounds = False
                self._context.note(
                    "error: a design costs less than the screening of all designs allows, so a "
                    "plugin that asks for `built` is at fault, or a solver; no bound is claimed"
                )

    def _rules_out(self, bound: float) -> bool:
        """Whether designs with this bound cannot beat the best by more than the gap."""
        return bound == math.inf or self._context.closes(self._best.cost, bound)

    def _is_stalled(self) -> bool:
        context, cost, bound = self._context, self._best.cost, self._regions.bound
        (old_cost, old_bound), step = self._gained, PROGRESS * (cost - bound)
        step = step if math.isfinite(step) else PROGRESS * min(abs(cost), abs(bound))
        if cost < old_cost - step or bound > old_bound + step:
            self._gained_at, self._gained = context.clock.elapsed, (cost, bound)
        if self._tireless or (context.limits.time_s and cost == math.inf):
            return False
        waited = context.clock.elapsed - self._gained_at
        return waited > max(PATIENCES * self._patience_s, self._gained_at)

    def _explain(self) -> None:
        """Why the gap is open, if it is."""
        if self._rules_out(self.bound):
            return
        note = self._context.note
        for table, who in self._regions.blind.items():
            note(
                f"{who} does not ask which {table} are built, so their candidates can only be "
                "tried in one combination after another"
            )
        if unproven := sum(trial.cost == math.inf for trial in self._doubtful()):
            note(f"{unproven} design(s) found no schedule, but were not proven to have none")
        if not (self._rules_out(self._regions.bound) or self._context.clock.expired):
            note("ended early, as the gap had stopped closing; method.use_all_time = true goes on")

    def _report(self, step: str) -> None:
        self._context.report(step, self._best.cost, min(self.bound, self._best.cost))

    def _in_words(self, design: Design) -> str:
        return in_words(self._choices.by_table(design)) or "nothing"
