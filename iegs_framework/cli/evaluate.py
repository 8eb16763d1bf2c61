"""What `iegs evaluate` prints."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .describe import in_columns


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
        "had a failed gas delivery": (~table["delivered"]).sum(),
        "had no recourse at all": (~solved).sum(),
        "failed verification": (solved & ~table["verified"]).sum(),
    }
    return "\n".join(
        [in_columns(rows), *(f"{n} of {len(table)} {what}" for what, n in counts.items())]
    )
