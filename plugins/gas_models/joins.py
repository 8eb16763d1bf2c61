"""The gas that a pipe takes from one window of a rolling horizon into the next."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Sequence

    from iegs_framework.arrays import Period
    from iegs_framework.modelling import Network

    from .pipes import Pipe

BY_SEGMENT = "pipe_segments.linepack_kg"


def carried(gas: Network, pipe: Pipe) -> list[float]:
    """What each segment holds as this window begins. Nothing is carried into the first."""
    held: list[float] = gas.window.past(*_table_of(pipe))[-1:].ravel().tolist()
    return held


def last_held(gas: Network, pipe: Pipe, periods: Sequence[Period]) -> list[Any]:
    """What each segment holds in the last of these periods in which the pipe is in service.

    One that is out all through the first window takes on the pressures of its nodes.
    """
    if (last := next(filter(pipe.works, reversed(periods)), None)) is not None:
        return pipe.linepacks(pipe.pressures(gas, last))
    ends, count = (pipe.from_node, pipe.to_node), len(pipe.segments)
    start, end = (gas["gas_nodes.pressure_bar"][node.id, gas.periods[-1]] for node in ends)
    return pipe.linepacks([start + (end - start) * k / count for k in range(count + 1)])


def least_at_the_end(gas: Network, pipes: list[Pipe], *, refill: bool) -> dict[str, float]:
    """By pipe, what it held when the horizon opened, unless it need not end with that."""
    window, least = gas.window, {}
    nodes = {node.id: node for node in window.horizon.table("gas_nodes")}
    for pipe in pipes:
        at_first = replace(pipe, from_node=nodes[pipe.from_node.id], to_node=nodes[pipe.to_node.id])
        initial = (pipe if window.is_whole else at_first).initial_pressures()
        if initial and refill:
            least[pipe.id] = sum(pipe.linepacks(initial))
        elif not initial and window.start:
            least[pipe.id] = float(window.opening(*_table_of(pipe)).sum())
    return least


def _table_of(pipe: Pipe) -> tuple[str, list[str]]:
    return (BY_SEGMENT, pipe.segments) if pipe.joints else ("pipes.linepack_kg", [pipe.id])
