"""The master side of C&CG: the best plan against the realisations met so far, and a bound."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.program import Extension, columns_used, select
from iegs_framework.stages import Master, Polytope, TwoStage

from .masters import robust_master, solve_master

if TYPE_CHECKING:
    from iegs_framework.arrays import Flags, Floats
    from iegs_framework.plugin import Method
    from iegs_framework.solving import Context

SUSPECTS = 12


@dataclass(frozen=True)
class Proposal:
    point: Floats | None
    objective: float
    bound: float
    duals: Floats | None = None


class Planner:
    """One master over all the realisations."""

    def __init__(
        self, seeds: Sequence[Floats], method: Method, context: Context, per_round: int = 1
    ) -> None:
        self.critical = list(seeds)
        self._method, self._context, self._per_round = method, context, per_round

    def propose(self, problem: TwoStage, *, thorough: bool = False) -> Proposal:
        return self._solve(problem, self.critical, thorough)

    def add(self, problem: TwoStage, realisations: Sequence[Floats]) -> bool:
        """Take in the worst of these. Returns whether any was new."""
        new = [u for u in realisations if not any(np.allclose(u, known) for known in self.critical)]
        self.critical = [*self.critical, *new[: self._per_round]]
        return bool(new)

    def point_against_the_last(self, problem: TwoStage) -> Floats | None:
        """The best plan against the newest realisation alone, with its recourse."""
        master = Master(self._held(problem))
        point = problem.realised(problem.blank_point(), self.critical[-1])
        master.add_worst_of([(copy := master.add_copy(point)).cost])
        x = self._method.solve(master.build(), self._context.nested()).x
        return None if x is None else master.point(x, copy, point)

    def _held(self, problem: TwoStage) -> TwoStage:
        return problem

    def _solve(self, problem: TwoStage, realisations: Sequence[Floats], thorough: bool) -> Proposal:
        master = robust_master(self._held(problem), realisations)
        solution = solve_master(
            master.build(exclusive=thorough), self._method, self._context, thorough=thorough
        )
        if solution.x is not None:
            return Proposal(
                master.point(solution.x), solution.objective, solution.bound, solution.duals
            )
        if thorough and solution.bound < np.inf and self._has_a_culprit(problem, realisations):
            return Proposal(None, np.inf, np.inf)
        return Proposal(None, np.inf, solution.bound)

    def _has_a_culprit(self, problem: TwoStage, realisations: Sequence[Floats]) -> bool:
        """Whether one of the newest rules out every plan alone, which is far easier to prove."""
        for alone in realisations[::-1][:SUSPECTS] if len(realisations) > 1 else ():
            quick = self._solve(problem, [alone], thorough=False)
            if quick.point is None and self._solve(problem, [alone], thorough=True).bound == np.inf:
                return True
        return False


class Covering(Planner):
    """Chooses the shields apart from the rest of the plan, which keeps big-Ms out of the masters.

    A master over some realisations bounds every plan that shields none of their choices. The
    shields to try next are those that leave the lowest such bound standing.
    """

    def __init__(
        self, problem: TwoStage, polytope: Polytope, method: Method, context: Context
    ) -> None:
        super().__init__([polytope.nominal], method, context, per_round=2)
        self._polytope = polytope
        self._budget = select(problem.program, avoiding=~_marked(problem, polytope))
        self._cuts: list[tuple[Flags, float, list[Floats]]] = []
        self._met: dict[bytes, list[Floats]] = {}
        self._shields = np.zeros(len(polytope.shields), bool)
        self._alone: set[bytes] = set()

    @staticmethod
    def applies(problem: TwoStage, polytope: Polytope) -> bool:
        """Whether there are shields to choose, and they do nothing but void choices."""
        program, shields = problem.program, _marked(problem, polytope)
        others = columns_used(select(problem.plan_part, touching=shields)) & ~shields
        free = (program.lower < program.upper)[shields].any()
        return bool(free and not others.any() and not program.cost[shields].any())

    def propose(self, problem: TwoStage, *, thorough: bool = False) -> Proposal:
        tried: dict[bytes, Proposal] = {}
        while not self._context.clock.expired:
            bound = self._choose_shields()
            if bound == np.inf or (key := self._shields.tobytes()) in tried:
                break
            strongest = self._standing(self._shields)
            self.critical = self._met.setdefault(key, [])
            super().add(problem, [self._polytope.nominal] * (not self.critical and not strongest))
            for realisation in strongest[2] if strongest else ():
                super().add(problem, [realisation])
            self._met[key] = self.critical
            tried[key] = self._cut(problem, self.critical, thorough)
        else:
            return Proposal(None, np.inf, self._choose_shields())
        proposal = tried.get(self._shields.tobytes(), Proposal(None, np.inf, bound))
        self.critical = self._met.get(self._shields.tobytes(), self.critical)
        return Proposal(proposal.point, proposal.objective, bound, proposal.duals)

    def add(self, problem: TwoStage, realisations: Sequence[Floats]) -> bool:
        # Alone, each gives a cut that only a few shields can escape.
        for realisation in realisations[:3]:
            if (key := realisation.tobytes()) not in self._alone:
                self._alone.add(key)
                self._cut(problem, [realisation], thorough=False)
        added = super().add(problem, realisations)
        self._met[self._shields.tobytes()] = self.critical
        return added

    def _held(self, problem: TwoStage) -> TwoStage:
        values = self._shields.astype(float)
        return problem.bounded(self._polytope.shields, values, values)

    def _cut(self, problem: TwoStage, realisations: list[Floats], thorough: bool) -> Proposal:
        polytope, proposal = self._polytope, self._solve(problem, realisations, thorough)
        moved = np.abs(np.array(realisations) - polytope.nominal).sum(axis=0)
        if proposal.bound > -np.inf:
            self._cuts.append((abs(polytope.effect).T @ moved > 0, proposal.bound, realisations))
        return proposal

    def _standing(self, shields: Flags) -> tuple[Flags, float, list[Floats]] | None:
        """The highest cut that these shields do not escape."""
        standing = (cut for cut in self._cuts if not (cut[0] & shields).any())
        return max(standing, key=lambda cut: cut[1], default=None)

    def _bound_for(self, shields: Flags) -> float:
        return cut[1] if (cut := self._standing(shields)) else -np.inf

    def _choose_shields(self) -> float:
        """Escape the cuts from the highest down, while the budget can. Returns the bound."""
        columns = self._polytope.shields
        while (bound := self._bound_for(self._shields)) > -np.inf:
            extension = Extension()
            budget, at = self._budget, np.zeros(self._budget.size, np.intp)
            at[columns] = extension.add_columns(
                len(columns), budget.lower[columns], budget.upper[columns], integer=True
            )
            extension.include(budget, at)
            tied = bound - 1e-7 * abs(bound) if np.isfinite(bound) else bound
            higher = np.array([touched for touched, value, _ in self._cuts if value >= tied], float)
            extension.add_matrix(higher, lower=1)
            solution = self._context.solve(extension.build(), proof=True)
            if solution.x is None:
                return tied if solution.outcome == "infeasible" else -np.inf
            self._shields = solution.x > 0.5
        return bound


def _marked(problem: TwoStage, polytope: Polytope) -> Flags:
    return np.isin(np.arange(problem.program.size), polytope.shields)
