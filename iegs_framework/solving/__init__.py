"""What problems, methods and solvers are given when they run."""

from typing import TYPE_CHECKING

from ..lazy import on_first_use

if TYPE_CHECKING:
    from ..quantity import Quantity
    from .answer import Answer
    from .clock import Clock
    from .context import Context, Progress, Request
    from .exclusion import solve_exclusively
    from .job import Job
    from .ranges import extremes
    from .staged import Staged

__all__ = [
    "Answer",
    "Clock",
    "Context",
    "Job",
    "Progress",
    "Quantity",
    "Request",
    "Staged",
    "extremes",
    "solve_exclusively",
]
__getattr__ = on_first_use(
    __name__,
    {
        "Answer": ".answer",
        "Clock": ".clock",
        "Context": ".context",
        "Progress": ".context",
        "Request": ".context",
        "Job": ".job",
        "Staged": ".staged",
        "solve_exclusively": ".exclusion",
        "extremes": ".ranges",
        "Quantity": "..quantity",
    },
)
