"""How good an answer must be, and how long it may take."""

from __future__ import annotations

from pydantic import BaseModel, ConfigDict, Field


class Limits(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    gap: float = Field(
        1e-3,
        ge=0,
        lt=1,
        description="A schedule is optimal once no other can be cheaper by more than this share "
        "of its cost",
    )
    time_s: float | None = Field(
        None, gt=0, description="Seconds after which the run stops with its best schedule so far"
    )


def relative_gap(objective: float, bound: float) -> float:
    """The distance to the bound, as a share of the objective, or of 1 if that is larger."""
    return (objective - bound) / max(abs(objective), 1.0)
