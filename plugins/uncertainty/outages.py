"""Attacks on lines and other elements, some of which the plan may defend."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import Field
from scipy import sparse

from iegs_framework import Case, InputError
from iegs_framework.plugin import Uncertainty, suggestion
from iegs_framework.program import Extension
from iegs_framework.stages import Deviations

if TYPE_CHECKING:
    from iegs_framework.modelling import Stage

TABLES = ("lines", "generators", "pipes", "compressors", "wells")
WHOLE = 1 + 1e-12  # of a budget; more than 1, as 0.1 + 0.2 is more than 0.3
Candidates = bool | list[str]


class LineOutages(Uncertainty):
    name = "line_outages"
    description = "An attack takes elements out for the whole horizon, unless they are defended"

    attack: float = Field(
        ge=0,
        description="How much may be attacked. Each element uses its attack_cost, so by default "
        "this counts elements",
    )
    defend: float = Field(
        0,
        ge=0,
        description="How much may be made safe from attack. Each element uses its defence_cost, "
        "by default 1",
    )
    lines: Candidates = Field(
        True,
        description="The lines that may be attacked: true for all, false for none, or a list of "
        "ids",
    )
    generators: Candidates = Field(
        False, description="The generators that may be attacked, as for lines"
    )
    pipes: Candidates = Field(False, description="The pipes that may be attacked, as for lines")
    compressors: Candidates = Field(
        False, description="The compressors that may be attacked, as for lines"
    )
    wells: Candidates = Field(False, description="The wells that may be attacked, as for lines")

    @classmethod
    def example(cls) -> Self:
        return cls(attack=1, defend=1)

    def affects(self, case: Case) -> set[str]:
        tables = {table for table, _ in self._candidates(case)}
        return {f"{table}.{what}" for table in tables for what in ("attacked", "available")}

    def prepare(self, plan: Stage, recourse: Stage) -> None:
        """An element is available unless it is attacked and not defended."""
        candidates, spent = self._candidates(plan.case), []
        for table in dict.fromkeys(table for table, _ in candidates):
            ids = plan.case.table(table).ids
            defended = plan.decision(f"{table}.defended", ids, 0, 0, integer=True)
            for row in (row for own, row in candidates if own == table):
                if (share := _share(row.defence_cost, self.defend)) <= WHOLE:
                    defended[row.id].setub(1)
                    spent.append(share * defended[row.id])
            attacked = recourse.parameter(f"{table}.attacked", ids, 0)
            available = recourse.variable(f"{table}.available", ids, 0, 1)
            for id, t in available:
                for name, relation in (
                    ("unless_attacked", available[id, t] >= 1 - attacked[id, t]),
                    ("if_defended", available[id, t] >= defended[id]),
                    ("otherwise_not", available[id, t] <= 1 - attacked[id, t] + defended[id]),
                ):
                    recourse.constrain(f"{table}.available_{name}", id, t, relation)
        if spent:
            plan.constrain("defence.budget", "all", plan.periods[0], sum(spent) <= WHOLE)

    def build(self, case: Case) -> Deviations:
        candidates, periods = self._candidates(case), len(case.periods)
        choices = Extension()
        # As shares of the budget, so that a solver's tolerance means the same in any currency.
        shares = np.array([_share(row.attack_cost, self.attack) for _, row in candidates])
        choices.add_columns(len(candidates), 0, shares <= WHOLE, integer=True)
        choices.add_matrix(np.where(shares <= WHOLE, shares, 0)[None], upper=WHOLE)
        effects = {}
        for table in dict.fromkeys(table for table, _ in candidates):
            hit = [
                [(own, row.id) == (table, id) for own, row in candidates]
                for id in case.table(table).ids
            ]
            effects[f"{table}.attacked"] = sparse.csr_array(
                np.tile(hit, (periods, 1)).astype(float)
            )
        shields = [(f"{table}.defended", row.id) for table, row in candidates]
        return Deviations(choices.build(), effects, shields)

    def _candidates(self, case: Case) -> list[tuple[str, Any]]:
        candidates, faults = [], []
        for table in TABLES:
            chosen, known = getattr(self, table), case.table(table, everything=True).ids
            ids = chosen if isinstance(chosen, list) else known * chosen
            faults += [
                f"uncertainty.{table}: '{id}' is not in {table}{suggestion(id, known)}"
                for id in ids
                if id not in known
            ]
            candidates += [(table, row) for row in case.table(table) if row.id in ids]
        if faults:
            raise InputError(*faults)
        return candidates


def _share(cost: float, budget: float) -> float:
    return cost / budget if budget else np.inf
