"""The commands that make a case folder from other files."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError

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
    with _or_nothing(out):
        case = read_case(sources, accept, options)
    _write(case, out)


def couple(
    power: Annotated[list[Path], typer.Argument(help="A power network in any format.")],
    out: Target,
    recipe: Annotated[
        str | None,
        typer.Option(help="Which system: ieee39, ieee118 or feeder123. [default: by the network]"),
    ] = None,
    periods: Annotated[int, typer.Option(help="Hours in the horizon.")] = 24,
    first_hour: Annotated[
        int | None,
        typer.Option(help="Where the horizon starts, 1 to 24. [default: around the evening peak]"),
    ] = None,
    accept: Accept = None,
    options: Options = None,
) -> None:
    """Couple a power network to the Belgian gas network, as in the thesis's larger systems."""
    from .. import recipes

    with _or_nothing(out):
        grid = read_case(power, [*(accept or ()), *recipes.BALANCING], options)
        case = recipes.couple(grid, recipe, periods=periods, first_hour=first_hour)
    _write(case, out)


@contextmanager
def _or_nothing(out: Path) -> Iterator[None]:
    """A list of losses could pass for warnings, so the last line says that there is no case."""
    try:
        yield
    except InputError as error:
        raise InputError(*error.faults, f"no case was written to {out}") from None


def _write(case: Case, out: Path) -> None:
    from .describe import describe_case

    case.write(out)
    typer.echo(f"{describe_case(case)}\nWrote {out}.")
