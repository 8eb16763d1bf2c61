"""Gas flow with line pack."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pydantic import Field

from .common import PipelineModel
from .equipment import SECONDS_PER_HOUR
from .joins import BY_SEGMENT, carried, last_held, least_at_the_end
from .pipes import Pipe, add_pipes, connect

if TYPE_CHECKING:
    from iegs_framework.arrays import Period
    from iegs_framework.modelling import Network

# The gas in each segment as a period opens and closes. A problem that declares the first itself
# gets periods that are detached from each other, and may join them as it likes.
BEFORE, AFTER = "pipe_segments.before_kg", "pipe_segments.after_kg"


class Dynamic(PipelineModel):
    name = "dynamic"
    description = "Weymouth flow in pipes that store gas from one period to the next"
    linepack = True

    segment_km: float | None = Field(
        None, ge=0.1, description="Split each pipe into equal segments no longer than this"
    )
    refill: bool = Field(
        True,
        description="If the case gives initial pressures: whether each pipe must end the horizon "
        "with at least the line pack that it began with",
    )

    def build(self, gas: Network) -> None:
        self.add_equipment(gas)
        detached = BEFORE in gas
        pipes = add_pipes(gas, self.segment_km, self.pipe_law, stores=True)
        add_linepack_flows(gas, pipes)
        connect(gas, pipes)
        least = {} if detached else least_at_the_end(gas, pipes, refill=self.refill)
        close_horizon(gas, pipes, least)
        gas.add_components()


def add_linepack_flows(gas: Network, pipes: list[Pipe]) -> None:
    """(inflow − outflow)·Δt = m_t − m_(t−1) in each segment, around its mean flow."""
    ids, seconds = [pipe.id for pipe in pipes], SECONDS_PER_HOUR * gas.hours
    joints = [joint for pipe in pipes for joint in pipe.joints]
    flow = gas["pipe_segments.flow_kg_s"]
    inflow = gas.quantity("pipes.inflow_kg_s", ids)
    outflow = gas.quantity("pipes.outflow_kg_s", ids)
    through = gas.quantity("pipe_joints.flow_kg_s", joints, report=bool(joints))
    _add_contents(gas, pipes)
    for pipe, t in gas.each(pipes):
        before, now = ([gas[name][s, t] for s in pipe.segments] for name in (BEFORE, AFTER))
        if not pipe.works(t):
            gas["pipes.linepack_kg"][pipe.id, t] = sum(now)
            inflow[pipe.id, t] = outflow[pipe.id, t] = 0
            through.update({(joint, t): 0 for joint in pipe.joints})
            continue
        halves = [(m - m_before) / (2 * seconds) for m, m_before in zip(now, before, strict=True)]
        entering = [flow[s, t] + half for s, half in zip(pipe.segments, halves, strict=True)]
        leaving = [flow[s, t] - half for s, half in zip(pipe.segments, halves, strict=True)]
        inflow[pipe.id, t], outflow[pipe.id, t] = entering[0], leaving[-1]
        for joint, arriving, going_on in zip(pipe.joints, leaving, entering[1:], strict=False):
            through[joint, t] = arriving
            gas.constrain("pipe_joints.continuity", joint, t, arriving == going_on)


def close_horizon(gas: Network, pipes: list[Pipe], least: dict[str, float]) -> None:
    """m_T ≥ `least`, or else a schedule would burn the line pack that it was given."""
    last = gas.periods[-1]
    # A pipe that is out all through a window stays as it is.
    for pipe in (pipe for pipe in pipes if pipe.flow_ranges):
        final = gas["pipes.linepack_kg"][pipe.id, last]
        if gas.is_uncertain("pipes.available"):
            # A pipe that is shut off cannot be filled, so it counts as full.
            full = pipe.capacitance * len(pipe.segments) * pipe.pressure_range[1]
            final = final + full * (1 - gas["pipes.available"][pipe.id, last])
        gas.closing("pipes", pipe.id, final)
        if pipe.id in least:
            gas.constrain("pipes.refill", pipe.id, last, final >= least[pipe.id])


def _add_contents(gas: Network, pipes: list[Pipe]) -> None:
    """A pipe that is out keeps its gas."""
    segments, detached = [s for pipe in pipes for s in pipe.segments], BEFORE in gas
    before = gas[BEFORE] if detached else gas.quantity(BEFORE, segments, report=False)
    after = gas.quantity(AFTER, segments, report=False)
    for pipe, t in gas.each(pipes):
        keys = [(segment, t) for segment in pipe.segments]
        if not detached:
            before.update(zip(keys, _linepacks_before(gas, pipe, t), strict=True))
        kept = [before[key] for key in keys]
        now = pipe.linepacks(pipe.pressures(gas, t)) if pipe.works(t) else kept
        after.update(zip(keys, now, strict=True))
    cut = [segment for pipe in pipes if pipe.joints for segment in pipe.segments]
    if cut and not gas.window.is_whole:  # The next window starts from these.
        gas.quantity(BY_SEGMENT, cut).update(after)


def _linepacks_before(gas: Network, pipe: Pipe, t: Period) -> list[Any]:
    """The first period follows the initial state if there is one, and otherwise the last."""
    before = gas.previous(t)
    while before is not None and not pipe.works(before):
        before = gas.previous(before)
    if before is not None:
        return pipe.linepacks(pipe.pressures(gas, before))
    if held := carried(gas, pipe):
        return held
    initial = pipe.initial_pressures()
    own = pipe.linepacks(initial) if initial else last_held(gas, pipe, gas.periods)
    return [gas.opening("pipes", *pair) for pair in zip(pipe.segments, own, strict=True)]
