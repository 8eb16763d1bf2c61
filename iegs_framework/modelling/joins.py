"""What keeps other people's equations from being cut silently at the join of two windows."""

from __future__ import annotations

from .pyomo_core import pyo  # isort: skip

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from pyomo.core.expr.visitor import identify_variables

from ..arrays import Period
from ..errors import InputError

if TYPE_CHECKING:
    from .stage import Stage

# A table of each window, by kind of cost. It is no part of the result.
USER_COSTS = "user_costs.amount"


@contextmanager
def refusing_loose_ties(stage: Stage, name: str) -> Iterator[None]:
    """Refuse a component that ties periods together in the block, and never looks at its window."""
    said = stage._declarations
    if said.is_trial or stage._window.is_whole or name in stage.case._contents.catalogue.built_in:
        yield
        return
    known, looks = {id(row) for row in _rows(stage)}, said.looks_at_window
    yield
    if said.looks_at_window > looks:
        return
    periods = set(stage.periods)
    for row in (row for row in _rows(stage) if id(row) not in known):
        if len(found := _periods_in(row.expr, periods)) > 1 or None in found:
            raise InputError(
                f"component '{name}' cannot be solved with rolling: its constraint "
                f"{row.parent_component().getname()} ties periods together, and it does not take "
                "its state over from earlier windows through stage.window"
            )


def report_user_costs(stage: Stage, kinds: Collection[str]) -> None:
    """No checker knows them, so only the model can tell what falls in the periods that are kept."""
    kinds, periods = sorted(kinds), set(stage.periods)
    amounts = stage.quantity(USER_COSTS, kinds)
    amounts.update(stage.keyed(kinds, 0))
    for kind in kinds:
        for term in stage._declarations.costs.get(kind, ()):
            found = _periods_in(term, periods)
            if not found and not pyo.value(term):
                continue
            if len(found) != 1 or (period := found.pop()) is None:
                raise InputError(
                    f"with rolling, each add_cost of '{kind}' must hold variables of exactly one "
                    "period, so that the cost of the periods that are kept is known"
                )
            amounts[kind, period] = amounts[kind, period] + stage.hours * term


def _rows(stage: Stage) -> Iterator[Any]:
    yield from stage._pyomo.model().component_data_objects(pyo.Constraint)


def _periods_in(expression: Any, periods: Collection[Period]) -> set[Period | None]:
    """None stands for a variable that belongs to no period."""
    keys = (variable.index() for variable in identify_variables(expression))
    parts = (key if isinstance(key, tuple) else (key,) for key in keys)
    return {next((part for part in reversed(key) if part in periods), None) for key in parts}
