"""A power network, a gas network and what couples them, over a horizon."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Period
from ..errors import InputError, suggestion
from ..files import require_vacant, whole_folder
from .assembly import assembled, changed, reread
from .by_period import Varying, spread
from .candidates import flagged, with_built
from .catalogue import Catalogue, Flow
from .folder import filled_tables, sheets_of, write_folder
from .settings import Settings
from .sheet import Sheet
from .sources import read_source, write_file
from .table import Series, Table
from .validate import Contents, RawCase, in_service, validate

if TYPE_CHECKING:
    import pandas as pd

    from ..modelling.component import Component
    from ..registry import Registry
    from .topology import Topology


class Case:
    """Validated, immutable tables. Make one with `Case.read` or `Case.from_frames`."""

    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        if faults := [fault for one in self._components for fault in one().faults(self)]:
            raise InputError(*faults)

    @classmethod
    def read(
        cls, source: Any, *, base: Path = Path(), registry: Registry | None = None, **options: Any
    ) -> Case:
        """Read a case folder, a built-in case, or a file, list of files or object of any format.

        Paths count from `base`. The options are the format's own, `format` to name it, and
        `accept_losses`: True, or the names of what may be left out though it changes the answer.
        """
        return cls._valid(validate(read_source(source, base, registry or _installed(), options)))

    @classmethod
    def from_frames(
        cls,
        frames: Mapping[str, pd.DataFrame] | None = None,
        /,
        *,
        registry: Registry | None = None,
        **parts: Any,
    ) -> Case:
        """Make a case from DataFrames named as its tables, and settings named as in `case.toml`."""
        raw = RawCase(Catalogue.of(registry or _installed()))
        return cls._valid(assembled(raw, {**(frames or {}), **parts}))

    def write(self, path: str | Path, *, registry: Registry | None = None) -> None:
        """Write a case folder at a path that is new or empty, or a new file such as an .xlsx."""
        path = Path(path)
        if path.suffix and write_file(self, path, registry):
            return
        require_vacant(path)
        with whole_folder(path) as scratch:
            write_folder(self._contents, scratch)

    def __getitem__(self, name: str) -> pd.DataFrame:
        """A copy of one table, with every row and with defaults filled in.

        TABLE.COLUMN gives the values by period as they were typed, blanks included.
        """
        from .frames import to_frame

        contents = self._contents
        known = contents.catalogue.varying if "." in str(name) else contents.catalogue.names
        self._require_table(name, known)
        if name in contents.tables:
            return to_frame(contents.tables[name])
        return to_frame(contents.series.get(name, Series(self.periods, {})))

    def to_frames(self) -> dict[str, pd.DataFrame]:
        """A copy of each table that is not empty."""
        return {name: self[name] for name in filled_tables(self._contents)}

    def replace(self, **parts: Any) -> Case:
        """A copy with other tables or settings. None removes one."""
        return self._changed(parts)

    def with_values(
        self, table: str, ids: str | Iterable[str] | None = None, **values: Any
    ) -> Case:
        """A copy with new values in the rows `ids`, or in all rows. None makes a cell blank.

        A column may be named in any unit that a file could give it in. Values by period stay,
        unless the cell is made blank or the element is taken out of service.
        """
        from .changes import Change

        change = Change(self, table, ids, values)
        copy = self._changed(change.cleared(values), {table: change.setting(values)})
        misfits = copy._contents.tables[table]._misfits if table in self._contents.tables else {}
        if faults := [why for name, (_, why) in misfits.items() if name in values]:
            raise InputError(*faults)
        return copy

    def scaled(self, table: str, ids: str | Iterable[str] | None = None, **factors: float) -> Case:
        """A copy with columns multiplied, in the rows `ids` or in all rows, and in every period."""
        from .changes import Change

        change = Change(self, table, ids, factors)
        sheet = change.scaling(factors)
        return self._changed(change.scaled_by_period(factors), {table: sheet})

    @property
    def settings(self) -> Settings:
        """The keys of `case.toml` as attributes, such as `period_hours`."""
        return self._contents.settings

    @property
    def periods(self) -> tuple[Period, ...]:
        """The labels of the periods, in order."""
        return self._contents.series["profiles"].periods

    @property
    def sound_speed_m_s(self) -> float:
        """As given, or as follows from the gas properties."""
        speed = self.settings.sound_speed_m_s or self.settings.derived_sound_speed
        if speed is None:
            raise InputError("the case gives no sound_speed_m_s")
        return speed

    @property
    def notes(self) -> tuple[str, ...]:
        """What was accepted in the input, but deserves a second look."""
        notes = list(self._contents.notes)
        for name, table in self._contents.tables.items():
            active = set(self._all_built._active[name].ids)
            message = "takes no part, as what it is connected to is out of service"
            own = self._contents.series.get(f"{name}.in_service", Series((), {})).values
            stranded = [
                r.id for r in table if r.in_service and r.id not in active and r.id not in own
            ]
            notes += [table.fault(id, None, message) for id in stranded]
        return tuple(map(str, notes))

    def table(self, name: str, *, everything: bool = False) -> Table:
        """The rows that take part, or with `everything` also candidates and idle ones."""
        self._require_table(name, self._contents.tables)
        return (self._contents.tables if everything else self._active)[name]

    def by_period(self, table: Table, column: str) -> NDArray[Any]:
        """A column's value in each period, as an array of periods by rows."""
        if (values := self._varying[table.name].get(column)) is None:
            return np.tile(table[column], (len(self.periods), 1))
        return values[:, self._contents.tables[table.name].positions(table.ids)]

    def over_time(
        self, table: Table, column: str, profile: str = "profile", *, outages: bool = True
    ) -> Floats:
        """A column times the profile that each row names, as an array of periods by rows.

        A `profile` of "" names none. With `outages`, it is 0 while a row is out of service.
        """
        values: Floats = self.by_period(table, column)
        if profile:
            values = values * self._contents.series["profiles"].array(table[profile], default=1)
        if outages and "in_service" in self._varying[table.name]:
            values[~self.by_period(table, "in_service")] = 0
        return values

    @property
    def commitment(self) -> Floats:
        """1 where a generator is on and 0 where it is off or out, as periods by generators."""
        units = self.table("generators")
        on: Floats = self._contents.series["commitment"].array(units.ids, default=1)
        return on * self.by_period(units, "in_service") if self._varying["generators"] else on

    def flows(self, network: str) -> list[Flow]:
        """What the components in use exchange with the "power" or the "gas" network."""
        of = self._contents.catalogue.network_of
        return [flow for one in self._components for flow in one.flows if of(flow) == network]

    @cached_property
    def topology(self) -> Topology:
        """The networks `power` and `gas` as graphs, each with its `islands` and `bridges`."""
        from .topology import Topology

        return Topology(self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and self._said == other._said

    def _repr_html_(self) -> str:
        from ..report.notebook import of_case

        return of_case(self)

    def __repr__(self) -> str:
        sizes = [f"{len(table)} {name}" for name, table in self._contents.tables.items() if table]
        return f"<Case: {len(self.periods)} periods, {', '.join(sizes)}>"

    @property
    def _said(self) -> tuple[Any, ...]:
        """The same for two cases that differ only in the components that were installed."""
        sheets = {
            name: dict(
                zip(
                    sheet.header,
                    zip(*(cells for _, cells in sheet.rows), strict=False),
                    strict=False,
                )
            )
            for name, sheet in sheets_of(self._contents).items()
        }
        return self.settings.model_dump(), sheets

    @cached_property
    def _components(self) -> tuple[type[Component], ...]:
        """Those whose data takes part."""
        return tuple(
            self._contents.catalogue.in_use(self._active, self.settings, self._contents.series)
        )

    @cached_property
    def _all_built(self) -> Case:
        tables = self._contents.tables
        every = {name: table.ids for name, table in tables.items() if flagged(table).any()}
        return Case(with_built(self._contents, every)) if every else self

    @cached_property
    def _candidates(self) -> dict[str, tuple[str, ...]]:
        """By table, the ids of those that would take part if they were built."""
        found = {}
        for name, table in self._contents.tables.items():
            if (flags := flagged(table)).any():
                working = set(self._all_built._active[name].ids)
                found[name] = tuple(id for id in table.where(flags).ids if id in working)
        return {name: ids for name, ids in found.items() if ids}

    def _with_built(self, built: Mapping[str, Collection[str]]) -> Case:
        """The case in which these candidates exist. The others stay candidates."""
        for name, ids in built.items():
            for id in (id for id in ids if id not in self._candidates.get(name, ())):
                raise InputError(f"'{id}' is said to be built, but is no candidate in {name}")
        return Case(with_built(self._contents, {n: ids for n, ids in built.items() if ids}))

    def _as_built(self, summary: Mapping[str, Any]) -> Case:
        """The case with what a result's summary says is built."""
        return (
            self._with_built(summary["built"]) if self._candidates and "built" in summary else self
        )

    def _during(self, periods: slice) -> Case:
        """Some of the periods, as a horizon of their own."""
        if self.periods[periods] == self.periods:
            return self
        series = {name: one.during(periods) for name, one in self._contents.series.items()}
        return Case(replace(self._contents, series=series))

    def _asked_for_built(self, table: str) -> None:
        """For a subclass that watches what plugins ask."""

    def _in_each_period(self, row: Any) -> list[Any]:
        """A table's row with each period's values. Anything else is repeated as it is."""
        rows, name = [row] * len(self.periods), type(row).__name__
        if not (isinstance(row, tuple) and self._varying.get(name)):
            return rows
        place = self._contents.tables[name]._position[row.id]  # type: ignore[attr-defined]
        for column, values in self._varying[name].items():
            for t, value in enumerate(values[:, place].tolist()):
                if value == value and value != getattr(row, column):
                    rows[t] = rows[t]._replace(**{column: value})
        return rows

    def _under(self, registry: Registry) -> Case:
        """The case as it reads with this registry, which must have every component it needs."""
        contents = reread(self._contents, registry)
        return self if contents is self._contents else type(self)(contents)

    @cached_property
    def _active(self) -> dict[str, Table]:
        return in_service(self._contents.tables, self._varying)

    @cached_property
    def _varying(self) -> Varying:
        return spread(self._contents.tables, self._contents.series)

    @classmethod
    def _valid(cls, contents: Contents) -> Case:
        """Components find fault only with what takes part, so they are shown the candidates too."""
        case = cls(contents)
        _ = case._all_built
        return case

    def _changed(self, parts: Mapping[str, Any], edited: Mapping[str, Sheet] | None = None) -> Case:
        return self._valid(changed(self._contents, parts, edited or {}))

    @staticmethod
    def _require_table(name: str, known: Iterable[str]) -> None:
        if name not in known:
            raise InputError(f"unknown table '{name}'{suggestion(str(name), known)}")


def _installed() -> Registry:
    from ..registry import Registry

    return Registry()
