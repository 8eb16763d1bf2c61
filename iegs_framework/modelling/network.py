"""A block with a balance at each of its nodes."""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import Floats, Period
from ..case import Case, Table
from ..program.program import SELDOM
from .attaching import attach, most_exchanged
from .block import Block, Key
from .bulk import BulkRows, Ids, Term
from .declarations import Declarations

if TYPE_CHECKING:
    from .stage import Stage


class Network(Block):
    """One network of a stage. Whatever is injected at a node must be withdrawn there too."""

    _stage: Stage

    def __init__(
        self,
        case: Case,
        pyomo: Any,
        declarations: Declarations,
        nodes: Table,
        unit: str,
        scale: float,
    ) -> None:
        super().__init__(case, pyomo, declarations)
        self.nodes = nodes  # the table of its buses or gas nodes
        self.scale = scale  # a typical flow, in the network's unit
        self._terms: dict[Key, list[Any]] = defaultdict(list)
        nothing = self._grid(nodes.ids, 0)
        self._balance = BulkRows(
            pyomo, f"{nodes.name}.balance", nodes.ids, nothing, nothing, expressions=self._terms
        )
        declarations.balances.append((self._balance, unit))

    def inject(self, node: str, period: Period, amount: Any) -> None:
        """Put an amount in MW or kg/s, a number or an expression, into a node's balance."""
        self._terms[node, period].append(amount)

    def withdraw(self, node: str, period: Period, amount: Any) -> None:
        """Take an amount in MW or kg/s, a number or an expression, out of a node's balance."""
        self._terms[node, period].append(-amount)

    def bulk_inject(self, nodes: Ids, term: Term) -> None:
        """At each of `nodes` in every period, inject a term such as `bulk_constrain` takes."""
        self._balance.add(self.nodes.positions(nodes), term)

    def add_components(self) -> None:
        """Build the components of this network alone now, so that their quantities can be used.

        Otherwise they are built last, with all the others.
        """
        attach(self._stage, only=self._pyomo.local_name)

    @cached_property
    def most_from_components(self) -> float:
        """The most that components can feed in and take out in one period, for sizing a big-M."""
        if self._declarations.is_trial:
            return 0.0
        return most_exchanged(self._stage, self._pyomo.local_name, self._stage._build_networks)

    def shedding(self, name: str, loads: Table, demand: Floats, cost: Floats) -> Any:
        """A variable between 0 and the demand; 0 for loads that are negative or have no cost."""
        positive = np.maximum(demand, 0)
        firm = np.isnan(cost) | (positive == 0)
        shed = self.variable(name, loads.ids, 0, np.where(firm, 0, positive), scale=self.scale)
        self._declarations.marks[SELDOM].append(name)
        for key, amount in self.keyed(loads.ids, np.where(firm, positive, 0)).items():
            if amount:
                self._declarations.firm_loads.append((shed[key], amount))
        return shed

    def report_prices(self, name: str, *, units_per_hour: float) -> None:
        """Report the marginal cost of withdrawal, per unit of which one of flow gives so many."""
        self.report_dual(name, self._balance.name, per=units_per_hour * self.hours)

    def probe(self) -> Any:
        """A variable at each node, held at 0 by the constraint NODES.probe_held.

        Withdrawn in several stages, that constraint's dual is the price over all of them.
        """
        name = f"{self.nodes.name}.probe"
        probe = self.variable(name, self.nodes.ids, scale=self.scale, report=False)
        for node, t in probe:
            self.constrain(f"{name}_held", node, t, probe[node, t] == 0)
        return probe
