"""The tables of a pandapower or pandapipes net, from JSON that is only ever treated as data."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from importlib import import_module
from typing import Any

from iegs_framework.reading import Conversion, Source

from ..record import Record

LIBRARIES = {"pandapowerNet": "pandapower", "pandapipesNet": "pandapipes"}
# Results, maps and catalogues. A catalogue matters only through the element that uses it.
DESCRIPTIVE = ("res_", "_", "measurement", "group", "output_writer")
DESCRIPTIVE_ENDS = ("geodata", "characteristic", "_table", "_spline")
CONNECTIONS = {"bus", "from_bus", "junction", "from_junction"}


def library_of(source: Source) -> str | None:
    for kind, library in LIBRARIES.items():
        if type(source.live).__name__ == kind:
            return library
        if source.mentions(rf'"_class"\s*:\s*"{kind}"'):
            return library
    return None


class PandaNet:
    def __init__(self, source: Source) -> None:
        if source.live is not None:
            library = import_module(LIBRARIES[type(source.live).__name__])
            source = Source(source.name, library.to_json(source.live).encode())
        self.source = source
        self.fields = self.unwrap(source.json(), dict, "the net")
        self.options = self.unwrap(self.fields.get("user_pf_options", {}), dict, "user_pf_options")
        self._tables: dict[str, list[Record]] = {}

    def unwrap(self, value: Any, kind: type | tuple[type, ...], what: str) -> Any:
        """The content of an object, which the library wraps with its class and may quote."""
        if isinstance(value, dict) and "_object" in value:
            value = value["_object"]
            if isinstance(value, str):
                value = Source(f"{self.source.name}, {what}", value.encode(errors="replace")).json()
        if not isinstance(value, kind):
            raise self.source.error(f"{what} is missing or damaged")
        return value

    def rows(self, table: str) -> list[Record]:
        """Each with its `index`."""
        if table not in self._tables:
            self._tables[table] = self._read_table(table) if table in self.fields else []
        return self._tables[table]

    def indexed(self, table: str) -> dict[str, Record]:
        rows = {row.label("index"): row for row in self.rows(table)}
        if len(rows) < len(self.rows(table)):
            raise self.source.error(f"two rows of {table} have the same index")
        return rows

    def step(self, table: str, row: Record, position: str) -> Record:
        """The row of a table of characteristics for the step at which an element stands."""
        wanted = row.label("id_characteristic_table"), row.number(position)
        for step in self.rows(table):
            if (step.label("id_characteristic"), step.number("step")) == wanted:
                return step
        raise row.error(f"{table} has no step {wanted[1]:g} for the characteristic {wanted[0]}")

    def _read_table(self, table: str) -> list[Record]:
        frame = self.unwrap(self.fields[table], dict, f"the table {table}")
        names, index, data = (
            self.unwrap(frame.get(part), list, f"the {part} of {table}")
            for part in ("columns", "index", "data")
        )
        if len(index) != len(data) or any(
            not isinstance(row, list) or len(row) != len(names) for row in data
        ):
            raise self.source.error(f"the rows of {table} do not match its columns and index")
        return [
            Record(
                self.source,
                f"{table} {id}",
                {**dict(zip(map(str, names), row, strict=True)), "index": id},
            )
            for id, row in zip(index, data, strict=True)
        ]

    def number(self, name: str) -> float:
        value = self.unwrap(self.fields.get(name), (int, float), name)
        return Record(self.source, "the net", {name: value}).positive(name)

    def lose_other_tables(self, known: Collection[str], into: Conversion) -> None:
        for table, value in self.fields.items():
            is_frame = isinstance(value, dict) and value.get("_class") == "DataFrame"
            describes = table.startswith(DESCRIPTIVE) or table.endswith(DESCRIPTIVE_ENDS)
            if is_frame and table not in known and not describes:
                for row in filter(in_service, self.rows(table)):
                    if "in_service" in row.cells or row.cells.keys() & CONNECTIONS:
                        into.lose(table, self.source, f"no table here holds {row.what}")
                    else:
                        into.note(
                            self.source, f"the table {table} is no equipment, and is left out"
                        )


def in_service(row: Record) -> bool:
    return row.flag("in_service", default=True)


def id_of(row: Record) -> str:
    """Such as `line_3`."""
    return row.what.replace(" ", "_")


def listed(names: Sequence[str]) -> str:
    """The first few, for a note."""
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


def add(into: Conversion, table: str, row: Record, **cells: Any) -> dict[str, Any]:
    """Add a row that is named as the element is."""
    named = {"id": id_of(row), **cells}
    named.setdefault("in_service", in_service(row))
    if "name" in row:
        named["name"] = str(row.cells["name"])
    return into.add(table, row.source, **named)
