"""The record that a stage's blocks write and its compiler reads."""

from __future__ import annotations

from . import pyomo_core  # noqa: F401  # isort: skip  (It imports Pyomo the quick way.)

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from pyomo.common.collections import ComponentMap

from ..program import Law
from .bulk import BulkRows, BulkVariable
from .window import Window


@dataclass
class Declarations:
    """What the blocks of one stage say beyond plain Pyomo."""

    uncertain: Collection[str] = ()  # the parameters that are not known in this stage
    earlier: Declarations | None = None  # the stage that this one is the recourse of
    parameters: dict[str, Any] = field(default_factory=dict)
    states: dict[tuple[str, str], Any] = field(default_factory=dict)
    named: dict[str, Any] = field(default_factory=dict)
    scales: Any = field(default_factory=ComponentMap)
    in_bulk: set[str] = field(default_factory=set)
    bulk_rows: list[BulkRows] = field(default_factory=list)
    exposed: list[Any] = field(default_factory=list)  # Pyomo blocks that were handed out
    marks: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    reports: dict[str, tuple[tuple[str, ...], Any]] = field(default_factory=dict)
    costs: dict[str, list[Any]] = field(default_factory=lambda: defaultdict(list))
    laws: dict[type[Law], list[dict[str, Any]]] = field(default_factory=lambda: defaultdict(list))
    cones: list[Sequence[Any]] = field(default_factory=list)
    maxima: list[tuple[Any, Sequence[Any]]] = field(default_factory=list)
    prices: dict[str, tuple[str, float]] = field(default_factory=dict)
    # What a diagnosis of infeasibility may give up: firm loads first, then balances.
    firm_loads: list[tuple[Any, float]] = field(default_factory=list)
    balances: list[tuple[BulkRows, str]] = field(default_factory=list)
    # The components that were built, each with its own costs.
    components: dict[str, dict[str, list[Any]]] = field(default_factory=dict)
    is_trial: bool = False  # The stage only serves to find how large the components' flows can be.
    window: Window | None = None
    looks_at_window: int = 0
    # In a stage that screens designs: by table and id, the variable that is 1 if it is built.
    built: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def bulk_variables(self) -> list[BulkVariable]:
        return [one for one in self.named.values() if isinstance(one, BulkVariable)]
