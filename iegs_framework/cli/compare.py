"""`iegs compare`: one study under several methods."""

from __future__ import annotations

from pathlib import Path

import typer

from ..errors import InputError
from ..files import require_vacant
from ..result import Result
from ..study import Study
from .describe import in_columns
from .progress import showing_progress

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
    """Print the table. Returns whether any method gave an answer."""
    studies = {
        name: study if name == study.method.name else study.replace(method=name)
        for name in names or study.registry.entries("method")
    }
    if out:
        require_vacant(out)
    rows: list[tuple[str, ...]] = [HEADER]
    notes, answered = [], False
    for name, variant in studies.items():
        if not quiet:
            typer.echo(name, err=True)
        try:
            with showing_progress(quiet) as listener:
                result = variant.run(listener)
        except InputError as error:
            rows.append((name, "refused", *[""] * (len(HEADER) - 2)))
            notes.append(f"{name}: {error}")
            continue
        if out:
            result.write(out / name)
        rows.append((name, *_figures(result)))
        notes += [f"{name}: {note}" for note in result.notes if not note.startswith("prices")]
        answered |= result.objective is not None
        if "interrupted" in result.notes:
            break
    typer.echo("\n".join([in_columns(rows), *notes]))
    return answered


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
