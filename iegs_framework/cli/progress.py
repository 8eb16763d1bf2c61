"""Progress on standard error: a line per step, and on a terminal a running clock."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from ..limits import relative_gap

if TYPE_CHECKING:
    from ..solving import Progress


def progress_line(step: Progress) -> str:
    line = f"{step.seconds:6.1f} s  {step.step:<54}"
    if step.objective is not None:
        line += f"  best {step.objective:,.2f}"
    if step.lower_bound is not None:
        line += f"  bound {step.lower_bound:,.2f}"
    if step.objective is not None and step.lower_bound is not None:
        line += f"  gap {max(relative_gap(step.objective, step.lower_bound), 0):.3%}"
    return line.rstrip()


def tell(line: str) -> None:
    """A closed terminal or pipe is no reason to lose the run."""
    with suppress(OSError):
        print(line, file=sys.stderr, flush=True)


@contextmanager
def showing_progress(
    quiet: bool, kept: str = "the best answer so far"
) -> Iterator[Callable[[Progress], None] | None]:
    if quiet:
        yield None
    elif not sys.stderr.isatty():
        yield lambda step: tell(progress_line(step))
    else:
        from rich import progress
        from rich.console import Console

        console = Console(stderr=True, highlight=False, markup=False)
        hint = f"Ctrl-C keeps {kept}"
        columns = (progress.SpinnerColumn(), progress.TimeElapsedColumn(), hint)
        display = progress.Progress(*columns, console=console, transient=True)
        display.add_task("", total=None)

        def show(step: Progress) -> None:
            with suppress(OSError):
                console.print(progress_line(step), style="dim", soft_wrap=True)

        try:
            with suppress(OSError):
                display.start()
            yield show
        finally:
            with suppress(OSError):
                display.stop()
