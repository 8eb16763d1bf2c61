"""Checks of what is built."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from iegs_framework import Case
from iegs_framework.arrays import Flags
from iegs_framework.case import Table
from iegs_framework.verification import Cost, Evidence, Finding, Residual

from .opgf import OpgfChecker


class ExpansionChecker(OpgfChecker):
    name = "expansion"
    description = "The decisions, their cost, groups and budget, then each day with them built"

    def check(self, evidence: Evidence) -> Iterator[Finding]:
        case, said = evidence.case, evidence.summary.get("built", {})
        chosen: list[Table] = []
        for table in _equipment(case):
            candidates = table.where(
                table["candidate"] & np.isin(table.ids, _decided(evidence, table))
            )
            reported = evidence.values(f"{table.name}.built", candidates.ids)
            built: Flags = reported[0] > 0.5
            yield Residual("built", candidates.ids, reported - built)
            chosen.append(own := candidates.where(built))
            if own:
                case = case.with_values(table.name, own.ids, candidate=False)
        found = {f"{table.name} {id}" for table in chosen for id in table.ids}
        listed = {f"{name} {id}" for name, ids in said.items() for id in ids}
        yield _once("built", dict.fromkeys(found ^ listed, 1.0))
        for table in chosen:
            stranded = set(table.ids) - set(case.table(table.name).ids)
            yield _once("built_at_a_node", dict.fromkeys(stranded, 1.0))
        labels = [
            label for t in _equipment(case) for label in case.table(t.name)["exclusive_group"]
        ]
        new = {label for table in chosen for label in table["exclusive_group"] if label}
        yield _once(
            "exclusive_groups", {g: n - 1.0 for g, n in Counter(labels).items() if g in new}
        )
        spent = sum(float(np.nansum(table["build_cost"])) for table in chosen)
        yield Cost("building", spent)
        if (budget := evidence.options["budget"]) is not None:
            yield _once("budget", {"building": max(spent - budget, 0) / (budget or 1)})
        yield from self._check_days(evidence.on(case))

    def _check_days(self, evidence: Evidence) -> Iterator[Finding]:
        weight, shares = evidence.options["operation_weight"], evidence.options["day_weights"]
        if weight is None:
            weight = evidence.case.settings.operation_weight
        count = len(evidence.case.periods)
        length = count // len(shares)
        for start, share in zip(range(0, count, length), shares, strict=True):
            periods = slice(start, start + length)
            for finding in super().check(evidence.during(periods)):
                if isinstance(finding, Cost):
                    factor = share * (1 if weight is None else weight)
                    yield replace(finding, amount=factor * finding.amount)
                elif len(finding.values) == length:
                    values = np.zeros((count, finding.values.shape[1]))
                    values[periods] = finding.values
                    yield replace(finding, values=values)
                else:
                    yield finding


def _equipment(case: Case) -> list[Table]:
    """The tables that may hold candidates, with all their rows."""
    frames = case.to_frames().items()
    names = [name for name, frame in frames if frame.index.name == "id" and "candidate" in frame]
    tables = (case.table(name, everything=True) for name in names)
    return [t for t in tables if t["candidate"].dtype == bool and "exclusive_group" in t.columns]


def _decided(evidence: Evidence, table: Table) -> tuple[str, ...]:
    """A candidate that is out of service has no decision, and stays unbuilt."""
    return evidence.ids(f"{table.name}.built")


def _once(law: str, errors: dict[str, float]) -> Residual:
    ids = sorted(errors)
    return Residual(law, ids, np.array([[errors[id] for id in ids]]))
