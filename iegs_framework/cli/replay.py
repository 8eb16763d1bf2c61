"""`iegs replay`: a stored schedule with shorter steps and segments."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from .arguments import ResultFolder

TABLES = ("moves", "breaks", "pressure_bar", "linepack_drift_kg")


def replay(
    folder: ResultFolder,
    scenario: Annotated[
        str | None, typer.Option(help="A stored scenario, such as worst. [default: the plan]")
    ] = None,
    steps: Annotated[int, typer.Option(help="How many steps each period is cut into.")] = 12,
    segment_km: Annotated[float, typer.Option(help="The longest piece of pipe.")] = 5,
    out: Annotated[Path | None, typer.Option(help="A new folder for the tables.")] = None,
) -> None:
    """Simulate a schedule's gas network with shorter steps and segments, and show what changes.

    The exit status is 1 if the simulation fails, and 0 if limits merely break.
    """
    from ..files import require_vacant, whole_folder
    from ..result import Result

    if out:
        require_vacant(out)
    found = Result.read(folder).replay(scenario, steps=steps, segment_km=segment_km)
    typer.echo(found)
    if out:
        with whole_folder(out) as scratch:
            for name in TABLES:
                getattr(found, name).to_csv(scratch / f"{name}.csv", index=name != "breaks")
    if found.failure:
        raise typer.Exit(1)
