"""Gas flow without line pack."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .common import PipelineModel
from .pipes import add_pipes, connect

if TYPE_CHECKING:
    from iegs_framework.modelling import Network


class Steady(PipelineModel):
    name = "steady"
    description = "Weymouth flow in which each pipe gives out what it takes in"
    linepack = False

    def build(self, gas: Network) -> None:
        self.add_equipment(gas)
        pipes = add_pipes(gas, None, self.pipe_law)
        ids = [pipe.id for pipe in pipes]
        flow = gas["pipe_segments.flow_kg_s"]
        inflow = gas.quantity("pipes.inflow_kg_s", ids)
        outflow = gas.quantity("pipes.outflow_kg_s", ids)
        for pipe, t in gas.each(pipes):
            inflow[pipe.id, t] = outflow[pipe.id, t] = flow[pipe.segments[0], t]
        connect(gas, pipes)
        gas.add_components()
