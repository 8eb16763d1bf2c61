"""`iegs sweep`: one study over a grid of values."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError
from .arguments import Quiet, RequireExact, StudyFile
from .changes import parse_changes, parse_value

if TYPE_CHECKING:
    from ..sweep import Sweep

FORMS = {"objective": ",.2f", "gap": ".3%", "shed_mwh": ",.1f", "seconds": ".1f"}


def sweep(
    study: StudyFile,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=VALUES",
            help="A key, and values with commas or as FIRST:LAST:COUNT. Repeat it for a grid.",
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(help="The sweep's folder. By default, one under ./results.")
    ] = None,
    workers: Annotated[
        str | None,
        typer.Option(help="A number of processes or a Dask scheduler. [default: all cores]"),
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a study key at every point."),
    ] = None,
    quiet: Quiet = False,
    require_exact: RequireExact = False,
) -> None:
    """Solve a study over a grid of values. A second run resumes the first."""
    from ..study import Study
    from ..sweep.running import run_sweep
    from .progress import tell

    out = out or Path("results", f"{study.resolve().parent.name}-{study.stem}-sweep")
    done, interruption = run_sweep(
        Study.read(study, parse_changes(changes)),
        parse_grid(vary),
        out,
        workers=None if workers is None else parse_value(workers),
        progress=None if quiet else tell,
    )
    typer.echo(f"{_describe(done)}\nWrote {out / 'sweep.csv'} and {out / 'sweep.html'}.")
    interruption.pass_on()
    inexact = require_exact and (done.table["status"] == "inexact").any()
    if inexact or None in done.results or done.table["objective"].isna().all():
        raise typer.Exit(1)


def parse_grid(axes: list[str]) -> dict[str, list[Any]]:
    grid = {}
    for axis in axes:
        key, _, text = (part.strip() for part in axis.partition("="))
        if not (key and text):
            raise InputError(f"--vary needs KEY=VALUES, got '{axis}'")
        if key in grid:
            raise InputError(f"--vary names {key} twice")
        grid[key] = _values(text)
    return grid


def _values(text: str) -> list[Any]:
    parts = [parse_value(part) for part in text.split(":")]
    if len(parts) > 1 and all(type(part) in (int, float) for part in parts):
        return _evenly(text, parts)
    listed = parse_value(f"[{text}]")
    return listed if isinstance(listed, list) else [parse_value(v.strip()) for v in text.split(",")]


def _evenly(text: str, parts: list[Any]) -> list[Any]:
    from ..sweep.grid import MOST_POINTS

    first, last, count = parts if len(parts) == 3 else (0, 0, 0)
    if type(count) is not int or not 2 <= count <= MOST_POINTS or not math.isfinite(last - first):
        raise InputError(f"'{text}' must be FIRST:LAST:COUNT, with a count from 2 to {MOST_POINTS}")
    # Rounded, so that 0.3 is the same point whichever range it comes from.
    values = [
        float(f"{(first * (count - 1 - k) + last * k) / (count - 1):.12g}") for k in range(count)
    ]
    return [int(v) for v in values] if all(v.is_integer() for v in values) else values


def _describe(done: Sweep) -> str:
    from .describe import in_columns

    table = done.table
    words = [*done.keys, "status", *["worst_case"] * bool(table["worst_case"].notna().any())]
    rows, errors = [[*words, *FORMS]], []
    for row in table.astype(object).where(table.notna(), None).to_dict("records"):
        forms = dict.fromkeys(words, "") | FORMS
        rows.append(["-" if row[n] is None else format(row[n], form) for n, form in forms.items()])
        if row["error"]:
            errors.append(f"{', '.join(rows[-1][: len(done.keys)])}: {row['error']}")
    return "\n".join([in_columns(rows), *errors])
