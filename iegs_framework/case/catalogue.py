"""All the tables, columns and settings that a case may hold: the core's and the components'."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from .candidates import with_candidate_columns
from .columns import Column, TableSchema
from .schema import IN_SERVICE, SCHEMA, SERIES
from .settings import Settings

if TYPE_CHECKING:
    from ..modelling.component import Component
    from ..registry import Registry
    from .table import Table

NODES = {"buses": "power", "gas_nodes": "gas"}


@dataclass(frozen=True)
class Flow:
    """Power in MW, or gas in kg/s, that passes between a component's equipment and a network."""

    quantity: str  # the table of the result that holds it, as TABLE.QUANTITY
    feeds: str = ""  # if it goes into the network: the column that names each row's bus or gas node
    takes_from: str = ""  # if it comes out of the network: that column
    label: str = ""  # what the report calls it; by default its table's name
    reversible: bool = False  # whether it may be negative

    @property
    def table(self) -> str:
        """The table of the case that has the equipment."""
        return self.quantity.partition(".")[0]

    @property
    def column(self) -> str:
        """Whichever of `feeds` and `takes_from` is given."""
        return self.feeds or self.takes_from

    @property
    def sign(self) -> int:
        """1 if it goes into the network, and otherwise −1."""
        return 1 if self.feeds else -1


@dataclass(frozen=True)
class Catalogue:
    tables: Mapping[str, TableSchema]
    settings: Mapping[str, Column]
    components: tuple[type[Component], ...] = ()
    built_in: frozenset[str] = frozenset()  # components that every installation has

    @classmethod
    def of(cls, registry: Registry) -> Catalogue:
        """A component that clashes with an earlier one is left out, as a failed plugin."""
        catalogue, entries = cls(SCHEMA, {}), registry.entries("component")
        for name, entry in entries.items():
            component: Any = entry.plugin
            try:
                catalogue = catalogue._with(component)
            except InputError as error:
                failure = f"component '{name}' of {entry.origin} cannot be used: {error}"
                registry.failures += [failure] * (failure not in registry.failures)
        built_in = frozenset(name for name, entry in entries.items() if entry.is_built_in)
        tables = {name: with_candidate_columns(table) for name, table in catalogue.tables.items()}
        return replace(catalogue, tables=tables, built_in=built_in)

    @property
    def names(self) -> list[str]:
        return [*self.tables, *SERIES]

    @property
    def varying(self) -> list[str]:
        """Each TABLE.COLUMN that may be given by period."""
        return [f"{n}.{c.name}" for n, t in self.tables.items() for c in t.columns if c.varies]

    def network_of(self, flow: Flow) -> str:
        column = self.tables[flow.table]._column(flow.column)
        return NODES[column.refers_to if column else ""]

    def in_use(
        self, tables: Mapping[str, Table], settings: Settings, series: Collection[str] = ()
    ) -> Iterator[type[Component]]:
        """The components for which these tables and settings hold any data."""
        for component in self.components:
            added = [(tables[name], c) for name, own in component.columns.items() for c in own]
            if (
                any(tables[table.name] for table in component.tables)
                or any(not column._is_idle(table._cells[column.name]) for table, column in added)
                or any(f"{table.name}.{column.name}" in series for table, column in added)
                or any(getattr(settings, key.name) != key.default for key in component.settings)
            ):
                yield component

    def _with(self, component: type[Component]) -> Catalogue:
        tables, settings = dict(self.tables), dict(self.settings)
        for table in component.tables:
            _require(table.name not in (*self.names, "case"), f"the table {table.name} is taken")
            switch = () if table._column(IN_SERVICE.name) else (IN_SERVICE,)
            tables[table.name] = replace(table, columns=(*table.columns, *switch))
        for name, columns in component.columns.items():
            _require(name in self.tables, f"it adds columns to {name}, which is no table")
            for column in columns:
                _require(not tables[name]._column(column.name), f"{name}.{column.name} is taken")
                _require(not column.required, f"{name}.{column.name} must be optional")
                tables[name] = replace(tables[name], columns=(*tables[name].columns, column))
        for key in component.settings:
            taken = key.name in (*settings, *tables, "format") or hasattr(Settings, key.name)
            _require(not taken and key.name not in Settings.model_fields, f"{key.name} is taken")
            _require(
                key.kind in ("number", "flag") and not key.required, f"{key.name} must be optional"
            )
            settings[key.name] = key
        wider = Catalogue(tables, settings, (*self.components, component))
        wider._check(component, (c for table in tables.values() for c in table.columns))
        return wider

    def _check(self, component: type[Component], columns: Iterable[Column]) -> None:
        for column in columns:
            _require(column.name.isidentifier(), f"'{column.name}' is no name for a column")
            known = column.refers_to in ("", "profiles", *self.tables)
            _require(known, f"{column.name} refers to {column.refers_to}, which is no table")
        networks = set(component.networks)
        _require(
            networks and networks <= {"power", "gas"}, "its networks must be power, gas or both"
        )
        for flow in component.flows:
            table = self.tables.get(flow.table)
            place = table and table._column(flow.column)
            _require(
                place
                and NODES.get(place.refers_to) in networks
                and not (flow.feeds and flow.takes_from),
                f"the flow {flow.quantity} needs one column that names a node of its networks",
            )


def _require(condition: object, complaint: str) -> None:
    if not condition:
        raise InputError(complaint)
