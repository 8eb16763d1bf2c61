"""What a checker is given, and what it finds."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..case import Case, Table
from ..errors import Fault, InputError
from ..plugin import Registry
from ..quantity import Quantity


@dataclass(frozen=True)
class Residual:
    """How far a law or limit is from holding: relative, as periods by ids, and 0 where it holds.

    One that is not `decisive` is reported, but cannot fail the verification.
    """

    law: str
    ids: Sequence[str]
    values: Floats
    decisive: bool = True


@dataclass(frozen=True)
class Cost:
    """Part of the cost over the whole horizon."""

    kind: str
    amount: float


Finding = Residual | Cost


def outside(values: Floats, lower: ArrayLike, upper: ArrayLike, *, floor: ArrayLike) -> Floats:
    """How far values lie beyond their limits, relative to the limit or to `floor` if larger."""
    inside = np.clip(values, lower, upper)
    relative: Floats = np.abs(values - inside) / np.maximum(np.abs(inside), floor)
    return relative


@dataclass(frozen=True)
class Evidence:
    """A case, the tables of a result, and the options of the plugin under check.

    A network's checker also gets `injection`: what the problem puts in at each node. In a
    recourse, `earlier` is the evidence of the stage before it.
    """

    case: Case
    summary: Mapping[str, Any]
    _quantities: Mapping[str, Quantity]
    _registry: Registry
    options: Mapping[str, Any] = field(default_factory=dict)
    injection: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    earlier: Evidence | None = None
    _folder: str = ""

    @property
    def plan(self) -> Evidence:
        """The evidence of the first stage."""
        return self.earlier or self

    def scenario(self, name: str) -> Evidence:
        """The tables of a stored scenario, as the recourse of these."""
        return replace(self, earlier=self, _folder=f"{name}/")

    def has(self, name: str) -> bool:
        return self._folder + name in self._quantities

    def given(self, name: str, otherwise: Any) -> Any:
        """A table that only some scenarios have, such as their wind; elsewhere `otherwise`."""
        return self.values(name) if self.earlier and self.has(name) else otherwise

    def values(self, name: str, ids: Sequence[str] | None = None) -> Floats:
        """TABLE.QUANTITY as periods by ids; by default the ids of TABLE that are in service."""
        if ids is None:
            ids = self.case.table(name.partition(".")[0]).ids
        if not ids:
            return np.zeros((len(self.case.periods), 0))
        name = self._folder + name
        if name not in self._quantities:
            raise InputError(Fault("is missing from the result", f"{name}.csv"))
        quantity = self._quantities[name]
        place = {id: column for column, id in enumerate(quantity.ids)}
        if absent := [id for id in ids if id not in place]:
            raise InputError(Fault("is missing from the result", f"{name}.csv", column=absent[0]))
        return quantity.values[:, [place[id] for id in ids]]

    def at(self, nodes: Table, ids: ArrayLike, amounts: Floats) -> Floats:
        """Amounts summed at the nodes that `ids` name, as periods by nodes. "" is nowhere."""
        ids = np.asarray(ids)
        total = np.zeros((len(self.case.periods), len(nodes)))
        np.add.at(total.T, nodes.positions(ids[ids != ""]), amounts[:, ids != ""].T)
        return total

    def cost(self, kind: str, per_hour: Floats) -> Cost:
        return Cost(kind, float(per_hour.sum() * self.case.settings.period_hours))

    def on(self, case: Case) -> Evidence:
        """The same tables, held against a changed case."""
        return replace(self, case=case)

    def check(self, kind: str, injection: Floats | None = None) -> Iterator[Finding]:
        """Run the checker of the study's "gas" or "power" model, "problem" or "uncertainty"."""
        choice = self.summary["study"][kind]
        optional = kind == "uncertainty"
        if optional and f"{kind}/{(choice or {}).get('name')}" not in self._registry.entries(
            "checker"
        ):
            return iter(())
        evidence = replace(self, options=choice)
        if injection is not None:
            evidence = replace(evidence, injection=injection)
        return self._registry.checker(kind, choice["name"]).check(evidence)
