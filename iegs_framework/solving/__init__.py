"""What problems, methods and solvers are given when they run."""

from typing import TYPE_CHECKING, Any

from ..quantity import Quantity
from .answer import Answer
from .clock import Clock
from .context import Context, Progress, Request

if TYPE_CHECKING:
    from .job import Job
    from .staged import Staged

__all__ = ["Answer", "Clock", "Context", "Job", "Progress", "Quantity", "Request", "Staged"]


def __getattr__(name: str) -> Any:
    # These bring in Pyomo, which methods and solvers have no use for.
    if name not in ("Job", "Staged"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import job

    return getattr(job, name)
