"""Whether the side block can follow a plan that was made without it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from ..arrays import Flags, Floats, Ints
from ..program import Extension, propagate, select
from .master import Master
from .plan import Plan, Scenario
from .pooling import pooled_ranges
from .proof import Proof
from .recourse import Recourse
from .two_stage import TwoStage

if TYPE_CHECKING:
    from ..solving import Context
    from ..solving.algorithm import Method

HARDEST = 8  # corners that are solved exactly


class Delivery:
    """Two *ends* stand for all realisations: every load on the side block at its most, or least."""

    def __init__(self, problem: TwoStage, method: Method, context: Context) -> None:
        self.problem = problem  # the problem, with its side block still in it
        self._method, self._context = method, context
        self._own = problem.side & problem.second
        self._part = select(problem.recourse_part, touching=problem.side)
        # A column loads the side block if it takes from its rows.
        self._takes = np.asarray(self._part.matrix.sum(axis=0))[problem.interface] < 0

    def ends(self, point: Floats, *, pooled: bool = False) -> dict[str, Floats]:
        """The ends of the range that the plan's own constraints leave to the recourse.

        With `pooled`, loads that the side block cannot tell apart, as those of units at one node,
        span only the range of their sum. One alone may then go beyond its ends.
        """
        problem = self.problem
        first = np.flatnonzero(problem.first)
        limits = select(problem.core().recourse_part, touching=problem.first).fix(
            first, point[first]
        )
        limits.lower[problem.parameters], limits.upper[problem.parameters] = -np.inf, np.inf
        # Propagation leaves a margin, but what the plan has switched off must stay at exactly 0.
        limits = limits.continuous().simplified()
        box = propagate(limits.replace(laws=problem.core().recourse_part.laws)) or limits
        ranges = np.stack([box.lower, box.upper])[:, problem.interface]
        if pooled:
            ranges = pooled_ranges(box.without_laws(), self._part, problem.interface)
        return self._ends_of(ranges, point)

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
            if solution.x is None or not program.admits(solution.x):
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

    def prove(self, ends: Mapping[str, Floats]) -> Proof | None:
        """Try to prove every load between two served ends. None if too large, or out of time.

        Only what the plan's own range reaches is needed.
        """
        loads, points = self.problem.interface, np.stack([ends["high"], ends["low"]])
        allowed = np.sort([end[loads] for end in self.ends(points[0]).values()], axis=0)
        box = np.clip(allowed, *np.sort(points[:, loads], axis=0))
        context = self._context.nested()
        return Proof._attempt(self.problem, self._part, points, box, context)

    def unserved(self, ends: Mapping[str, Floats], proof: Proof | None) -> list[Flags]:
        """Of the corners between two served ends that look hardest, those that find no state.

        Each says which columns of the interface are at their highest.
        """
        loads, point, failed = self.problem.interface, ends["high"].copy(), []
        low, high = np.sort([ends["high"][loads], ends["low"][loads]], axis=0)
        tried = [self._takes, ~self._takes]
        for corner in proof.hardest(HARDEST) if proof else self._shifts():
            if not any(np.array_equal(corner[low < high], known[low < high]) for known in tried):
                tried.append(corner)
                point[loads] = np.where(corner, high, low)
                served = self._recourse.solve(point, self._context)
                if np.isinf(served.cost) or not served.exact:
                    failed.append(corner)
        return failed

    def complete(self, plan: Plan) -> Plan | None:
        """A plan whose side block is filled in already, with that of its scenarios too.

        If it has a proof, its ends become those of the proof's box.
        """
        point, proof = np.asarray(plan.point), plan.proof
        ends = self._ends_of(proof._box, point) if proof else {}
        wanted = [*(Scenario(end, 0.0) for end in ends.values()), *plan.scenarios]
        served = []
        for scenario in wanted:
            state = self._state(np.where(self.problem.first, point, scenario.point), plan)
            if np.isinf(state.cost):
                return None
            served.append(
                replace(scenario, point=state.point, exact=scenario.exact and state.exact)
            )
        ends = {name: end.point for name, end in zip(ends, served, strict=False)}
        return plan.replace(scenarios=served[len(ends) :], ends=ends or plan.ends)

    def banded(self, corners: Sequence[Flags] = ()) -> tuple[TwoStage, dict[str, Ints]]:
        """A restriction in which the plan chooses the two ends, and the side block serves them.

        It serves these `corners` between them too. Also returns, for each end and corner, where
        its columns are among those of the restriction.
        """
        problem, program = self.problem, self.problem.program
        loose = problem.without(self._own)
        extension, interface = Extension(loose.program), problem.interface
        own, places = np.flatnonzero(self._own), {}

        def serve(name: str, loads: Ints) -> None:
            places[name] = at = np.arange(program.size)
            at[own] = extension.add_columns(len(own), program.lower[own], program.upper[own])
            at[interface], extension.integer[at[own]] = loads, program.integer[own]
            extension.include(self._part, at)

        lowest, highest = extension.add_columns(
            (2, len(interface)), program.lower[interface], program.upper[interface]
        )
        extension.add_rows([(interface, 1), (lowest, -1)], lower=0)
        extension.add_rows([(highest, 1), (interface, -1)], lower=0)
        mixed = {f"mixed{number}": corner for number, corner in enumerate(corners, start=1)}
        for name, corner in {"high": self._takes, "low": ~self._takes, **mixed}.items():
            serve(name, np.where(corner, highest, lowest))
        return loose.with_program(extension.build()), places

    @cached_property
    def _recourse(self) -> Recourse:
        return Recourse(self.problem, self._method, self._part, self._own)

    def _ends_of(self, box: Floats, point: Floats) -> dict[str, Floats]:
        ends, (low, high) = {"high": point.copy(), "low": point.copy()}, box
        ends["high"][self.problem.interface] = np.where(self._takes, high, low)
        ends["low"][self.problem.interface] = np.where(self._takes, low, high)
        return ends

    def _shifts(self) -> list[Flags]:
        """Without a better guess: the load is heavy early and light late, or swings, or reverse."""
        period = self.problem.period[self.problem.interface]
        heavy = [period <= period.max(initial=0) / 2, period % 2 == 0]
        return [self._takes == (when ^ flip) for when in heavy for flip in (False, True)]

    def _state(self, point: Floats, plan: Plan) -> Scenario:
        """A proof's own map usually gives the state at once, and without a range an end does."""
        guesses = [plan.proof._certificate.state_for(point)] if plan.proof else plan.ends.values()
        for guess in guesses:
            state = np.where(self._own, guess, point)
            if self._recourse.at(state).admits(state[self._recourse.columns]):
                return Scenario(state, 0.0)
        return self._recourse.solve(point, self._context)
