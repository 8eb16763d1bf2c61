"""`iegs report`: a result as one page."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from .arguments import ResultFolder


def report(
    folder: ResultFolder,
    out: Annotated[
        Path | None, typer.Option(help="The page. [default: FOLDER/report.html]")
    ] = None,
    beside: Annotated[
        Path | None,
        typer.Option(
            help="Another result's folder. The page then shows what changes from FOLDER to that "
            "one, and is by default FOLDER-beside-OTHER.html in the current folder."
        ),
    ] = None,
) -> None:
    """Write a result, or two side by side, as one HTML page, which needs no network."""
    from ..files import writing
    from ..report import write_comparison
    from ..result import Result

    result = Result.read(folder)
    if beside is None:
        with writing(out := out or folder / "report.html"):
            result.report(out)
    else:
        other, names = Result.read(beside), (folder.resolve().name, beside.resolve().name)
        with writing(out := out or Path(f"{names[0]}-beside-{names[1]}.html")):
            write_comparison(result, other, out, (str(folder), str(beside)))
    typer.echo(f"Wrote {out}.")
