"""`iegs evaluate`: a stored plan on fresh wind."""

from __future__ import annotations

from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import typer

from ..errors import InputError
from ..evaluation import evaluate_some
from ..files import require_writable, write_or_rescue, writing
from ..interruption import interruptible
from ..registry import Registry
from ..result import Result
from .describe import in_columns

DRAWN = (
    "In these samples each farm is off by up to {:g} % in every period, which may be more than "
    "the plan was made for."
)


def evaluate_plan(
    folder: Path,
    scenarios: Path | None,
    samples: int,
    deviation: float,
    seed: int,
    workers: int,
    out: Path | None,
    distributions: int | None = None,
    radius: float | None = None,
) -> bool:
    """Print the figures of the samples that were solved. Returns whether that is all of them."""
    if out:
        with writing(out):
            if out.exists() or out.is_symlink() or not out.parent.is_dir():
                raise InputError(f"{out} exists already, or its folder does not")
        require_writable(out)
    result = Result.read(folder)
    with interruptible() as interruption, ExitStack() as afterwards:
        table, omissions = evaluate_some(
            result,
            Registry(),
            scenarios,
            samples,
            deviation,
            seed,
            workers,
            (),
            distributions,
            radius,
        )
        lines = [describe_evaluation(table, result.objective or 0.0), *omissions]
        if scenarios is None and distributions is None:
            lines.insert(0, DRAWN.format(100 * deviation))
        text = "\n".join(lines)
        afterwards.callback(typer.echo, text)
        if out:
            write_or_rescue(partial(_write, table), out)
    if omissions:
        interruption.pass_on()
    return not omissions


def _write(table: pd.DataFrame, path: Path) -> None:
    with writing(path):
        table.to_csv(path, mode="x")


def describe_evaluation(table: pd.DataFrame, planned_for: float) -> str:
    weights, solved = table["probability"].to_numpy(), table["cost"].notna().to_numpy()
    rows = [("", "mean", "least", "median", "95 %", "most")]
    for name in ("cost", "real_time_cost", "shed_mwh", "curtailed_mwh") * bool(
        weights[solved].sum()
    ):
        values = table[name].to_numpy()[solved]
        spread = np.quantile(
            values, [0, 0.5, 0.95, 1], weights=weights[solved], method="inverted_cdf"
        )
        figures = [
            f"{abs(v) if abs(v) < 0.005 else v:,.2f}"
            for v in (np.average(values, weights=weights[solved]), *spread)
        ]
        rows.append((name, *figures))  # type: ignore[arg-type]
    counts = {
        "cost more than was planned for": (
            table["cost"] > planned_for + 1e-6 * abs(planned_for)
        ).sum(),
        "were met, but cost more than if the pipes had no limits": (
            table["plan_holds"] & ~table["delivered"]
        ).sum(),
        "had a failed gas delivery, so that the plan could not be kept to": (
            solved & ~table["plan_holds"]
        ).sum(),
        "could not be run at all": (~solved).sum(),
        "failed verification": (solved & ~table["verified"]).sum(),
    }
    return "\n".join(
        [in_columns(rows), *(f"{n} of {len(table)} {what}" for what, n in counts.items())]
    )
