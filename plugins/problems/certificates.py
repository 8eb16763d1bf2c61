"""Which proofs of delivery a checker can repeat."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from iegs_framework.solving import Answer, Job, Staged

MODELS = ("steady", "dynamic")
COMPONENTS = ("gas_storage", "gas_bids")  # The checker knows these, and keeps its own list.
TABLES = {
    *("gas_nodes", "wells", "gas_loads", *COMPONENTS),
    *("pipes", "pipe_segments", "pipe_joints", "compressors", "valves", "regulators", "resistors"),
}


def with_checkable_certificate(answer: Answer, job: Job, staged: Staged) -> Answer:
    """Without the certificate, if it rests on equations that the checker does not know."""
    if answer.details.get("certificate") != "stored":
        return answer
    labels = (*staged.recourse.column_labels, *staged.recourse.row_labels)
    used = {
        label.name.partition(".")[0]
        for label in labels
        if label.block == "gas" and "/" not in label.name
    }
    own = {n: table for n, table in answer.quantities.items() if not n.startswith("certificate/")}
    if varying := _network_by_period(job):
        job.context.note(
            "gas is delivered with all units burning their most, and with all burning their least; "
            f"other mixes are not proven, as {varying[0]} is given by period"
        )
        details = {key: value for key, value in answer.details.items() if key != "certificate"}
        return replace(answer, quantities=own, details={**details, "worst_case": "envelope"})
    known = used <= TABLES and not _has_own_gas_equipment(job)
    if job.gas.name in MODELS and known and len(own) < len(answer.quantities):
        return answer
    job.context.note(
        "delivery was proven, but verification cannot repeat that proof for a gas network with "
        "equations of your own"
    )
    return replace(answer, quantities=own, details={**answer.details, "certificate": "unchecked"})


def _has_own_gas_equipment(job: Job) -> bool:
    """That of both networks needs nothing more: its flow is part of the range of burn."""
    entries: dict[str, Any] = job.context.registry.entries("component")
    return any(
        set(entry.plugin.networks) == {"gas"} and flow in job.case.flows("gas")
        for name, entry in entries.items()
        if name not in COMPONENTS
        for flow in entry.plugin.flows
    )


def _network_by_period(job: Job) -> list[str]:
    """The values by period that a certificate's checker lacks: all but supplies and costs."""
    network = tuple(f"{table}." for table in TABLES - {"wells", "gas_loads", "gas_bids"})
    return [
        name for name in job.case.to_frames() if name.startswith(network) and "cost" not in name
    ]
