"""`iegs compare`: one study under several methods."""

from __future__ import annotations

from pathlib import Path

import typer

from ..errors import Fault, InputError
from ..files import require_vacant, write_or_rescue
from ..interruption import interruptible
from ..result import Result
from ..study import Study
from .describe import case_in_a_line, in_columns
from .progress import showing_progress, tell

HEADER = (
    "method",
    "status",
    "cost",
    "bound",
    "gap",
    "physics error",
    "Weymouth %",
    "seconds",
    "solvers",
)


def compare_methods(study: Study, names: list[str] | None, out: Path | None, quiet: bool) -> bool:
    """Print the table. Returns whether a method gave an answer, and none failed."""
    studies = {
        name: study if name == study.method.name else study.replace(method=name)
        for name in names or study.registry.entries("method")
    }
    if out:
        require_vacant(out)
    rows: list[tuple[str, ...]] = [HEADER]
    notes, answered = [], False
    unwritten: list[Fault] = []
    if not quiet:
        tell(f"case {case_in_a_line(study.case)}")
    with interruptible() as interruption:
        for name, variant in studies.items():
            if interruption.requested:
                notes.append(f"{name}: not run, as the comparison was interrupted")
                continue
            if not quiet:
                tell(name)
            try:
                with showing_progress(quiet) as listener:
                    result = variant.run(listener)
            except Exception as error:  # One method's failure must not cost the others' rows.
                refused = isinstance(error, InputError)
                rows.append((name, "refused" if refused else "failed", *[""] * (len(HEADER) - 2)))
                notes.append(f"{name}: {error if refused else repr(error)}")
                continue
            try:
                if out:
                    write_or_rescue(result.write, out / name)
            except InputError as error:
                unwritten += error.faults
            rows.append((name, *_figures(result)))
            notes += [f"{name}: {note}" for note in result.notes if not note.startswith("prices")]
            answered |= result.objective is not None
        typer.echo("\n".join([in_columns(rows), *notes]))
    if unwritten:
        raise InputError(*unwritten)
    return answered and all(row[1] != "failed" for row in rows)


def _figures(result: Result) -> tuple[str, ...]:
    def shown(value: float | None, form: str) -> str:
        return "-" if value is None else format(value, form)

    physics, summary = result.physics, result.summary
    percent = physics.laws.get("weymouth_percent")
    return (
        result.status,
        shown(result.objective, ",.2f"),
        shown(result.lower_bound, ",.2f"),
        shown(result.gap, ".3%"),
        shown(physics.worst[1].residual if physics.laws else None, ".1e"),
        shown(percent.residual if percent else None, ".2g"),
        shown(summary["seconds"], ".1f"),
        ", ".join(summary["solvers"]),
    )
