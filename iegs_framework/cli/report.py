"""`iegs report`: a result as one page."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer


def report(
    folder: Path,
    out: Annotated[
        Path | None, typer.Option(help="The page. [default: FOLDER/report.html]")
    ] = None,
) -> None:
    """Write a result as one HTML page, which needs no network."""
    from ..files import writing
    from ..result import Result

    out = out or folder / "report.html"
    result = Result.read(folder)
    with writing(out):
        result.report(out)
    typer.echo(f"Wrote {out}.")
