"""How the components of a case join a stage."""

from __future__ import annotations

from .pyomo_core import pyo  # isort: skip

import copy
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf
from typing import TYPE_CHECKING, Any

from ..case.header import FIRST_COMPONENTS
from ..errors import InputError
from .joins import refusing_loose_ties

if TYPE_CHECKING:
    from .component import Component
    from .stage import Stage

_built: ContextVar[set[str] | None] = ContextVar("built", default=None)


@contextmanager
def recording_components() -> Iterator[set[str]]:
    """The names of those that join any stage within the block, however it is made."""
    token = _built.set(names := set[str]())
    try:
        yield names
    finally:
        _built.reset(token)


def record_components(names: Collection[str]) -> None:
    """Count these as having joined, within the innermost `recording_components`."""
    if (built := _built.get()) is not None:
        built.update(names)


def attach(stage: Stage, only: str | None = None) -> None:
    """Build the components that the stage still lacks, or only those of one network alone."""
    said = stage._declarations
    built = (
        {name for name in ("power", "gas") if _is_built(stage, name)} if only is None else {only}
    )
    for component in sorted(stage.case._components, key=lambda one: one.day_ahead):
        needed = set(component.networks)
        if component.name in said.components or not needed & built:
            continue
        if component.day_ahead and (said.earlier or only == "power"):
            continue
        if needed <= built:
            if not _is_modelled_already(component, stage):
                _build(component, stage)
        elif only is None:
            raise InputError(
                f"component '{component.name}' ties the two networks together, which this problem "
                "schedules apart"
            )


def most_exchanged(stage: Stage, network: str, build_networks: Callable[[Stage], None]) -> float:
    """The most that all components can feed into a network and take from it, in any one period.

    It is needed before they are built, so they are tried out on a stage of their own.
    """
    if not (flows := stage.case.flows(network)):
        return 0.0
    trial = _trial(stage, lambda _: None) or _trial(stage, build_networks)
    if trial is None:
        return inf
    from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

    totals = dict.fromkeys(stage.periods, 0.0)
    for flow in flows:
        for (_, period), amount in trial[flow.quantity].items():
            ends = (amount,) if isinstance(amount, int | float) else compute_bounds_on_expr(amount)
            totals[period] += max(inf if end is None else abs(end) for end in ends)
    return max(totals.values())


def _trial(stage: Stage, build_networks: Callable[[Stage], None]) -> Stage | None:
    trial = type(stage)(stage.case)
    trial._declarations.is_trial = True
    try:
        build_networks(trial)
        for component in stage.case._components:
            if component.flows and component.name not in trial._declarations.components:
                _build(component, trial)
    except InputError:
        return None
    return trial


def _build(component: type[Component], stage: Stage) -> None:
    said, view = stage._declarations, copy.copy(stage)
    if set(component.networks) == {"gas"}:
        view._pyomo, view._counted = stage.gas._pyomo, stage.gas._counted
    else:
        view.power, view.gas = copy.copy(stage.power), copy.copy(stage.gas)
        view._counted = view.power._counted = view.gas._counted = None
    before = {kind: len(terms) for kind, terms in said.costs.items()}
    maxima = len(said.maxima)
    with refusing_loose_ties(stage, component.name):
        component().build(view)
    added = {kind: terms[before.get(kind, 0) :] for kind, terms in said.costs.items()}
    said.components[component.name] = own = {kind: terms for kind, terms in added.items() if terms}
    if not said.is_trial:
        record_components([component.name])
    if missing := [flow.quantity for flow in component.flows if flow.quantity not in said.reports]:
        raise InputError(f"component '{component.name}' does not report its flow {missing[0]}")
    if said.earlier and set(component.networks) != {"gas"}:
        planned = said.earlier.components.get(component.name, {})
        for kind in own:
            said.costs[kind] += [-term for term in planned.get(kind, ())]
    elif said.earlier is None:
        for largest, pieces in said.maxima[maxima:]:
            _cap(largest, pieces)


def _cap(largest: Any, pieces: Sequence[Any]) -> None:
    """A recourse refunds a piecewise cost, and nothing else would then keep it from rising."""
    from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

    tops = [p if isinstance(p, int | float) else compute_bounds_on_expr(p)[1] for p in pieces]
    if None not in tops:
        largest.setub(max(tops) + abs(max(tops)) + 1)


def _is_built(stage: Stage, network: str) -> bool:
    block = getattr(stage, network)._pyomo
    in_bulk = any(variable.block is block for variable in stage._declarations.bulk_variables)
    return in_bulk or any(True for _ in block.component_objects(pyo.Var))


def _is_modelled_already(component: type[Component], stage: Stage) -> bool:
    """A gas model may hold stores and bids itself, as gas models once had to."""
    taken = [flow.quantity for flow in component.flows if flow.quantity in stage]
    if taken and component.name not in FIRST_COMPONENTS:
        raise InputError(
            f"component '{component.name}' reports {taken[0]}, as another part of the model does"
        )
    return bool(taken) and len(taken) == len(component.flows)
