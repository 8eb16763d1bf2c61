"""From the kept periods of all windows to one answer."""

from __future__ import annotations

from collections.abc import Callable, Collection
from copy import copy, deepcopy
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..modelling import Window
from ..modelling.joins import USER_COSTS
from ..quantity import Quantity
from ..runner import statement
from ..solving import Answer, Job
from ..verification import Evidence
from ..verification.verify import costs_of
from .saved import Solved
from .spans import Span

if TYPE_CHECKING:
    from ..study import Study


class Schedule:
    """The horizon's tables, as far as windows have filled them."""

    def __init__(self, study: Study) -> None:
        self._study, self._periods = study, study.case.periods
        self._tables: dict[str, Quantity] = {}
        self._first: dict[str, Quantity] = {}
        self.windows: list[tuple[Span, Solved]] = []

    def window(self, span: Span) -> Window:
        share = (span.stop - span.start) / (len(self._periods) - span.start)
        return Window(self._study.case, span.start, share, self._tables, self._first)

    def keep(self, span: Span, solved: Solved) -> None:
        """A column that only some windows have is blank in the others."""
        for name, own in solved.quantities.items():
            table = self._tables.get(name) or Quantity((), np.empty((len(self._periods), 0)))
            place = {id: k for k, id in enumerate(dict.fromkeys((*table.ids, *own.ids)))}
            if more := len(place) - len(table.ids):
                wider = np.pad(table.values, ((0, 0), (0, more)), constant_values=np.nan)
                table = Quantity(tuple(place), wider)
            kept = own.values[: span.join - span.start]
            table.values[span.start : span.join, [place[id] for id in own.ids]] = kept
            self._tables[name] = table
        if not span.start:
            self._first = solved.quantities
        self.windows.append((span, replace(solved, quantities={})))

    def listing(self, joined: Collection[str] = ()) -> list[dict[str, Any]]:
        """The windows as the summary shows them. Cost and gap are those of all their periods."""
        return [
            {
                "first": self._periods[span.start],
                "last_kept": self._periods[span.join - 1],
                "last": self._periods[span.stop - 1],
                "objective": float(sum(solved.costs.values())),
                "gap": solved.gap,
                "seconds": solved.seconds,
                "details": {key: own for key, own in solved.details.items() if key not in joined},
            }
            for span, solved in self.windows
        ]

    def answer(self, job: Job, components: Collection[str]) -> Answer:
        """It has no bound: each window's holds only for the start that it was given.

        A model states its costs for a window as a whole, so the checkers price the kept periods.
        They have agreed with the model on every window.
        """
        answer = self._unpriced(job)
        found, rolling = self._costs(job, answer, components), answer.details["rolling"]
        rolling["opening"] = {name: dict(values) for name, values in rolling["opening"].items()}
        if any(name.startswith("pipe") for name in rolling["opening"]):
            rolling["opening"] |= self._opening_pressures()
        priced = {kind: amount for kind, amount in found.items() if amount or kind in answer.costs}
        return replace(answer, costs=answer.costs | priced)

    def added_costs(
        self, span: Span, solved: Solved, job: Job, components: Collection[str]
    ) -> dict[str, float]:
        """What the checkers find all periods of the next window to add to those kept so far."""
        longer = copy(self)
        longer._tables, longer.windows = deepcopy(self._tables), [*self.windows]
        longer.keep(replace(span, join=span.stop), solved)
        before, after = (one._costs(job, one._unpriced(job), components) for one in (self, longer))
        return {kind: after.get(kind, 0.0) - before.get(kind, 0.0) for kind in before | after}

    def _unpriced(self, job: Job) -> Answer:
        """Its costs are 0, but for a user's own."""
        tables, answers = dict(self._tables), [solved for _, solved in self.windows]
        costs = dict.fromkeys((kind for solved in answers for kind in solved.costs), 0.0)
        if own := tables.pop(USER_COSTS, None):
            job.user_costs.update(own.ids)
            costs |= zip(own.ids, np.nansum(own.values, axis=0).tolist(), strict=True)
        opening = _Asked(lambda name: _Asked(partial(self._opening, name)))
        details = self._study.problem.joined(
            [(self._periods[span.start : span.join], own.details) for span, own in self.windows]
        )
        statuses = {solved.status for solved in answers}
        return Answer(
            tables,
            costs,
            details={**details, "rolling": {"windows": self.listing(details), "opening": opening}},
            status=statuses.pop() if len(statuses) == 1 else None,
        )

    def _costs(self, job: Job, answer: Answer, components: Collection[str]) -> dict[str, float]:
        study, (last, _) = self._study, self.windows[-1]
        stated = statement(study, job, answer, components)
        evidence = Evidence(study.case, stated, answer.quantities, study.registry)
        return costs_of(evidence.during(slice(last.join)))

    def _opening_pressures(self) -> dict[str, dict[str, float]]:
        """A replay starts from these, as line pack alone does not say how the gas is spread."""
        return {
            name: {id: p for id, p in zip(q.ids, q.values[-1].tolist(), strict=True) if p > 0}
            for name, q in self._first.items()
            if name in ("gas_nodes.pressure_bar", "pipe_joints.pressure_bar")
        }

    def _opening(self, name: str, id: str) -> float:
        return float(self._first[name].values[-1, self._first[name].ids.index(id)])


class _Asked(dict[str, Any]):
    """It holds what it was asked for, so the summary stores only the state that checkers need."""

    def __init__(self, find: Callable[[str], Any]) -> None:
        self._find = find

    def __missing__(self, key: str) -> Any:
        return self.setdefault(key, self._find(key))
