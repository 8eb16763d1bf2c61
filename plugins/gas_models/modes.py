"""Branches that run in one of several modes, such as open or closed.

A branch with a single mode needs no integer variable.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import inf, isfinite
from typing import TYPE_CHECKING, Any, NamedTuple

from .equipment import largest_flow

if TYPE_CHECKING:
    from iegs_framework.arrays import Period
    from iegs_framework.case import Table
    from iegs_framework.modelling import Network

    Ranges = dict[tuple[str, Period], tuple[float, float]]


@dataclass(frozen=True)
class Band:
    """low ≤ from_weight·p_from + to_weight·p_to ≤ high, in bar."""

    name: str
    from_weight: float
    to_weight: float
    low: float = -inf
    high: float = inf
    of: str = "gas_nodes.pressure_bar"

    def mirrored(self) -> Band:
        return replace(self, from_weight=self.to_weight, to_weight=self.from_weight)

    def squared(self) -> Band:
        """What follows for the squared pressures: a limit on one, or which of two is higher."""
        weights = (weight * abs(weight) for weight in (self.from_weight, self.to_weight))
        low, high = self.low * abs(self.low), self.high * abs(self.high)
        if self.from_weight and self.to_weight:
            low, high = 0 if low >= 0 else -inf, 0 if high <= 0 else inf
        one, other = weights
        return Band(f"{self.name}_squared", one, other, low, high, "gas_nodes.squared_bar")


@dataclass(frozen=True)
class Mode:
    """The range of the flow from `from_node` to `to_node`, and what the pressures must obey."""

    name: str
    low: float = 0.0
    high: float = 0.0
    bands: tuple[Band, ...] = ()


class Running(NamedTuple):
    """`on` is 1 in this mode. In any other, both are 0."""

    on: Any
    flow: Any


def flow_range(branch: Any) -> tuple[float, float]:
    return -branch.max_kg_s if branch.min_kg_s is None else branch.min_kg_s, branch.max_kg_s


def straight_through(name: str, branch: Any) -> Mode:
    """p_from = p_to, with flow either way."""
    return Mode(name, *flow_range(branch), (Band("equal_pressures", 1, -1, 0, 0),))


def forward(branch: Any, *bands: Band) -> Mode:
    low, high = flow_range(branch)
    return Mode("forward", max(low, 0), high, bands)


def backward(branch: Any, *bands: Band) -> Mode:
    """`forward`, with the two ends exchanged."""
    low, high = flow_range(branch)
    return Mode("backward", low, min(high, 0), tuple(band.mirrored() for band in bands))


def working_bands(machine: Any) -> Iterator[Band]:
    """ratio_min·p_in ≤ p_out ≤ ratio_max·p_in, p_in ≥ inlet_min and p_out ≤ outlet_max."""
    if machine.ratio_min == machine.ratio_max:
        yield Band("ratio", -machine.ratio_max, 1, 0, 0)
    else:
        yield Band("ratio_max", -machine.ratio_max, 1, high=0)
        if machine.ratio_min:
            yield Band("ratio_min", -machine.ratio_min, 1, low=0)
    if machine.inlet_min_bar:
        yield Band("inlet", 1, 0, low=machine.inlet_min_bar)
    yield Band("outlet", 0, 1, high=machine.outlet_max_bar)


def idle_modes(machine: Any) -> Iterator[Mode]:
    if machine.bypass:
        yield straight_through("bypass", machine)
    if machine.switchable:
        yield Mode("closed")


def add_modes(
    gas: Network, table: Table, modes_of: Callable[[Any], list[Mode]]
) -> dict[tuple[str, Period], dict[str, Running]]:
    """Each branch is in exactly one of its modes, or in none while it is out."""
    modes = {
        (row.id, t): [mode for mode in modes_of(row) if mode.low <= mode.high and row.in_service]
        for row, t in gas.each(table)
    }
    available = gas.availability(table)
    flows, switches = _add_variables(gas, table.name, modes, can_fail=available is not None)
    may_stop = available is not None or bool(switches)
    most = largest_flow(gas) if may_stop else inf
    running: dict[tuple[str, Period], dict[str, Running]] = {}
    for branch, t in gas.each(table):
        key = branch.id, t
        running[key] = states = {}
        if not branch.in_service:
            continue
        first, *others = modes[key]
        on = {mode.name: switches[mode.name][key] for mode in others}
        on[first.name] = (1 if available is None else available[key]) - sum(on.values())
        if others:
            gas.constrain(f"{table.name}.one_mode", *key, on[first.name] >= 0)
        for mode in modes[key]:
            moves = mode.low or mode.high
            states[mode.name] = state = Running(
                on[mode.name], flows[mode.name][key] if moves else 0
            )
            name, always = f"{table.name}.{mode.name}", available is None and not others
            if moves and not always:
                if mode.low:
                    gas.constrain(
                        f"{name}_min", *key, state.flow >= max(mode.low, -most) * state.on
                    )
                if mode.high:
                    gas.constrain(
                        f"{name}_max", *key, state.flow <= min(mode.high, most) * state.on
                    )
            for band in (*mode.bands, *map(Band.squared, mode.bands if gas.is_screening else ())):
                label = f"{table.name}.{band.name}" if always else f"{name}_{band.name}"
                _keep_within(gas, label, branch, t, band, None if always else 1 - state.on)
    return running


def _add_variables(
    gas: Network, table: str, modes: dict[tuple[str, Period], list[Mode]], *, can_fail: bool
) -> tuple[dict[str, Any], dict[str, Any]]:
    """A flow for each mode that moves gas, and a binary for each but a branch's first."""
    flows: dict[str, Ranges] = defaultdict(dict)
    switches: dict[str, Ranges] = defaultdict(dict)
    for key, own in modes.items():
        for mode in own:
            if mode.low or mode.high:
                stop = [0.0] if can_fail or len(own) > 1 else []
                flows[mode.name][key] = min([mode.low, *stop]), max([mode.high, *stop])
        for mode in own[1:]:
            switches[mode.name][key] = 0, 1

    def add(name: str, ranges: Ranges, **options: Any) -> Any:
        ids = [*dict.fromkeys(id for id, _ in ranges)]
        variable = gas.variable(f"{table}.{name}", ids, 0, 0, report=False, **options)
        for key, limits in ranges.items():
            variable[key].bounds = limits
        return variable

    return (
        {name: add(f"{name}_kg_s", own, scale=gas.scale) for name, own in flows.items()},
        {name: add(f"is_{name}", own, integer=True) for name, own in switches.items()},
    )


def _keep_within(gas: Network, name: str, branch: Any, t: Period, band: Band, waived: Any) -> None:
    """Where `waived` is 1, each side widens to all that the nodes' own limits allow."""
    pressure = gas[band.of]
    ends = (band.from_weight, branch.from_node), (band.to_weight, branch.to_node)
    terms = [(weight, pressure[node, t]) for weight, node in ends if weight]
    value = sum(weight * end for weight, end in terms)
    if waived is None:
        if band.low == band.high:
            gas.constrain(name, branch.id, t, value == band.low)
        elif isfinite(band.low) or isfinite(band.high):
            gas.constrain(name, branch.id, t, (band.low, value, band.high))
        return
    least, most = (sum(pick(w * end.lb, w * end.ub) for w, end in terms) for pick in (min, max))
    if least < band.low:
        gas.constrain(f"{name}_low", branch.id, t, value >= band.low + (least - band.low) * waived)
    if most > band.high:
        gas.constrain(
            f"{name}_high", branch.id, t, value <= band.high + (most - band.high) * waived
        )
