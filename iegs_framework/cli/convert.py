"""The commands that make a case folder from other files."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ..case import Case

Accept = Annotated[
    list[str] | None,
    typer.Option(
        "--accept-loss",
        metavar="NAME",
        help="Go on without something that cannot be represented; 'all' accepts every loss.",
    ),
]
Options = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Set `format`, or an option of the format."),
]
Target = Annotated[Path, typer.Option(help="A new case folder, or a new .xlsx file.")]


def read_case(sources: list[Path], accept: list[str] | None, options: list[str] | None) -> Case:
    from ..case import Case
    from .changes import parse_changes

    accepted = "all" in (accept or ()) or accept or False
    return Case.read({"path": sources, "accept_losses": accepted, **parse_changes(options)})


def convert(
    sources: Annotated[list[Path], typer.Argument(help="The files of one case, in any format.")],
    out: Target,
    accept: Accept = None,
    options: Options = None,
) -> None:
    """Write a case in any readable format as a case folder or a workbook."""
    _write(read_case(sources, accept, options), out)


def _write(case: Case, out: Path) -> None:
    from .describe import describe_case

    case.write(out)
    typer.echo(f"{describe_case(case)}\nWrote {out}.")
