"""One stage of a problem, as a Pyomo model."""

from __future__ import annotations

from .pyomo_core import pyo  # isort: skip

from collections.abc import Callable, Collection
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats
from ..case import Case
from .alternative import alternative_gas
from .attaching import attach
from .block import Block
from .compiler import compile_stages
from .declarations import Declarations
from .network import Network

if TYPE_CHECKING:
    from .compiled import Compiled


class Stage(Block):
    """A power network, a gas network, and whatever a problem or a user adds to them.

    `pyomo` is the whole model: any constraint put on it is part of the stage.
    """

    def __init__(
        self,
        case: Case,
        name: str = "schedule",
        earlier: Stage | None = None,
        uncertain: Collection[str] = (),
    ) -> None:
        model = pyo.ConcreteModel(name)
        before = earlier._declarations if earlier else None
        super().__init__(case, model, Declarations(uncertain, before))
        # What the problem calls it, such as "day_ahead"; a recourse is "real_time".
        self.name = name
        self.earlier = earlier  # the stage whose recourse this is, or None
        model.power, model.gas = pyo.Block(), pyo.Block()
        units, shared = case.table("generators"), self._declarations
        power_scale = _typical(case.table("loads")["p_mw"], units["p_max_mw"])
        burn = np.nan_to_num(units["fuel_kg_per_mwh"]) * np.minimum(units["p_max_mw"], power_scale)
        demand = np.append(case.table("gas_loads")["flow_kg_s"], burn / 3600)
        gas_scale = _typical(demand, case.table("wells")["max_kg_s"])
        # The grid, with a balance in MW at each bus.
        self.power = Network(case, model.power, shared, case.table("buses"), "MW", power_scale)
        # The gas network, with a balance in kg/s at each node.
        self.gas = Network(case, model.gas, shared, case.table("gas_nodes"), "kg/s", gas_scale)
        self.power._stage = self.gas._stage = self
        self._build_networks: Callable[[Stage], None] = (
            earlier._build_networks if earlier else lambda _: None
        )
        self._build_gas: Callable[[Network], None] = (
            earlier._build_gas if earlier else lambda _: None
        )

    def alternative_gas(self, name: str) -> AbstractContextManager[Network]:
        """The gas network once more, at no cost, with no load on it yet but its own.

        It opens as this stage's does, and ends no emptier. Its tables are under NAME/.
        """
        return alternative_gas(self, name)

    @property
    def components(self) -> list[str]:
        """The names of those that have joined it so far."""
        return list(self._declarations.components)

    def leave_out_components(self) -> None:
        """Let no more components join, as in a copy of a network that is given their flows."""
        for component in self.case._components:
            self._declarations.components.setdefault(component.name, {})

    def recourse(self, uncertain: Collection[str], case: Case | None = None) -> Stage:
        """The stage that follows this one, once the parameters `uncertain` are known."""
        return Stage(case or self.case, "real_time", self, uncertain)

    def compile(self) -> list[Compiled]:
        """This stage and any before it, in order, over one program."""
        stages = [self.earlier, self] if self.earlier else [self]
        for stage in stages:
            attach(stage)
        parts = [(stage._pyomo, stage._declarations) for stage in stages]
        return compile_stages(parts, self.periods, self.hours)


def _typical(*candidates: Floats) -> float:
    """The mean size of the first values that are not all zero or without limit."""
    for values in candidates:
        if len(sizes := np.abs(values[np.isfinite(values) & (values != 0)])):
            return float(sizes.mean())
    return 1.0
