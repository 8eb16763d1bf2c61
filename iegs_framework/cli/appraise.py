"""`iegs appraise`: what a stored plan buys."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from .arguments import Quiet, ResultFolder


def appraise(
    folder: ResultFolder,
    against: Annotated[
        Path | None,
        typer.Option(help="Another result, whose plan is the baseline, charged on these terms."),
    ] = None,
    workers: Annotated[int, typer.Option(min=1, help="How many processes solve.")] = 1,
    quiet: Quiet = False,
) -> None:
    """Show a two-stage plan's premium and protection over one that ignores the uncertainty.

    The figures go into the folder's summary.json, for its report, in place of any earlier ones.
    """
    from ..result import Result
    from ..result.folder import add_to_summary
    from .progress import showing_progress

    result, other = Result.read(folder), Result.read(against) if against else None
    with showing_progress(quiet) as listener:
        appraisal = result.appraise(other, workers=workers, progress=listener)
    typer.echo(appraisal)
    add_to_summary(folder, result.summary, "appraisal")
