"""Finding the candidates that code from outside this package could not leave undecided.

A plugin or a user's function that reads a table may put anything on its rows, and would do so for
those that are not built too. Unless it asks for `built`, it is shown only one design at a time.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ...case import Case, Table
from ...case.topology import Topology
from ...modelling.attaching import recording_components
from ...quantity import table_of

if TYPE_CHECKING:
    from ...modelling import Stage
    from ...modelling.component import Component
    from ..job import Job
    from .trials import Compose

NODES = {"power": "buses", "gas": "gas_nodes"}


def tables_read_blindly(job: Job, compose: Compose) -> dict[str, str]:
    """For each such table with candidates, who reads it."""
    # A model for radial grids would refuse the loops that all new lines together make.
    most = {
        name: ids
        for name, ids in job.case._candidates.items()
        if job.power.meshed or name != "lines"
    }
    plain = job.case._with_built(most)
    case = _Watched(plain._contents)
    for model in (job.power, job.gas):
        if not type(model).build.__module__.startswith("iegs_plugins."):
            who = f"{model.kind} model '{model.name}'"
            case.blind |= dict.fromkeys(_tables_of(case, NODES[model.kind]), who)
    if job.extensions or case._components != plain._components:
        extensions = [case.watched(extend, "the study's extend") for extend in job.extensions]
        probe = replace(job, case=case, extensions=extensions, user_costs=set())
        with recording_components():
            compose(stage := probe.stage(), probe)
            probe._compile(stage)
    return {name: who for name, who in case.blind.items() if name in job.case._candidates}


def _tables_of(case: Case, host: str) -> list[str]:
    """A table, and those that refer to it."""
    tables = case._contents.catalogue.tables.values()
    return [host, *(t.name for t in tables if any(c.refers_to == host for c in t.columns))]


class _Watched(Case):
    """It notes which tables and quantities foreign code reads."""

    def __init__(self, *arguments: Any) -> None:
        self.read_now: set[str] = set()
        self.asked_now: set[str] = set()
        self.blind: dict[str, str] = {}
        super().__init__(*arguments)

    def table(self, name: str, *, everything: bool = False) -> Table:
        self.read_now.add(name)
        return super().table(name, everything=everything)

    def __getitem__(self, name: str) -> Any:
        self.read_now.add(table_of(name))
        return super().__getitem__(name)

    @property
    def topology(self) -> Topology:
        return Topology(self)

    def _asked_for_built(self, table: str) -> None:
        self.asked_now.add(table)

    @cached_property
    def _components(self) -> tuple[type[Component], ...]:
        ours = self._contents.catalogue.built_in
        return tuple(one if one.name in ours else self._spied(one) for one in super()._components)

    def watched(self, build: Callable[[Stage], None], who: str) -> Callable[[Stage], None]:
        def watched_build(stage: Stage) -> None:
            with self._watching(stage, who):
                build(stage)

        return watched_build

    def _spied(self, component: type[Component]) -> type[Component]:
        build = self.watched(
            lambda stage: component().build(stage), f"component '{component.name}'"
        )
        parts = {"build": lambda _, stage: build(stage), "__module__": component.__module__}
        return type(component.__name__, (component,), parts)

    @contextmanager
    def _watching(self, stage: Stage, who: str) -> Iterator[None]:
        said, before = stage._declarations, (self.read_now, self.asked_now)
        self.read_now, self.asked_now = set(), set()
        said.named, exposed = _Quantities(said.named, self.read_now), len(said.exposed)
        yield
        # Whoever takes a Pyomo block may reach anything in it.
        read = set(self._contents.tables if len(said.exposed) > exposed else self.read_now)
        if read & set(_tables_of(self, "generators")):  # What belongs to a unit goes with it.
            read.add("generators")
        self.blind |= {name: who for name in read if name not in self.asked_now}
        said.named, (self.read_now, self.asked_now) = dict(said.named), before


class _Quantities(dict[str, Any]):
    def __init__(self, named: dict[str, Any], read: set[str]) -> None:
        super().__init__(named)
        self._read = read

    def __getitem__(self, name: str) -> Any:
        self._read.add(table_of(name))
        return super().__getitem__(name)
