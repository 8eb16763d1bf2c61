"""Which proofs of delivery a checker can repeat."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from iegs_framework.solving import Answer, Job, Staged

MODELS = ("steady", "dynamic")
TABLES = {
    *("gas_nodes", "wells", "gas_loads", "gas_bids", "gas_storage"),
    *("pipes", "pipe_segments", "pipe_joints", "compressors", "valves", "regulators", "resistors"),
}


def with_checkable_certificate(answer: Answer, job: Job, staged: Staged) -> Answer:
    """Without the certificate, if it rests on equations that the checker does not know."""
    if answer.details.get("certificate") != "stored":
        return answer
    labels = (*staged.recourse.column_labels, *staged.recourse.row_labels)
    used = {label.name.partition(".")[0] for label in labels if label.block == "gas"}
    own = {n: table for n, table in answer.quantities.items() if not n.startswith("certificate/")}
    if job.gas.name in MODELS and used <= TABLES and len(own) < len(answer.quantities):
        return answer
    job.context.note(
        "delivery was proven, but verification cannot repeat that proof for a gas network with "
        "equations of your own"
    )
    return replace(answer, quantities=own, details={**answer.details, "certificate": "unchecked"})
