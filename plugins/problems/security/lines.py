"""The loss of any one line: |f_l + factor·f_k| ≤ emergency_mw, for the pairs that need it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import sparse

from iegs_framework import InputError
from iegs_framework.program import FEASIBLE, Extension

from .factors import OutageFactors
from .guard import NOTICEABLE, Guard, in_periods, name_left_out, require_known, shortfall

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats, Ints, Period
    from iegs_framework.modelling import Compiled, Stage
    from iegs_framework.program import Program, Solution
    from iegs_framework.solving import Answer, Job

SUSCEPTANCE = "lines.susceptance_mw_per_degree"
NEAR = 0.9  # A line that an outage loads this far comes in with those that are overloaded.
MOST_KEPT = 50_000_000  # factors, of 8 bytes each
AT_THE_LIMIT, PRICED = 1 - 1e-4, 1e-4


class Pair(NamedTuple):
    """A line, and the one whose loss it must stand, in one period. All are positions."""

    period: int
    line: int
    outage: int
    factor: float


class LineGuard(Guard):
    is_quick = True

    def __init__(self, job: Job, stage: Stage, chosen: str | Sequence[str]) -> None:
        self._case = case = stage.case
        lines = case.table("lines")
        if SUSCEPTANCE not in stage:
            raise InputError(
                f"problem.security needs power = \"dc\": under '{job.power.name}', the flows after "
                "an outage also depend on voltages and losses, which it does not model"
            )
        ids = lines.ids if isinstance(chosen, str) else chosen
        require_known(case, "lines", ids, "security")
        limit, emergency = (case.by_period(lines, name) for name in ("limit_mw", "emergency_mw"))
        self._rating = np.where(np.isnan(emergency), limit, emergency)
        slopes = np.array([stage[SUSCEPTANCE][id, case.periods[0]] for id in lines.ids])
        working, alike = case.by_period(lines, "in_service"), defaultdict(list)
        for t, now in enumerate(working):
            alike[now.tobytes()].append(t)
        self._grids: list[tuple[list[int], OutageFactors]] = []
        losable, room = np.isin(lines.ids, ids), MOST_KEPT
        splitting = np.zeros(working.shape, bool)
        for periods in alike.values():
            rated = np.isfinite(self._rating[periods].min(axis=0))
            grid = OutageFactors(case, slopes, working[periods[0]], losable, rated)
            if (room := room - grid.size) >= 0:
                grid.keep()
            self._grids.append((periods, grid))
            splitting[periods] = grid.splitting
        self._left_out = {
            lines.ids[k]: [case.periods[t] for t in np.flatnonzero(splitting[:, k])]
            for k in np.flatnonzero(splitting.any(axis=0))
        }
        if self._left_out:
            job.context.note(
                f"security leaves out {len(self._left_out)} line(s) whose loss would split an "
                f"island: {name_left_out(self._left_out, case)}"
            )
        if not any(grid.size for _, grid in self._grids):
            job.context.note("security has no effect: no line can be lost, or none has a limit")
        self._rows: dict[Pair, int] = {}
        self._binding: list[dict[str, Any]] = []

    def attach(self, compiled: Compiled) -> None:
        self._columns = np.zeros(self._rating.shape, np.intp)
        if self._rating.size:
            self._columns = compiled.columns("lines.p_mw")
        self._scale = float(compiled.column_scale[self._columns].max(initial=0)) or 1.0

    def tightened(self, program: Program, x: Floats) -> Program:
        flows = self._scale * x[self._columns]
        near = {pair: over for pair, over in self._worst(flows) if pair not in self._rows}
        if not any(near.values()):
            return program
        period, line, outage, factor = map(np.array, zip(*near, strict=True))
        extension, most = Extension(program), self._rating[period, line] / self._scale
        terms = [(self._columns[period, line], 1), (self._columns[period, outage], factor)]
        self._rows.update(zip(near, extension.add_rows(terms, -most, most).tolist(), strict=True))
        return extension.build()

    def _worst(self, flows: Floats) -> Iterator[tuple[Pair, bool]]:
        """For each line near its rating, the outage that loads it most, and if that is too much."""
        highest, factor = np.zeros((2, *flows.shape))
        outage = np.zeros(flows.shape, np.intp)
        for periods, grid in self._grids:
            watched, largest = grid.watched, np.abs(flows[periods]).max(axis=0)
            for outages, factors in grid.blocks():
                reach = (np.abs(factors) * largest[outages]).max(axis=1)
                for t in periods:
                    at_risk = np.abs(flows[t, watched]) + reach > NEAR * self._rating[t, watched]
                    lines, own = watched[at_risk], factors[at_risk]
                    after = np.abs(flows[t, lines, None] + own * flows[t, outages])
                    worst = np.arange(len(lines)), after.argmax(axis=1)
                    worse = after[worst] > highest[t, lines]
                    at = t, lines[worse]
                    highest[at], factor[at] = after[worst][worse], own[worst][worse]
                    outage[at] = outages[worst[1][worse]]
        over = highest > self._rating + FEASIBLE * np.where(
            self._rating > 0, self._rating, self._scale
        )
        for t, line in np.argwhere(highest > NEAR * self._rating).tolist():
            yield Pair(t, line, int(outage[t, line]), float(factor[t, line])), bool(over[t, line])

    def accept(self, solution: Solution) -> None:
        flows, ids = self._scale * np.asarray(solution.x)[self._columns], self._ids
        per_mwh = self._scale * self._case.settings.period_hours
        self._binding = []
        for (t, line, outage, factor), row in sorted(self._rows.items()):
            flow = float(flows[t, line] + factor * flows[t, outage])
            price = None if solution.duals is None else abs(float(solution.duals[row])) / per_mwh
            if abs(flow) >= AT_THE_LIMIT * self._rating[t, line] and (
                price is None or price > PRICED
            ):
                where = {"outage": ids[outage], "line": ids[line], "period": self._case.periods[t]}
                self._binding.append({**where, "flow_mw": flow, "price_per_mwh": price})

    def completed(self, answer: Answer) -> Answer:
        found = {"binding": self._binding, "left_out": self._left_out}
        return replace(answer, details={**answer.details, "security": found})

    def loosened(self, program: Program) -> tuple[Program, Ints]:
        extension, rows = Extension(program), [*self._rows.values()]
        excess = extension.add_columns((2, len(rows)), lower=0).ravel()
        wider = extension.build()
        entries = np.repeat([1.0, -1.0], len(rows)), (np.array(2 * rows, np.intp), excess)
        slack = sparse.csr_array(entries, wider.matrix.shape)
        return wider.replace(matrix=wider.matrix + slack), excess

    def shortfalls(self, amounts: Floats) -> Iterator[dict[str, Any]]:
        found: dict[tuple[str, str], dict[Period, float]] = defaultdict(dict)
        excess = dict(zip(self._rows, amounts.reshape(2, -1).sum(axis=0).tolist(), strict=True))
        for pair in sorted(pair for pair in excess if excess[pair] > NOTICEABLE):
            names = self._ids[pair.outage], self._ids[pair.line]
            found[names][self._case.periods[pair.period]] = excess[pair] * self._scale
        for (outage, line), over in found.items():
            message = (
                f"after the loss of line {outage}, line {line} carries up to "
                f"{max(over.values()):.4g} MW too much {in_periods([*over])}"
            )
            yield shortfall("security", outage, over, message)

    @property
    def _ids(self) -> tuple[str, ...]:
        return self._case.table("lines").ids
