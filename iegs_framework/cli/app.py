"""The commands. Each imports what it needs when it runs, so that `--help` is quick."""

from __future__ import annotations

import functools
import gc
import os
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError
from ..interruption import interruptible
from .appraise import appraise
from .arguments import Quiet, RequireExact, ResultFolder, StudyFile
from .convert import Accept, Options, convert, couple, read_case
from .new_plugin import new_plugin
from .replay import replay
from .report import report
from .sweep import sweep

if TYPE_CHECKING:
    from ..result import Result
    from ..study import Study

NO_ANSWER, BAD_INPUT, ABORTED = 1, 2, 130

app = typer.Typer(
    help="Operate integrated electricity and gas systems, with verified physics and valid bounds.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Out = Annotated[
    Path | None, typer.Option(help="The result folder. By default, one under ./results.")
]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a study key, as in limits.gap=1e-4."),
]


def command(function: Callable[..., None]) -> Callable[..., None]:
    """Register a command that reports bad input as a list of faults, without a traceback."""

    @functools.wraps(function)
    def guarded(*args: Any, **kwargs: Any) -> None:
        try:
            function(*args, **kwargs)
        except InputError as error:
            for fault in error.faults:
                typer.echo(f"error: {fault}", err=True)
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt:
            typer.echo("aborted", err=True)
            raise typer.Exit(ABORTED) from None

    return app.command()(guarded)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"iegs-framework {version('iegs-framework')}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


@command
def run(
    study: StudyFile,
    out: Out = None,
    changes: Changes = None,
    quiet: Quiet = False,
    require_exact: RequireExact = False,
) -> None:
    """Solve a study, verify the answer and write a result folder.

    An `inexact` answer is written with a warning, and the exit status is 0.
    """
    from ..study import Study
    from .changes import parse_changes

    default = Path("results", f"{study.resolve().parent.name}-{study.stem}")
    _solve(Study.read(study, parse_changes(changes)), out or default, quiet, require_exact)


@command
def demo(
    out: Out = None,
    changes: Changes = None,
    quiet: Quiet = False,
    require_exact: RequireExact = False,
) -> None:
    """Schedule a day on the built-in case pjm5_gas7."""
    from ..study import Study
    from .changes import parse_changes

    study = Study(case="pjm5_gas7").replace(parse_changes(changes))
    _solve(study, out or Path("results", "demo"), quiet, require_exact)


@command
def compare(
    study: StudyFile,
    methods: Annotated[
        str | None, typer.Option(help="The methods, with commas between. [default: all]")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="A new folder for each method's result.")] = None,
    changes: Changes = None,
    quiet: Quiet = False,
) -> None:
    """Solve a study with each method, and tabulate cost, bound, physics error and time."""
    from ..study import Study
    from .changes import parse_changes
    from .compare import compare_methods

    names = methods.replace(",", " ").split() if methods else None
    if not compare_methods(Study.read(study, parse_changes(changes)), names, out, quiet):
        raise typer.Exit(NO_ANSWER)


@command
def init(
    folder: Annotated[Path, typer.Argument(help="A new folder, or one that holds a case.")] = Path(
        "my_study"
    ),
    case: Annotated[str | None, typer.Option(help="The case to copy. [default: pjm5_gas7]")] = None,
    existing: Annotated[
        bool, typer.Option("--existing", help="Copy no case: the folder must hold its own.")
    ] = False,
) -> None:
    """Start a study: a copy of a case to edit, and a commented study file."""
    from .starter import write_starter

    typer.echo(write_starter(folder, case, existing))


@command
def check(
    case: Annotated[list[Path], typer.Argument(help="A case in any format, or a study file.")],
    accept: Accept = None,
    options: Options = None,
) -> None:
    """List every fault of a case or study, or describe it. Nothing is solved."""
    from .describe import describe_case

    if case[0].suffix == ".toml" and case[0].name != "case.toml":
        from ..study import Study

        if case[1:] or accept or options:
            raise InputError("a study file names its own case and options; give it alone")
        study = Study.read(case[0])
        if study.uncertainty:
            study.uncertainty.build(study.case)
        typer.echo(describe_case(study.case))
    else:
        typer.echo(describe_case(read_case(case, accept, options)))


command(appraise)
command(convert)
command(couple)
command(replay)
command(report)
command(sweep)
command(new_plugin)


@command
def verify(folder: ResultFolder) -> None:
    """Check a result folder against the exact physics, from its own files alone."""
    from ..result import Result
    from ..result.status import caveats, not_repeated
    from .describe import describe_verification

    result = Result.read(folder)
    if result.objective is None:
        typer.echo(f"There is no schedule to verify: the status is {result.status}.")
        raise typer.Exit(NO_ANSWER)
    verification = result.verify()
    typer.echo(describe_verification(verification, result.summary["user_costs"]))
    for caveat in (*caveats(result.summary), *not_repeated(result.summary, verification.laws)):
        typer.echo(f"Note: {caveat}.")
    if not verification.ok:
        raise typer.Exit(NO_ANSWER)


@command
def evaluate(
    folder: ResultFolder,
    scenarios: Annotated[
        Path | None, typer.Option(help="A CSV file of scenario, period and MW for each farm.")
    ] = None,
    samples: Annotated[int, typer.Option(help="Without a file, how many winds to draw.")] = 100,
    deviation: Annotated[
        float, typer.Option(help="The largest share by which a drawn wind misses its forecast.")
    ] = 0.2,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same draws.")] = 0,
    workers: Annotated[int, typer.Option(min=1, help="How many processes solve.")] = 1,
    out: Annotated[
        Path | None, typer.Option(help="A new CSV file, with a row for each sample.")
    ] = None,
    distributions: Annotated[
        int | None,
        typer.Option(help="Instead of wind, draw this many sets of the scenarios' probabilities."),
    ] = None,
    radius: Annotated[
        float | None,
        typer.Option(help="How far those may be from the nominal ones. [default: the plan's]"),
    ] = None,
) -> None:
    """Run a stored two-stage plan on fresh wind, with exact physics."""
    from .evaluate import evaluate_plan

    draws = samples, deviation, seed, workers, out, distributions, radius
    if not evaluate_plan(folder, scenarios, *draws):
        raise typer.Exit(NO_ANSWER)


@command
def plugins() -> None:
    """List the plugins, with their origins, capabilities and options."""
    from ..registry import Registry
    from .describe import describe_plugins

    typer.echo(describe_plugins(Registry()))


def _solve(study: Study, out: Path, quiet: bool, require_exact: bool) -> None:
    from .describe import describe_result
    from .progress import showing_progress

    def show(result: Result) -> None:
        typer.echo(describe_result(result))

    kept = "the windows that are finished" if study.rolling else "the best answer so far"
    # The result is written before it is shown, as the terminal may be gone.
    with interruptible(), ExitStack() as afterwards, showing_progress(quiet, kept) as listener:
        result = study._run(listener, out, lambda found: afterwards.callback(show, found))
    typer.echo(f"{'result':<12} {out}")
    if result.status == "inexact":
        typer.echo("warning: this schedule does not obey the exact physics", err=True)
    if result.objective is None or (require_exact and result.status == "inexact"):
        raise typer.Exit(NO_ANSWER)


def main() -> None:
    # The matrices are sparse, so more BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and model building make many objects and little garbage.
    gc.set_threshold(200_000, 20, 100)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="iegs")
    finally:
        gc.freeze()  # The process is ending, so a last collection would only take time.
