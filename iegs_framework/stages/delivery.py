"""Whether the side block can follow a plan that was made without it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from ..program import Extension, propagate, select
from .master import Master
from .plan import Plan, Scenario
from .recourse import Recourse
from .two_stage import TwoStage

if TYPE_CHECKING:
    from ..plugin import Method
    from ..solving import Context


class Delivery:
    """Two *ends* stand for all realisations: every load on the side block at its most, or least."""

    def __init__(self, problem: TwoStage, method: Method, context: Context) -> None:
        self.problem, self._method, self._context = problem, method, context
        self._own = problem.side & problem.second
        self._part = select(problem.recourse_part, touching=problem.side)
        # A column loads the side block if it takes from its rows.
        self._takes = np.asarray(self._part.matrix.sum(axis=0))[problem.interface] < 0

    def ends(self, point: Floats) -> dict[str, Floats]:
        """The ends of the range that the plan's own constraints leave to the recourse."""
        problem = self.problem
        first = np.flatnonzero(problem.first)
        limits = select(problem.core().recourse_part, touching=problem.first).fix(
            first, point[first]
        )
        limits.lower[problem.parameters], limits.upper[problem.parameters] = -np.inf, np.inf
        box = (
            propagate(limits.continuous().replace(laws=problem.core().recourse_part.laws)) or limits
        )
        ends = {"high": point.copy(), "low": point.copy()}
        low, high = box.lower[problem.interface], box.upper[problem.interface]
        ends["high"][problem.interface] = np.where(self._takes, high, low)
        ends["low"][problem.interface] = np.where(self._takes, low, high)
        return ends

    def widest(self, served: Floats) -> dict[str, Floats]:
        """Ends as near to those of the plan's range as the side block serves, or none.

        `served` is a point with its side block filled in, which will lie between them.
        """
        interface, own = self.problem.interface, self._own.copy()
        own[interface] = True
        recourse = Recourse(self.problem, self._method, self._part, own)
        places, ends = np.searchsorted(recourse.columns, interface), {}
        for name, end in self.ends(served).items():
            program, wish = recourse.at(served), end[interface]
            program.lower[places], program.upper[places] = np.sort(
                [served[interface], wish], axis=0
            )
            program.integer[places] = False
            # The squared distance spreads what is lacking; the distance itself closes what is not.
            curvature, cost = np.zeros((2, program.size))
            curvature[places], cost[places] = 1, np.sign(served[interface] - wish) - wish
            program = program.replace(
                cost=cost, hessian=sparse.csr_array(sparse.diags_array(curvature))
            )
            solution = self._method.solve(program, self._context.nested(gap=1e-9))
            if solution.x is None:
                return {}
            ends[name] = served.copy()
            ends[name][recourse.columns] = solution.x
        return ends

    def serve(self, plan: Floats, points: Sequence[Floats]) -> list[Floats] | None:
        """The plan and the points with the side block filled in, or None if it cannot follow."""
        problem = self.problem
        held = np.flatnonzero(problem.first & ~problem.side)
        side_only = select(problem.program, touching=problem.side).fix(held, plan[held])
        side_only = side_only.with_linear_cost(np.where(problem.side, side_only.cost, 0))
        master = Master(problem.with_program(side_only))
        copies = [master.add_copy(point, self._part, self._own) for point in points]
        for copy in copies:
            master.add_cost([(copy.cost, master.unit)])
        x = self._method.solve(master.build(), self._context.nested()).x
        if x is None:
            return None
        served = (master.point(x, copy, point) for copy, point in zip(copies, points, strict=True))
        return [master.point(x, around=plan), *served]

    def complete(self, plan: Plan) -> Plan | None:
        """A plan whose side block is filled in already, with that of its scenarios too."""
        recourse = Recourse(self.problem, self._method, self._part, self._own)
        scenarios = []
        for scenario in plan.scenarios:
            point = np.where(self.problem.first, np.asarray(plan.point), scenario.point)
            served = recourse.solve(point, self._context)
            if np.isinf(served.cost):
                return None
            scenarios.append(Scenario(served.point, scenario.cost, scenario.weight))
        return plan.replace(scenarios=scenarios)

    def banded(self) -> tuple[TwoStage, dict[str, Ints]]:
        """A restriction in which the plan chooses the two ends, and the side block serves them.

        Also returns, for each end, where its columns are among those of the restriction.
        """
        problem, program = self.problem, self.problem.program
        loose = problem.without(self._own)
        extension, interface = Extension(loose.program), problem.interface
        fresh = np.append(np.flatnonzero(self._own), interface)
        places = {}
        for name, sign in (("high", 1), ("low", -1)):
            places[name] = at = np.arange(program.size)
            at[fresh] = extension.add_columns(
                len(fresh), program.lower[fresh], program.upper[fresh]
            )
            extension.include(self._part, at)
            way = sign * np.where(self._takes, 1, -1)
            extension.add_rows([(at[interface], way), (interface, -way)], lower=0)
        return loose.with_program(extension.build()), places
