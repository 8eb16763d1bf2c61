"""Case tables from and to pandas DataFrames."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np
import pandas as pd

from ..arrays import Period
from ..errors import Fault, InputError
from .columns import TableSchema
from .schema import key_of
from .sheet import Sheet, plain_name
from .table import Series, Table
from .unit_row import IN_NAMES


def frame_to_sheet(name: str, frame: pd.DataFrame, schema: TableSchema | None) -> Sheet:
    """The key, `id` or `period`, is the column of that name or else the index."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{name} must be a DataFrame, not {type(frame).__name__}")
    columns = schema.columns if schema else ()
    if frame.columns.nlevels > 1 and any(column.required for column in columns):
        raise InputError(Fault(f"has a second header row, as of units; {IN_NAMES}", name))
    key = key_of(name)
    header = [str(label) for label in frame.columns]
    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    if key not in map(plain_name, header):
        counted = key == "period" and frame.index.name is None
        counted = counted and frame.index.equals(pd.RangeIndex(len(frame)))
        labels = range(1, len(frame) + 1) if counted else frame.index
        header = [key, *header]
        rows = [[label, *row] for label, row in zip(labels, rows, strict=True)]
    return Sheet(name, header, [(None, row) for row in rows])


def as_times(periods: Sequence[Period]) -> pd.Index:
    """Times if all labels are ISO dates, and otherwise the labels. Mixed offsets become UTC."""
    labels = pd.Index(periods, name="period")
    if not all(re.match(r"\d{4}-\d\d-\d\d", str(period)) for period in periods):
        return labels
    try:
        times = [datetime.fromisoformat(str(period)) for period in periods]
    except ValueError:
        return labels
    offsets = {time.utcoffset() for time in times}
    if len(offsets) > 1 and None in offsets:
        return labels
    return pd.DatetimeIndex(pd.to_datetime(times, utc=len(offsets) > 1), name="period")


def to_frame(table: Table | Series) -> pd.DataFrame:
    if isinstance(table, Series):
        return pd.DataFrame(
            dict(table.cells if table.kind == "flag" else table.values),
            index=pd.Index(table.periods, name="period"),
        )
    columns = {name: table[name] for name in table.columns}
    columns |= {name: np.array(text, object) for name, (text, _) in table._misfits.items()}
    for values in columns.values():
        if values.dtype == object:
            values[values == ""] = None
    return pd.DataFrame(columns, index=pd.Index(table.ids, name="id"))
