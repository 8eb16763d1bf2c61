"""A network from the CSV files that PyPSA exports. PyPSA itself is not needed."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from iegs_framework.reading import Fault, InputError, Source

from ..record import Record
from .network import COMPONENTS, NAMES, Network

FLAGS = {"true": 1.0, "false": 0.0}
DESCRIPTIVE = (
    "network",
    "snapshots",
    "investment_periods",
    "sub_networks",
    "shapes",
    "crs",
    "meta",
)
# Enough of PyPSA's attributes to tell a slip from a column of the user's own.
ATTRIBUTE = re.compile(
    r"([pqsev]|marginal|ramp|tap|min|max|state_of|standing|cyclic|co2)_\w+|efficiency\w*|\w+_cost"
    r"|bus\d*|[rxgb]|carrier|committable|active|sign|inflow|gas_node|constant|sense"
)
Row = tuple[int, list[str]]


def is_folder(sources: Sequence[Source]) -> bool:
    files = _by_name(sources)
    return "buses" in files and files["buses"].mentions(r'\A"?(name|Bus|)"?[,;\t\n]')


def read_folder(sources: Sequence[Source]) -> Network:
    files = _by_name(sources)
    network = Network(files.get("network", files["buses"]))
    if "network" in files:
        header, rows = _table(files["network"])
        if rows and "name" in header:
            network.name = rows[0][1][header.index("name")]
    if source := files.get("snapshots"):
        for line, label, cells in _static(source):
            if "timestep" in cells:
                network.refuse("investment periods")
            network.snapshots.append(Record(source, "snapshot", {"snapshot": label} | cells, line))
    for table in COMPONENTS.keys() & files:
        network.add_table(table, files[table], _static(files[table]))
    for name, source in files.items():
        table, _, attribute = name.partition("-")
        if table in COMPONENTS and attribute.endswith("-pw"):
            network.piecewise.append(f"{table} {attribute.removesuffix('-pw')}")
        elif table in COMPONENTS and attribute:
            network.add_series(table, attribute, source, *_series(source))
    return network


def strange_files(sources: Sequence[Source]) -> list[str]:
    """Those that PyPSA would pass over too, such as one whose name is misspelt."""
    known = (*COMPONENTS, *DESCRIPTIVE)
    return [s.name for s in sources if re.split("[-.]", s.name)[0] not in known]


def _by_name(sources: Sequence[Source]) -> dict[str, Source]:
    return {PurePosixPath(s.name).stem: s for s in sources if s.name.endswith(".csv")}


def _table(source: Source) -> tuple[list[str], list[Row]]:
    reader = csv.reader(io.StringIO(source.text))
    try:
        rows = [(reader.line_num, cells) for cells in reader if "".join(cells).strip()]
    except csv.Error as error:
        raise source.error(f"is not valid CSV: {error}", reader.line_num) from None
    if not rows:
        raise source.error("is empty")
    (first, header), *rows = rows
    if len(header) == 1 and re.search("[;\t]", header[0]):
        raise source.error("must have commas between its columns, as PyPSA writes it", first)
    for line, cells in rows:
        if len(cells) != len(header):
            raise source.error(f"has {len(cells)} cells, but the header has {len(header)}", line)
    return header, rows


def _static(source: Source) -> Iterator[tuple[int, str, dict[str, Any]]]:
    (_, *header), rows = _table(source)
    for name in header:
        plain = re.sub(r"[\s-]+", "_", name.strip().lower())
        if name != plain and ATTRIBUTE.fullmatch(plain):
            raise source.error(f"PyPSA would pass over the column '{name}'; did you mean {plain}?")
    is_name = [re.fullmatch(NAMES, name) for name in header]
    for line, (name, *cells) in rows:
        values = (cell if text else _value(cell) for cell, text in zip(cells, is_name, strict=True))
        yield line, name, dict(zip(header, values, strict=True))


def _value(cell: str) -> float | str:
    try:
        return float(cell)
    except ValueError:
        return FLAGS.get(cell.strip().lower(), cell)


def _series(source: Source) -> tuple[list[str], Any]:
    (_, *names), rows = _table(source)
    values = np.empty((len(rows), len(names)))
    for place, (line, (_, *cells)) in enumerate(rows):
        row = [_value(cell or "nan") for cell in cells]
        for name, value in zip(names, row, strict=True):
            if isinstance(value, str):
                message = f"must be a number, got {value!r:.40}"
                raise InputError(Fault(message, source.name, line, name))
        values[place] = row
    return names, values
