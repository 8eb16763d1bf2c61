"""What a checker is given."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..case import Case, Table
from ..errors import Fault, InputError
from ..quantity import Quantity
from ..registry import Registry
from . import components
from .findings import Cost, Finding


@dataclass(frozen=True)
class Evidence:
    """What a checker works from: a case, the tables of a result, and the plugin's options."""

    case: Case  # the data that the tables are held against
    summary: Mapping[str, Any]  # what the result states, such as its `study` and `costs`
    _quantities: Mapping[str, Quantity]
    _registry: Registry
    # The name and options of the plugin under check.
    options: Mapping[str, Any] = field(default_factory=dict)
    # For a network's checker: what is put in at its nodes from outside the network's own model, in
    # MW or kg/s, as periods by nodes.
    injection: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    earlier: Evidence | None = None  # in a recourse, the evidence of the stage before it
    _folder: str = ""

    @property
    def plan(self) -> Evidence:
        """The evidence of the first stage."""
        return self.earlier or self

    def scenario(self, name: str) -> Evidence:
        """The tables of a stored scenario, as the recourse of these."""
        return replace(self, earlier=self, _folder=f"{name}/")

    def has(self, name: str) -> bool:
        """Whether the result holds the table TABLE.QUANTITY for this stage."""
        return self._folder + name in self._quantities

    def ids(self, name: str) -> tuple[str, ...]:
        """The columns of a stored table; none if the table is not there."""
        quantity = self._quantities.get(self._folder + name)
        return quantity.ids if quantity else ()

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

    def opening(self, name: str, ids: Sequence[str]) -> Floats:
        """A table's values just before the first period of a cyclic horizon, by id.

        They are those with which the plan ends, or under `rolling` those that its first window set.
        """
        if not self.is_rolled:
            last: Floats = self.plan.values(name, ids)[-1]
            return last
        try:
            return np.array([self.summary["rolling"]["opening"][name][id] for id in ids], float)
        except (KeyError, TypeError, ValueError):
            message = f"rolling.opening lacks a number for {name}"
            raise InputError(Fault(message, "summary.json")) from None

    @property
    def is_rolled(self) -> bool:
        """Whether the schedule was joined from the windows of a rolling horizon."""
        return "rolling" in self.summary and "rolling" in self.summary["study"]

    def at(self, nodes: Table, ids: ArrayLike, amounts: Floats) -> Floats:
        """Amounts summed at the nodes that `ids` name, as periods by nodes. "" is nowhere."""
        ids = np.asarray(ids)
        total = np.zeros((len(self.case.periods), len(nodes)))
        np.add.at(total.T, nodes.positions(ids[ids != ""]), amounts[:, ids != ""].T)
        return total

    def cost(self, kind: str, per_hour: Floats) -> Cost:
        """The cost over the horizon, from costs per hour as periods by ids."""
        return Cost(kind, float(per_hour.sum() * self.case.settings.period_hours))

    def on(self, case: Case) -> Evidence:
        """The same tables, held against a changed case."""
        return replace(self, case=case)

    def during(self, periods: slice) -> Evidence:
        """Some of the periods, as a horizon of their own."""
        case = self.case._during(periods)
        cut = {name: Quantity(q.ids, q.values[periods]) for name, q in self._quantities.items()}
        idle = {one.name for one in self.case._components} - {one.name for one in case._components}
        summary = dict(self.summary)
        summary["components"] = [name for name in summary.get("components", ()) if name not in idle]
        return replace(self, case=case, summary=summary, _quantities=cut)

    def coupled(self, network: str) -> Floats:
        """What the components that touch both networks put in at the nodes of one of them."""
        both = [one for one in components.built(self) if len(set(one.networks)) > 1]
        return components.exchanged(self, network, both)

    def check(self, kind: str, injection: Floats | None = None) -> Iterator[Finding]:
        """Run the checker of the study's "gas" or "power" model, "problem" or "uncertainty".

        A network's check includes its components, whose flows are added to the `injection`.
        """
        choice = self.summary["study"][kind]
        optional = kind == "uncertainty"
        if optional and f"{kind}/{(choice or {}).get('name')}" not in self._registry.entries(
            "checker"
        ):
            return iter(())
        evidence = replace(self, options=choice)
        if injection is not None:
            evidence = replace(evidence, injection=injection)
        checker = self._registry.checker(kind, choice["name"])
        if kind not in components.NODES or not (built := components.built(self)):
            return checker.check(evidence)
        exchanged = components.exchanged(self, kind, built)
        given = exchanged + evidence.injection if evidence.injection.size else exchanged
        evidence = replace(evidence, injection=given)
        return chain(components.findings(evidence, kind), checker.check(evidence))
