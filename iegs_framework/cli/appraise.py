"""`iegs appraise`: what a stored plan buys."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer


def appraise(
    folder: Path,
    against: Annotated[
        Path | None,
        typer.Option(help="Another result, whose plan is the baseline, charged on these terms."),
    ] = None,
    workers: Annotated[int, typer.Option(min=1, help="How many processes solve.")] = 1,
    quiet: Annotated[bool, typer.Option("--quiet", help="Show no progress.")] = False,
) -> None:
    """Show a two-stage plan's premium and protection over one that ignores the uncertainty.

    The figures are added to the folder's summary.json, for its report.
    """
    import json

    from ..files import read_text, replace_file
    from ..result import Result
    from .progress import showing_progress

    result, path = Result.read(folder), folder / "summary.json"
    before = read_text(path)
    with showing_progress(quiet) as listener:
        appraisal = result.appraise(
            Result.read(against) if against else None, workers=workers, progress=listener
        )
    typer.echo(appraisal)
    if read_text(path) != before:
        typer.echo(f"warning: {folder} has changed meanwhile, so nothing is stored", err=True)
        return
    summary = json.loads(before) | {"appraisal": appraisal.as_dict()}
    replace_file(path, json.dumps(summary, indent=2, ensure_ascii=False) + "\n")
