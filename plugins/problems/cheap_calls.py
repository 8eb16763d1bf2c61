"""The note on a result whose cost rests on reserve gas that is cheaper than firm gas."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .couplings import SECONDS_PER_HOUR

if TYPE_CHECKING:
    from iegs_framework import Case
    from iegs_framework.arrays import Floats
    from iegs_framework.solving import Answer, Job

NOTICEABLE = 1e-3  # of all costs


def note_cheap_calls(answer: Answer, job: Job, markets: Answer | None = None) -> None:
    """Say what real time saves by calling gas below the firm price, or returning it above.

    That price is the contract's, unless `markets` have set one.
    """
    contracts = job.case.table("gas_contracts")
    if not answer.quantities or not contracts:
        return
    firm, called, returned = (
        job.case.by_period(contracts, f"{name}_per_kg") for name in ("firm", "called", "returned")
    )
    if markets and (cleared := markets.quantities.get("gas_contracts.firm_price_per_kg")):
        firm = cleared.values
    saved = np.zeros(2)
    for scenario in answer.details["scenarios"]:
        kg = scenario["weight"] * _called_kg(answer, job.case, scenario["name"])
        saved[0] += ((firm - called).clip(min=0) * kg.clip(min=0)).sum()
        saved[1] += ((firm - returned).clip(max=0) * kg.clip(max=0)).sum()
    least = NOTICEABLE * sum(map(abs, answer.costs.values()))
    if saved[0] > least:
        how = "cheaper than firm gas" if called.any() else "free"
        job.context.note(
            f"reserve gas is {how} when it is called, and this result relies on that: at the firm "
            f"price it would cost {saved[0]:,.0f} more. gas_contracts.called_per_kg sets its price"
        )
    if saved[1] > least:
        job.context.note(
            "gas_contracts.returned_per_kg refunds more than firm gas costs, and this result "
            f"relies on that: it earns {saved[1]:,.0f} by handing gas back"
        )


def _called_kg(answer: Answer, case: Case, scenario: str) -> Floats:
    """By period and contract: the burn beyond the plan's, less what was bought in real time."""
    units, contracts = case.table("generators"), case.table("gas_contracts")

    def table(name: str, columns: int) -> Floats:
        found = answer.quantities.get(name)
        return found.values if found else np.zeros((len(case.periods), columns))

    burnt, unburnt, planned = (
        table(name, len(units))
        for name in (
            f"{scenario}/generators.fuel_kg_s",
            f"{scenario}/generators.unburnt_kg_s",
            "generators.fuel_kg_s",
        )
    )
    up, down = (
        table(f"{scenario}/gas_contracts.realtime_{way}_kg", len(contracts))
        for way in ("up", "down")
    )
    member = np.equal.outer(units["contract"], np.array(contracts.ids, object)).astype(float)
    seconds = SECONDS_PER_HOUR * case.settings.period_hours
    return np.asarray(seconds * (burnt + unburnt - planned) @ member - up + down)
