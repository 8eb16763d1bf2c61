"""A sweep's figure and page."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from ..errors import InputError, suggestion
from ..report import page
from ..report.style import colour, figure, plain

TRUSTED = ("optimal", "feasible", "equilibrium")


def figure_of(table: pd.DataFrame, keys: Sequence[str], column: str) -> Any:
    """A marker is open where the answer is not verified, or its worst case only searched for."""
    numeric = [name for name in table if name not in keys and is_numeric_dtype(table[name])]
    if column not in numeric:
        raise InputError(f"no column of numbers '{column}'{suggestion(column, map(str, numeric))}")
    across, *others = keys
    ordered = is_numeric_dtype(table[across]) and not is_bool_dtype(table[across])
    labels = [", ".join(f"{key}={row[key]}" for key in others) for row in table.to_dict("records")]
    traces = []
    for number, (label, rows) in enumerate(table.groupby(pd.Series(labels), sort=False)):
        rows = rows.sort_values(across) if ordered else rows
        trusted = rows["status"].isin(TRUSTED) & (rows["worst_case"] != "searched")
        symbols = ["circle" if sure else "circle-open" for sure in trusted]
        traces.append(
            {
                "x": rows[across].tolist() if ordered else [plain(v) for v in rows[across]],
                "y": rows[column].tolist(),
                "name": plain(label),
                "text": rows["status"].tolist(),
                "mode": "lines+markers" if ordered else "markers",
                "marker": {"symbol": symbols, "size": 9, "color": colour(number)},
            }
        )
    axis = {"title": plain(across), "type": "linear" if ordered else "category"}
    return figure(plain(column), traces, xaxis=axis, showlegend=bool(others), hovermode="closest")


def page_of(table: pd.DataFrame, keys: Sequence[str]) -> str:
    counts = ", ".join(f"{n} {status}" for status, n in table["status"].value_counts().items())
    losses = [str(n) for n in table if str(n).endswith(("_mwh", "_kg")) and n not in keys]
    plotted = ["objective", *(name for name in losses if table[name].max() > 1e-3)]
    shown = table[[*keys, "status", "worst_case", *plotted, "gap", "seconds", "error", "folder"]]
    shown = shown.dropna(axis="columns", how="all")
    rows = (
        [_cell(str(name), value, keys) for name, value in row.items()]
        for row in shown.to_dict("records")
    )
    return page.join(
        page.heading(f"Sweep over {', '.join(keys)}", f"{len(table)} points: {counts}."),
        page.section("Figures", page.grid(page.plot(figure_of(table, keys, c)) for c in plotted)),
        page.section("Points", page.table(list(shown), rows)),
    )


def _cell(name: str, value: Any, keys: Sequence[str]) -> Any:
    if pd.isna(value):
        return ""
    return f"{value:.3%}" if name == "gap" else str(value) if name in keys else value
