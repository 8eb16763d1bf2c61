"""A GasModels time series, as profiles over equal periods."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from datetime import UTC, datetime
from typing import Any

import numpy as np

from iegs_framework.reading import CELLS, Conversion, Source

from ..record import Record

HEADER = r"(?i)^(?=.*timestamp)(?=.*component[ _]type)"


class TimeSeries:
    """Each series is linear between its points, and a period takes its mean."""

    def __init__(self, source: Source, period_hours: float | None) -> None:
        self.source, self.is_us = source, source.mentions(r"(?i)\A\W*#\s*(english|usc)\b")
        points: dict[tuple[str, str], dict[float, float]] = defaultdict(dict)
        for line, cells in source.records("timestamp", "value|component_id"):
            row = Record(source, "a point", cells, line)
            element = f"{row.label('component_type').lower()} {row.label('component_id')}"
            series, value = points[element, row.label("parameter").lower()], row.number("value")
            if series.setdefault(_seconds(row), value) != value:
                raise row.error(f"{element} has another value at the same time")
        times = [time for series in points.values() for time in series]
        if len(set(times)) < 2:
            raise source.error("a time series needs two or more timestamps")
        hours = (max(times) - min(times)) / 3600
        count = hours / period_hours if period_hours else max(2, *map(len, points.values())) - 1
        if count * len(points) > CELLS:
            raise source.error(f"periods × series are more than the limit of {CELLS:,}")
        if abs(count - round(count)) > 1e-6 or count < 0.5:
            raise source.error(f"spans {hours:g} h, which is no multiple of {period_hours:g} h")
        self.edges = np.linspace(min(times), max(times), round(count) + 1)
        self.period_hours = hours / round(count)
        self.is_ragged = len({(min(series), max(series)) for series in points.values()}) > 1
        self.unused = {key: self._means(series) for key, series in points.items()}
        self.profiles: dict[str, list[float]] = {}

    def take(self, element: Record, parameter: str) -> tuple[float, str] | None:
        """The largest value of a series and the name of its profile, if there is one."""
        if (values := self.unused.pop((element.what, parameter), None)) is None:
            return None
        peak, name = float(np.abs(values).max()), f"{element.what} {parameter}".replace(" ", "_")
        self.profiles[name] = (values / (peak or 1)).tolist()
        return peak, name

    def finish(self, elements: Collection[str], into: Conversion) -> None:
        into.settings["period_hours"] = self.period_hours
        into.note(self.source, "a period takes each series' mean, where GasModels takes samples")
        if self.is_ragged:
            into.note(self.source, "series that start late or end early keep their nearest value")
        for k in range(len(self.edges) - 1):
            row = {name: values[k] for name, values in self.profiles.items()}
            into.add("profiles", self.source, period=k + 1, **row)
        for element, parameter in self.unused:
            if element not in elements:
                raise self.source.error(f"the network has no {element}")
            into.lose("time_series", self.source, f"the {parameter} of {element} cannot vary here")

    def _means(self, series: dict[float, float]) -> Any:
        times, values = np.array(sorted(series.items())).T
        knots = np.union1d(self.edges, times)
        heights = np.interp(knots, times, values)
        areas = np.diff(knots) * (heights[:-1] + heights[1:]) / 2
        return np.add.reduceat(areas, np.searchsorted(knots, self.edges[:-1])) / np.diff(self.edges)


def _seconds(row: Record) -> float:
    try:
        time = datetime.fromisoformat(row.label("timestamp"))
    except ValueError:
        raise row.error(f"'{row.label('timestamp')}' is not like 2020-01-31T06:00:00") from None
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp()
