"""Optimal power-gas flow."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .couplings import SECONDS_PER_HOUR, add_couplings
from .security import SecureProblem

if TYPE_CHECKING:
    from iegs_framework.modelling import Stage
    from iegs_framework.solving import Answer, Job


class OptimalPowerGasFlow(SecureProblem):
    name = "opgf"
    description = "The least-cost schedule of both networks, with nodal prices"

    def solve(self, job: Job) -> Answer:
        stage = job.stage()
        add_networks(stage, job)
        return self._solve(job, stage)


def add_networks(stage: Stage, job: Job) -> None:
    """Both networks under one operator, with their prices."""
    job.power.build(stage.power)
    job.gas.build(stage.gas)
    add_couplings(stage)
    stage.power.report_prices("buses.price_per_mwh", units_per_hour=1)
    stage.gas.report_prices("gas_nodes.price_per_kg", units_per_hour=SECONDS_PER_HOUR)
