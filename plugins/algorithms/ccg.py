"""Column-and-constraint generation, plain and nested."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from iegs_framework import InputError
from iegs_framework.stages import Distributions, Plan, Polytope, TwoStage

from .dual_separation import DualSeparation
from .enumeration import Enumeration
from .generation import generate
from .tiers import Generating

if TYPE_CHECKING:
    from iegs_framework.arrays import Floats
    from iegs_framework.plugin import Method
    from iegs_framework.solving import Context
    from iegs_framework.stages import Realisations

# Members up to which enumerating beats the dual, for a linear recourse and for an integer one.
FEW, FEW_WITH_INTEGERS = 3000, 1_000_000


class Ccg(Generating):
    name = "ccg"
    description = "Column-and-constraint generation over whole realisations"

    separation: Literal["by_size", "enumerate", "dual"] = Field(
        "by_size",
        description="How the worst case is found: by searching and then solving the recourse for "
        "every member, or by the textbook's dual program. by_size enumerates while members are few",
    )

    def rank(self, problem: TwoStage, realisations: Realisations) -> int:
        if (
            isinstance(realisations, Distributions)
            or self._members(problem.core(), realisations) is not None
        ):
            return 60
        if self.separation == "enumerate":
            raise InputError(f"the set has more than {FEW_WITH_INTEGERS} members")
        if problem.core().has_integer_recourse:
            raise InputError("a recourse with integers has no dual")
        return 40

    def solve_core(
        self,
        problem: TwoStage,
        polytope: Polytope,
        seeds: Sequence[Floats],
        method: Method,
        context: Context,
    ) -> Plan:
        if (members := self._members(problem, polytope)) is None:
            return generate(
                problem, DualSeparation(problem, polytope, method, context), seeds, method, context
            )
        oracle = Enumeration(problem, polytope, members, method, context)
        return generate(problem, oracle, seeds, method, context, per_round=3)

    def _members(self, problem: TwoStage, polytope: Polytope) -> Floats | None:
        if self.separation == "dual":
            return None
        if self.separation == "enumerate" or problem.has_integer_recourse or len(polytope.shields):
            return polytope.members(FEW_WITH_INTEGERS)
        return polytope.members(FEW)


class NestedCcg(Generating):
    name = "nested_ccg"
    description = "C&CG whose worst case is found by an inner C&CG over the recourse's integers"

    def rank(self, problem: TwoStage, realisations: Realisations) -> int:
        return 20

    def solve_core(
        self,
        problem: TwoStage,
        polytope: Polytope,
        seeds: Sequence[Floats],
        method: Method,
        context: Context,
    ) -> Plan:
        oracle = DualSeparation(problem, polytope, method, context)
        return generate(problem, oracle, seeds, method, context, confirm=True)
