"""Expansion planning."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from iegs_framework import Case, InputError
from iegs_framework.plugin import Problem

from .opgf import add_networks

if TYPE_CHECKING:
    from iegs_framework.solving import Answer, Job


class Expansion(Problem):
    name = "expansion"
    description = "Which candidates to build, at the least cost of building and of operation"
    rolls = False

    operation_weight: float | None = Field(
        None,
        ge=0,
        description="How many times the cost of operation counts; by default as the case says, "
        "or else once",
    )
    day_weights: list[Annotated[float, Field(ge=0)]] = Field(
        [1.0],
        min_length=1,
        description="A weight for each typical day. The horizon is split into so many equal "
        "days, each run by itself, and each day's cost counts so many times",
    )
    budget: float | None = Field(None, ge=0, description="The most that building may cost")

    def solve(self, job: Job) -> Answer:
        _require_no_free_gas(job)
        given = self.operation_weight, job.case.settings.operation_weight, 1.0
        weight = next(weight for weight in given if weight is not None)
        if not weight:
            job.context.note("the weight of operation is 0, so only the cost of building counts")
        weights = [weight * own for own in self.day_weights]
        if not all(weights) and _may_shed(job.case):
            job.context.note(
                "where operation has no weight, loads with a price for shedding may be shed for "
                "nothing; leave that price blank if they must be served"
            )
        return job.expand(add_networks, weights, self.budget)


def _may_shed(case: Case) -> bool:
    prices = ("loads", "shed_cost_per_mwh"), ("gas_loads", "shed_cost_per_kg")
    return any(np.isfinite(case.by_period(case.table(name), own)).any() for name, own in prices)


def _require_no_free_gas(job: Job) -> None:
    pipes, nodes = (job.case.table(name, everything=True) for name in ("pipes", "gas_nodes"))
    starts_full = any(node.p_initial_bar for node in nodes)
    is_new = any(getattr(pipe, "candidate", False) and pipe.in_service for pipe in pipes)
    if is_new and starts_full and not getattr(job.gas, "refill", True):
        raise InputError(
            "with gas.refill = false, a new pipe would start full of gas that nobody paid for; "
            "set it to true, or leave p_initial_bar blank"
        )
