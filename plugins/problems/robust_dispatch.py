"""The power operator's plan against uncertain wind, with gas contracts."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from iegs_framework.plugin import Problem
from iegs_framework.stages import Polytope

from .certificates import with_checkable_certificate
from .cheap_calls import note_cheap_calls
from .contracts import (
    REAL_TIME_COSTS,
    add_burn_limits,
    add_p2g_sales,
    add_purchases,
    add_regulation,
    require_terms,
)
from .couplings import add_couplings
from .deliverability import solve_ignoring_gas
from .outage_screen import OutageScreen
from .planned_commitment import add_switching_limits, commit_day_ahead
from .trips import add_trips

if TYPE_CHECKING:
    from iegs_framework import Case
    from iegs_framework.modelling import Stage
    from iegs_framework.solving import Answer, Job, Staged

GAS_OUTAGES = {"pipes.available", "compressors.available", "wells.available"}


class RobustDispatch(Problem):
    name = "robust_dispatch"
    description = "The schedule and gas contracts with the least cost under the worst wind"
    two_stages = True

    gas_network: bool = Field(
        True,
        description="Whether the plan respects the gas network. If false, it is made without it, "
        "and then checked against what the pipes can deliver",
    )
    contracts: Literal["all", "day_ahead", "none"] = Field(
        "all",
        description="How a change of burn is paid for. With all, by reserves and by gas bought "
        "in real time; with day_ahead, by reserves alone; with none, it is free",
    )
    unit_commitment: bool = Field(
        False,
        description="Whether the plan also chooses which units run, which real time must keep",
    )

    def solve(self, job: Job) -> Answer:
        staged = self.stages(job)
        answer = job.solve_stages(staged) if self.gas_network else solve_ignoring_gas(job, staged)
        answer = with_checkable_certificate(answer, job, staged)
        for kind, what in (("power_shedding", "sheds load"), ("curtailment", "curtails wind")):
            if answer.costs.get(kind, 0) > 1e-5 * sum(map(abs, answer.costs.values())):
                job.context.note(f"the day-ahead plan {what}, which real time pays for again")
        if self.contracts != "none":
            note_cheap_calls(answer, job)
            _note_gas_bought_in_advance(answer, job)
        for flow in job.case.flows("gas"):
            if flow.takes_from and not flow.quantity.startswith(("gas_storage.", "gas_bids.")):
                job.context.note(f"no contract pays for {flow.quantity}, so that gas is free here")
        return answer

    def stages(self, job: Job) -> Staged:
        require_terms(job.case)
        # The gas network serves its own loads in full, unless it is itself under attack.
        gas_may_fail = bool(job.uncertain & GAS_OUTAGES)
        plan = job.stage("day_ahead", _with_firm_gas_loads(job.case))
        real = job.recourse(plan, job.case if gas_may_fail else plan.case)
        plan.gas.ignore_costs()
        real.gas.ignore_costs(keep=["gas_shedding"] if gas_may_fail else [])
        real.power.ignore_costs(keep=REAL_TIME_COSTS)
        if self.unit_commitment:
            commit_day_ahead(plan, real, job)
        self.prepare(real)
        for stage in (plan, real):
            job.power.build(stage.power)
            job.gas.build(stage.gas)
            add_couplings(stage)
            if self.unit_commitment:
                add_switching_limits(stage)
        add_purchases(plan, reserves=self.contracts != "none")
        if self.contracts != "none":
            add_burn_limits(plan, real, purchases=self.contracts == "all")
        add_regulation(plan, real)
        add_p2g_sales(plan, real)
        staged = job.compile_stages(real, costless=[] if gas_may_fail else ["gas"])
        # Another's constraint might involve the flows, which the screen would not see.
        if (
            "lines.attacked" in real
            and "lines.mw_per_degree" in real
            and not job.extensions
            and not _has_foreign_components(job, real)
            and isinstance(polytope := staged.realisations, Polytope)
        ):
            screen = OutageScreen.of(real, staged, polytope)
            return replace(staged, realisations=replace(polytope, screen=screen))
        return staged

    def prepare(self, real: Stage) -> None:
        """Add to the real-time stage before its networks are built."""
        if real.is_uncertain("generators.available"):
            add_trips(real, voluntary=False)

    def example_keys(self) -> dict[str, Any]:
        return {"uncertainty": {"name": "budget", "deviation": 0.2, "per_farm": 1}}


def _note_gas_bought_in_advance(answer: Answer, job: Job) -> None:
    """Curtailing wind while buying gas looks like a mistake, but can be the cheaper hedge."""
    if not answer.quantities:
        return
    curtailed, returnable, firm = (
        answer.quantities[name].values.sum(axis=1)
        for name in (
            "wind_farms.curtailed_mw",
            "gas_contracts.reserve_down_kg",
            "gas_contracts.firm_kg",
        )
    )
    wind = job.case.over_time(job.case.table("wind_farms"), "capacity_mw").sum(axis=1)
    both = (curtailed > 0.01 * wind.max()) & (returnable > 0.01 * max(firm.max(), 1))
    if both.any():
        job.context.note(
            f"in {both.sum()} period(s) the plan curtails wind while it buys gas that it may hand "
            "back; real time may use that wind and burn less, but only if the grid can take it"
        )


def _has_foreign_components(job: Job, stage: Stage) -> bool:
    entries = job.context.registry.entries("component")
    return not all(entries[name].is_built_in for name in stage.components)


def _with_firm_gas_loads(case: Case) -> Case:
    return case.with_values("gas_loads", shed_cost_per_kg=None) if case.table("gas_loads") else case
