"""Equipment or a rule that brings its own data, and adds itself to every stage."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from ..registry import Plugin

if TYPE_CHECKING:
    from ..case import Case, Column, Flow, TableSchema
    from ..errors import Fault
    from .stage import Stage


class Component(Plugin):
    """Equipment or a rule that takes part in every study whose case holds data for it."""

    kind = "component"
    tables: ClassVar[Sequence[TableSchema]] = ()  # the tables that it brings to a case
    # The columns that it adds to other tables, by table.
    columns: ClassVar[Mapping[str, Sequence[Column]]] = {}
    settings: ClassVar[Sequence[Column]] = ()  # the keys that it adds to `case.toml`
    networks: ClassVar[Sequence[str]] = ("power",)  # those that it touches: "power", "gas" or both
    flows: ClassVar[Sequence[Flow]] = ()  # what its equipment exchanges with those networks
    # If true, it has no copy in real time, and is built after the others.
    day_ahead: ClassVar[bool] = False

    @abstractmethod
    def build(self, stage: Stage) -> None:
        """Add its variables, constraints and costs to a stage whose networks are built.

        A recourse pays only for the change in each cost. The costs of a component of the gas
        network alone count where those of wells do.
        """

    @abstractmethod
    def known_answer(self) -> tuple[dict[str, Any], float]:
        """A small case that uses it, and its least cost in DC and steady flow, for conformance.

        The case is given as settings, and as tables of the form {id: {column: value}}.
        """

    def faults(self, case: Case) -> Iterable[Fault]:
        """What is wrong with its data, beyond what its columns declare. See `Table.fault`."""
        return ()

    @classmethod
    def capabilities(cls) -> list[str]:
        data = [f"table {table.name}" for table in cls.tables]
        data += [f"{table}.{column.name}" for table, own in cls.columns.items() for column in own]
        return [*data, *(f"setting {key.name}" for key in cls.settings)]
