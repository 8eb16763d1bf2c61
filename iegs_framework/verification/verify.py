"""Checking a schedule against the exact physics, from the case and its tables alone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..arrays import Period
from ..case import Case
from ..quantity import Quantity, table_of
from ..registry import Registry
from .evidence import Evidence
from .findings import Cost, Residual

TOLERANCE = 1e-6  # the largest relative residual that passes verification
# The cost that a plan sets aside for realisations that were bounded and not solved.
ALLOWANCE = "worst_case_allowance"


@dataclass(frozen=True)
class Worst:
    """The largest residual of one law, and its place. None: a value was not a number."""

    residual: float | None
    id: str
    period: Period | None
    decisive: bool = True

    @property
    def size(self) -> float:
        return np.inf if self.residual is None else self.residual

    @property
    def ok(self) -> bool:
        return not self.decisive or self.size <= TOLERANCE

    def __str__(self) -> str:
        when = "" if self.period is None else f" in period {self.period}"
        size = "not a number" if self.residual is None else f"{self.residual:.1e}"
        return f"{size} at {self.id}{when}"


@dataclass(frozen=True)
class Verification:
    """How closely a schedule obeys each law and limit, as the checkers recomputed them."""

    laws: Mapping[str, Worst]  # by name, each law's largest `residual`, with its `id` and `period`

    @property
    def ok(self) -> bool:
        """Whether something was checked, and every decisive law holds within `TOLERANCE`."""
        return bool(self.laws) and not self.failures

    @property
    def failures(self) -> list[str]:
        """A line for each law that fails, with its residual, element and period."""
        return [f"{law}: {worst}" for law, worst in self.laws.items() if not worst.ok]

    @property
    def worst(self) -> tuple[str, Worst]:
        """The law that is furthest from holding."""
        return max(self.laws.items(), key=lambda item: (item[1].decisive, item[1].size))

    @classmethod
    def from_dict(cls, physics: Mapping[str, Any]) -> Verification:
        """Read back what `as_dict` gave."""
        return cls({law: Worst(**worst) for law, worst in physics["laws"].items()})

    def as_dict(self) -> dict[str, Any]:
        """As a summary holds it under `physics`."""
        laws = {law: asdict(worst) for law, worst in self.laws.items()}
        return {"ok": self.ok, "tolerance": TOLERANCE, "laws": laws}


def verify(
    case: Case, quantities: Mapping[str, Quantity], summary: Mapping[str, Any], registry: Registry
) -> Verification:
    """Recompute every law, limit and cost, but for a user's own costs, which only they can."""
    costs, user_costs = summary["costs"], summary["user_costs"]
    laws: dict[str, Worst] = {}
    recomputed: dict[str, float] = defaultdict(float)
    with np.errstate(all="ignore"):
        findings = [*Evidence(case, summary, quantities, registry).check("problem")]
    for finding in [*findings, *_out_of_service(case._as_built(summary), quantities)]:
        if isinstance(finding, Cost):
            recomputed[finding.kind] += finding.amount
        elif finding.values.size:
            worst = _worst(finding, case.periods)
            laws[finding.law] = max(worst, laws.get(finding.law, worst), key=lambda w: w.size)
    if ALLOWANCE in costs and summary.get("worst_case"):
        recomputed[ALLOWANCE] = max(costs[ALLOWANCE], 0)  # It can only weaken the claim.
    laws["cost"] = compare_costs(costs, recomputed, user_costs)
    return Verification(laws)


def compare_costs(
    stated: Mapping[str, float], found: Mapping[str, float], user_costs: Collection[str]
) -> Worst:
    """The kind of cost on which a model and the checkers differ most."""
    kinds = sorted({*found, *(kind for kind in stated if kind not in user_costs)}) or ["total"]
    errors = np.array([[stated.get(kind, 0.0) - found.get(kind, 0.0) for kind in kinds]])
    size = max(sum(map(abs, found.values())), 1.0)
    return _worst(Residual("cost", kinds, errors / size), (None,))


def costs_of(evidence: Evidence) -> dict[str, float]:
    """What the checkers find a schedule to cost, by kind."""
    costs: dict[str, float] = defaultdict(float)
    with np.errstate(all="ignore"):
        for finding in evidence.check("problem"):
            if isinstance(finding, Cost):
                costs[finding.kind] += finding.amount
    return dict(costs)


def _worst(residual: Residual, periods: tuple[Period | None, ...]) -> Worst:
    sizes = np.where(np.isfinite(residual.values), np.abs(residual.values), np.inf)
    row, column = divmod(int(sizes.argmax()), sizes.shape[1])
    size = float(sizes[row, column])
    known = size if np.isfinite(size) else None
    period = periods[row] if len(sizes) == len(periods) else None
    return Worst(known, residual.ids[column], period, residual.decisive)


def _out_of_service(case: Case, quantities: Mapping[str, Quantity]) -> Iterator[Residual]:
    for name, quantity in quantities.items():
        if (table := table_of(name)) in case._contents.tables:
            active = set(case.table(table).ids)
            idle = [column for column, id in enumerate(quantity.ids) if id not in active]
            ids = [quantity.ids[column] for column in idle]
            yield Residual("out_of_service", ids, np.nan_to_num(quantity.values[:, idle]))
