"""The loss of any one pipe, compressor or well, for some hours from the start of any period."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np

from iegs_framework import InputError
from iegs_framework.program import FEASIBLE, Extension
from iegs_framework.solving import Quantity

from ..couplings import SECONDS_PER_HOUR
from .cut_off import Supply
from .guard import NOTICEABLE, Guard, in_periods, name_left_out, require_known, shortfall
from .joins import Course
from .losses import PACKED, SHED, TAKEN, Loss, state_given, twin
from .problem import LOSABLE
from .trials import try_loss

if TYPE_CHECKING:
    from iegs_framework.arrays import Flags, Floats, Ints, Period
    from iegs_framework.modelling import Compiled, Stage, Window
    from iegs_framework.program import Program, Solution
    from iegs_framework.solving import Answer, Job

PRICE, PRICE_IN_LOSSES = "gas_nodes.price_per_kg", "gas_nodes.price_in_losses_per_kg"
PRICED = 1e-5


@dataclass
class _Watch:
    """One element's losses, and what is known about them."""

    loss: Loss
    starts: Flags  # those that must be survived
    held: Flags  # those that are part of the schedule's program
    at: Ints  # where their columns are in it
    point: Floats  # the state of the network in every loss, after the schedule that was tested last
    failed: bool = False  # in its last test


class GasGuard(Guard):
    is_quick = False

    def __init__(self, job: Job, window: Window, chosen: str | Sequence[str], hours: float) -> None:
        self._job, self._case, case = job, job.case, job.case
        steps = max(ceil(hours / case.settings.period_hours - 1e-9), 1)
        self._courses: dict[tuple[str, str], Course] = {}
        self._left_out: dict[str, list[Period]] = {}
        supply = Supply(case, linepack=job.gas.linepack)
        taken: set[str] = set()
        for table, id in self._elements(LOSABLE if isinstance(chosen, str) else chosen):
            folder = "without_" + re.sub(r"[^A-Za-z0-9]", "_", f"{table}.{id}")[:60]
            while folder.lower() in taken:
                folder += "_"
            taken.add(folder.lower())
            scenarios = [f"{folder}_{step + 1}" for step in range(steps)]
            course = Course(window, scenarios, supply.cut_by(table, id))
            if not course.needed[0].all():
                self._left_out[f"{table}.{id}"] = self._periods(~course.needed[0])
            if course.needed.any():
                self._courses[table, id] = course
        if self._left_out:
            job.context.note(
                f"gas_security leaves out {len(self._left_out)} element(s) whose loss would cut a "
                f"customer off from all gas: {name_left_out(self._left_out, case)}"
            )
        if not self._courses:
            job.context.note("gas_security has no effect: there is nothing whose loss it can test")
        self._watches: list[_Watch] = []
        self._per_start = 1  # how many of the losses that fail come into the program at once
        self._points: list[Floats] = []
        self._binding: list[dict[str, Any]] = []

    def _elements(self, chosen: Sequence[str]) -> Iterator[tuple[str, str]]:
        for table in LOSABLE:
            ids = [name.partition(".")[2] for name in chosen if name.startswith(f"{table}.")]
            require_known(self._case, table, ids, "gas_security")
            yield from (
                (table, id) for id in self._case.table(table).ids if table in chosen or id in ids
            )

    def prepare(self, stage: Stage) -> None:
        if not self._courses:
            return
        if self._job.gas.linepack and PACKED not in stage:
            raise InputError(
                f"problem.gas_security cannot use the gas model '{self._job.gas.name}', which does "
                "not say what its pipes hold when a period opens"
            )
        self._given = state_given(stage)
        # One more unit of demand must also be delivered in each loss.
        stage.report_dual(PRICE_IN_LOSSES, f"{twin(TAKEN)}.is", per=SECONDS_PER_HOUR * stage.hours)

    def attach(self, compiled: Compiled) -> None:
        for (table, id), course in self._courses.items():
            if self._job.context.clock.expired:
                return
            loss = Loss(self._job, table, id, course, self._given, compiled)
            starts = course.starts
            nowhere, held = np.full(loss.size, -1), np.zeros_like(starts)
            self._watches.append(_Watch(loss, starts, held, nowhere, np.zeros(loss.size)))

    def tightened(self, program: Program, x: Floats) -> Program | None:
        """Those that failed before are tested first, and the others only once they pass."""
        context, everything, self._tested = self._job.context, self._watches, program
        if len(everything) < len(self._courses):
            return None
        for watches in [[w for w in everything if w.failed is flag] for flag in (True, False)]:
            if not watches:
                continue
            context.report(f"testing the loss of {len(watches)} element(s) of the gas network")
            pieces = [(watch.loss, watch.starts & ~watch.held) for watch in watches]
            tried = context.map(partial(try_loss, x, self._job.method), pieces)
            lacking = np.array([amounts for _, amounts in tried])
            for watch, (point, amounts) in zip(watches, tried, strict=True):
                watch.point = np.where(watch.at >= 0, x[watch.at], point)
                watch.failed = bool((amounts > FEASIBLE).any())
            if (lacking > FEASIBLE).any():
                return None if context.clock.expired else self._with(program, watches, lacking)
        return program

    def _with(self, program: Program, watches: list[_Watch], lacking: Floats) -> Program:
        """What mends the worst loss of a period often mends others, so few are added at first."""
        rank = np.argsort(np.argsort(-lacking, axis=0, kind="stable"), axis=0)
        added, extension = (lacking > FEASIBLE) & (rank < self._per_start), Extension(program)
        for watch, starts in zip(watches, added, strict=True):
            if starts.any():
                at = watch.loss.add_to(extension, starts, watch.loss.in_schedule)
                watch.at, watch.held = np.maximum(watch.at, at), watch.held | starts
        self._per_start *= 2
        return extension.build()

    def closers(self) -> Ints:
        at = np.concatenate([np.zeros(0, np.intp), *(w.at[w.loss.closers] for w in self._watches)])
        return at[at >= 0]

    def held(self, program: Program) -> Program:
        for watch in self._watches:
            if len(own := watch.loss.stops[watch.at[watch.loss.stops] >= 0]):
                program = program.fix(watch.at[own], np.round(watch.point[own]))
        return program

    def accept(self, solution: Solution) -> None:
        self._points, self._binding = [watch.point for watch in self._watches], []
        for watch in self._watches:
            for start in np.flatnonzero(watch.held).tolist():
                step, node, price = self._neediest(watch, start, solution.duals)
                if price is None or price > PRICED:
                    where = {
                        "outage": watch.loss.name,
                        "period": watch.loss.course.began(start, step),
                    }
                    self._binding.append({**where, "node": node, "price_per_kg": price})

    def _neediest(
        self, watch: _Watch, start: int, duals: Floats | None
    ) -> tuple[int, str | None, float | None]:
        """When and where one more kg for a customer in this loss would save most, and how much."""
        if duals is None:
            return 0, None, None
        slacks = watch.at[watch.loss.slacks[start, :, 0]]
        worth = np.abs(duals @ self._tested.matrix[:, slacks.ravel()]).reshape(slacks.shape)
        nodes, loads = self._case.table("gas_nodes"), self._case.table("gas_loads")
        worth = worth * (~watch.loss.idle.all(axis=0) | np.isin(nodes.ids, loads["node"]))
        kg = self._given[TAKEN][1] * SECONDS_PER_HOUR * self._case.settings.period_hours
        step, node = divmod(int(worth.argmax()), len(nodes))
        return step, nodes.ids[node], float(worth.max() / kg)

    def completed(self, answer: Answer) -> Answer:
        quantities, scenarios = dict(answer.quantities), dict[str, list[str]]()
        if more := quantities.pop(PRICE_IN_LOSSES, None):
            quantities[PRICE] = Quantity(more.ids, quantities[PRICE].values + more.values)
        for watch, point in zip(self._watches, self._points, strict=False):
            steps = watch.loss.tables(point, quantities.get(SHED))
            scenarios[watch.loss.name] = names = watch.loss.course.scenarios
            for scenario, tables in zip(names, steps, strict=True):
                quantities |= {f"{scenario}/{name}": table for name, table in tables.items()}
        found = {"binding": self._binding, "left_out": self._left_out, "scenarios": scenarios}
        details = {**answer.details, "gas_security": found}
        return replace(answer, quantities=quantities, details=details)

    def loosened(self, program: Program) -> tuple[Program, Ints]:
        own = (watch.at[watch.loss.slacks[watch.held]].ravel() for watch in self._watches)
        slacks, upper = np.concatenate([np.zeros(0, np.intp), *own]), program.upper.copy()
        upper[slacks] = np.inf
        return program.replace(upper=upper), slacks

    def shortfalls(self, amounts: Floats) -> Iterator[dict[str, Any]]:
        nodes, first = self._case.table("gas_nodes").ids, 0
        for watch in self._watches:
            slacks, name = watch.loss.slacks[watch.held], watch.loss.name
            lacks = amounts[first : (first := first + slacks.size)].reshape(slacks.shape)
            worst, starts = lacks.max(axis=1), np.flatnonzero(watch.held).tolist()
            found: dict[tuple[int, int], dict[Period, float]] = defaultdict(dict)
            for start, kind, node in np.argwhere(worst > NOTICEABLE).tolist():
                amount = float(worst[start, kind, node] * self._given[TAKEN][1])
                step = int(lacks[start, :, kind, node].argmax())
                found[kind, node][watch.loss.course.began(starts[start], step)] = amount
            for (kind, node), short in found.items():
                message = (
                    f"if {name} is lost {in_periods([*short])}, gas node {nodes[node]} "
                    f"{('lacks', 'cannot get rid of')[kind]} up to {max(short.values()):.4g} kg/s"
                )
                yield shortfall("gas_security", name, short, message)

    def _periods(self, flags: Flags) -> list[Period]:
        return [self._case.periods[t] for t in np.flatnonzero(flags)]
