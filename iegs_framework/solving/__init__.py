"""What problems, methods and solvers are given when they run."""

from .clock import Clock
from .context import Context, Progress, Request
from .job import Answer, Job

__all__ = ["Answer", "Clock", "Context", "Job", "Progress", "Request"]
