"""Where independent pieces of work run: here, in local processes, or on a Dask cluster."""

from .base import Executor
from .cluster import Cluster
from .processes import Processes

__all__ = ["Cluster", "Executor", "Processes", "executor_for"]


def executor_for(workers: int | str) -> Executor:
    """This process for 1, local processes for more, and a cluster for a scheduler's address."""
    if isinstance(workers, str):
        return Cluster(workers)
    return Executor() if workers == 1 else Processes(workers)
