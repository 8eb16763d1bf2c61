"""Equipment that does not exist yet, and takes part only once it is built."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Flags
from .columns import Column, TableSchema, flag, optional
from .schema import HOSTS, SCHEMA

if TYPE_CHECKING:
    from .table import Table
    from .validate import Contents

CANDIDATE = flag("candidate", "It exists only if an `expansion` study builds it", default=False)
BUILD_COST = optional("build_cost", "", None, "What a candidate costs; blank: nothing", at_least=0)
GROUP = Column(
    "exclusive_group", "Of the rows with this label, in any table, one at most exists", kind="text"
)
COLUMNS = (CANDIDATE, BUILD_COST, GROUP)
NOT_EQUIPMENT = ("cost_points", "loads", "gas_loads", "gas_contracts", "p2g_contracts")


def with_candidate_columns(table: TableSchema) -> TableSchema:
    """Equipment gets them, unless a component has its own use for one of their names."""
    stands_somewhere = any(column.refers_to in HOSTS for column in table.columns)
    if table.name in NOT_EQUIPMENT or not (table.name in SCHEMA or stands_somewhere):
        return table
    missing = [column for column in COLUMNS if not table._column(column.name)]
    cost = table._column(BUILD_COST.name) or BUILD_COST
    if CANDIDATE not in missing or GROUP not in missing or cost.kind != "number":
        return table
    return replace(table, columns=(*table.columns, *missing))


def may_hold_candidates(table: Table) -> bool:
    return table._schema._column(CANDIDATE.name) == CANDIDATE


def flagged(table: Table) -> Flags:
    return table[CANDIDATE.name] if may_hold_candidates(table) else np.zeros(len(table), bool)


def with_built(contents: Contents, built: Mapping[str, Collection[str]]) -> Contents:
    """These rows, by table, are candidates no longer."""
    tables = dict(contents.tables)
    for name, ids in built.items():
        table, wanted = tables[name], set(ids)
        flags = zip(table.ids, table._cells[CANDIDATE.name], strict=True)
        left = tuple(is_one and id not in wanted for id, is_one in flags)
        tables[name] = replace(table, _cells={**table._cells, CANDIDATE.name: left})
    return replace(contents, tables=tables)


def as_before_candidates(contents: Contents) -> Contents:
    """For a result from before the flag had a meaning: it is the user's own, under another name."""
    tables = dict(contents.tables)
    for name, table in contents.tables.items():
        if (flags := flagged(table)).any():
            own = {f"own_{CANDIDATE.name}": tuple(str(flag).lower() for flag in flags)}
            cells = {**table._cells, CANDIDATE.name: (False,) * len(table), **own}
            tables[name] = replace(table, _cells=cells)
    return replace(contents, tables=tables)


def hosts_of(table: Table) -> Iterator[tuple[str, str, str]]:
    """For each row and each node or unit that it belongs to: its id, that table and that id."""
    for column in table._schema.columns:
        if column.refers_to in HOSTS:
            pairs = zip(table.ids, table[column.name], strict=True)
            yield from ((id, column.refers_to, host) for id, host in pairs if host)


def in_words(ids: Mapping[str, Collection[str]]) -> str:
    """Such as "lines a, b and 39 of the pipes"."""
    return " and ".join(
        f"{table} {', '.join(own)}" if len(own) <= 3 else f"{len(own)} of the {table}"
        for table, own in ids.items()
    )
