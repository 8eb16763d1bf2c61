"""The worst case of a plan, by solving its recourse for the members of the set."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from iegs_framework.stages import Delivery, Plan, Polytope, Proof, Recourse, Scenario, TwoStage

from ..warm_recourse import Estimator
from .member_costs import Batch, estimate
from .separation import Separation

if TYPE_CHECKING:
    from iegs_framework.arrays import Flags, Floats, Ints
    from iegs_framework.plugin import Method
    from iegs_framework.solving import Context

SEARCH_FIRST_ABOVE = 60  # members
NEIGHBOURS = 400
KEPT = 5
POOLED = 15  # runners-up of each search, which may be the worst under another plan
ENOUGH = 3  # scenarios that would change the plan


@dataclass
class _Round:
    """What is known of the members under one plan."""

    point: Floats
    quick: Recourse
    ceilings: Floats  # upper bounds on the members' costs; NaN where there is none yet
    scores: dict[int, float] = field(default_factory=dict)  # rough costs, which guide the search
    exact: dict[int, Scenario] = field(default_factory=dict)
    ends: dict[str, Floats] = field(default_factory=dict)  # of the range that `quick` keeps to
    proof: Proof | None = None

    @property
    def worst(self) -> float:
        return max((scenario.cost for scenario in self.exact.values()), default=-np.inf)


class Enumeration:
    """Searches near past worst cases first, and goes through every member only to prove.

    Most members need only some recourse that is cheaper than the worst. With `banded`, that one
    is sought without the side block, within a range that the side block is known to serve.
    """

    def __init__(
        self,
        problem: TwoStage,
        polytope: Polytope,
        members: Floats,
        method: Method,
        context: Context,
        *,
        banded: bool = False,
        certifying: bool = True,
        proving: bool = True,
    ) -> None:
        self._problem, self._polytope, self._members = problem, polytope, members
        self._method, self._context, self._banded, self._proving = method, context, banded, proving
        self._recourse, self._certifying = Recourse(problem, method), certifying
        self._sizes = np.count_nonzero(members, axis=1)
        self.pool: list[int] = []

    def __call__(self, point: Floats, allowed: float) -> Separation:
        """`allowed` is the recourse cost above which a scenario is worth returning unproven."""
        known = _Round(point, self._recourse, np.full(len(self._members), np.nan))
        if len(shields := self._polytope.shields):
            known.ceilings[self._members[:, point[shields] > 0.5].any(axis=1)] = -np.inf
        if self._banded:
            self._find_band(known)
        if np.isnan(known.ceilings).sum() > SEARCH_FIRST_ABOVE:
            self._search(known, allowed)
        few = np.isnan(known.ceilings).sum() <= SEARCH_FIRST_ABOVE
        if known.worst <= allowed and self._proving and not few:
            self._context.report(f"proving the worst case over {len(self._members)} outcomes")
        if few or (known.worst <= allowed and self._proving):
            if known.ends:
                self._secure_band(known)
            self._estimate(known, np.flatnonzero(np.isnan(known.ceilings)), known.worst)
            self._settle(known, allowed)
        order = sorted(known.exact, key=lambda member: -known.exact[member].cost)
        self.pool = list(dict.fromkeys([*order[:KEPT], *self.pool]))
        examined = ~np.isnan(known.ceilings)
        examined[list(known.scores)] = True
        return Separation(
            [known.exact[member] for member in order],
            bool((known.ceilings <= known.worst).all()),
            int(examined[self._sizes > 0].sum()),
            int(np.count_nonzero(self._sizes)),
            known.ends,
            known.proof,
        )

    @cached_property
    def _delivery(self) -> Delivery:
        return Delivery(self._problem, self._method, self._context)

    def _find_band(self, known: _Round) -> None:
        calm = self._solve(known, int(self._sizes.argmin()))
        if calm.cost < np.inf and calm.exact:
            self._keep_to(known, self._delivery.widest(calm.point))

    def _secure_band(self, known: _Round) -> None:
        """Prove a band. Failing that, one whose hardest corners are served, or else none."""
        delivery = self._delivery
        proof = attempt = delivery.prove(known.ends)
        if self._certifying and proof and proof.is_possible:
            proof = proof.narrowed(self._context)
        usable = self._certifying and proof and proof.holds
        if usable and (proven := delivery.complete(Plan(known.point, proof=proof))):
            self._keep_to(known, dict(proven.ends), proof)
        elif delivery.unserved(known.ends, attempt):
            self._keep_to(known, {})

    def _keep_to(self, known: _Round, ends: dict[str, Floats], proof: Proof | None = None) -> None:
        known.ends, known.proof, known.quick = ends, proof, self._recourse
        if ends:
            problem = self._problem
            loads = np.sort([end[problem.interface] for end in ends.values()], axis=0)
            known.quick = Recourse(problem.core().bounded(problem.interface, *loads), self._method)

    def _search(self, known: _Round, allowed: float) -> None:
        """Try past worst cases; then grow a member greedily, and climb by changing two choices."""
        estimator = Estimator(known.quick, self._context)
        untried = np.isnan(known.ceilings)

        def best_of(members: Ints, most: int) -> int:
            for member in members.tolist():
                if member not in known.scores and not self._context.clock.expired:
                    known.scores[member] = estimator.relaxed(self._point(known, member))
            order = sorted(members.tolist(), key=lambda m: -known.scores.get(m, -np.inf))
            for member in [m for m in order[:most] if m not in known.exact]:
                if known.scores.get(member, -np.inf) > min(known.worst, allowed):
                    self._solve(known, member)
            return order[0] if order else 0

        best_of(np.array([member for member in self.pool if untried[member]], np.intp), ENOUGH)
        if known.worst > allowed:
            return
        best = int(self._sizes.argmin())
        while len(step := self._near(best, 1, untried & (self._sizes > self._sizes[best]))):
            best = best_of(step, 0)
        best_of(np.array([*known.scores], np.intp), ENOUGH)
        climbed = set()
        while known.exact and known.worst <= allowed:
            if (best := max(known.exact, key=lambda member: known.exact[member].cost)) in climbed:
                break
            climbed.add(best)
            best_of(self._near(best, 2, untried), ENOUGH)
        self.pool += sorted(known.scores, key=lambda member: -known.scores[member])[:POOLED]

    def _near(self, member: int, distance: int, among: Flags) -> Ints:
        apart = np.count_nonzero(self._members != self._members[member], axis=1)
        return np.flatnonzero(among & (apart <= distance))[:NEIGHBOURS]

    def _point(self, known: _Round, member: int) -> Floats:
        return self._problem.realised(known.point, self._polytope.values(self._members[member]))

    def _estimate(self, known: _Round, members: Ints, floor: float) -> None:
        context, polytope = self._context, self._polytope
        groups: list[tuple[Floats | None, Ints]]
        if polytope.screen is None:
            groups = [(None, np.array([member])) for member in members]
        else:
            groups = [
                (root, members[own]) for root, own in polytope.screen.groups(self._members[members])
            ]
        shares = context.executor.workers if len(members) > NEIGHBOURS else 1
        pieces = [groups[k::shares] for k in range(shares) if groups[k::shares]]
        batches = [
            Batch(
                known.quick,
                self._problem.realised(known.point, polytope.nominal),
                self._problem.parameters,
                polytope,
                [(root, self._members[own]) for root, own in piece],
                floor,
            )
            for piece in pieces
        ]
        if shares > 1:
            results = context.map(estimate, batches)
        else:
            results = [estimate(batch, context.nested()) for batch in batches]
        for piece, ceilings in zip(pieces, results, strict=True):
            known.ceilings[np.concatenate([own for _, own in piece])] = ceilings

    def _settle(self, known: _Round, allowed: float) -> None:
        """Solve exactly, from the highest ceiling down, while one may hide a worse case."""
        for member in np.argsort(-np.nan_to_num(known.ceilings, nan=-np.inf)).tolist():
            enough = sum(s.cost > allowed for s in known.exact.values()) >= ENOUGH
            if not known.ceilings[member] > min(known.worst, allowed) or enough:
                return
            if self._context.clock.expired:
                return
            if member not in known.exact:
                self._solve(known, member)

    def _solve(self, known: _Round, member: int) -> Scenario:
        scenario = self._recourse.solve(self._point(known, member), self._context)
        if scenario.cost < np.inf or not self._context.clock.expired:
            known.exact[member], known.ceilings[member] = scenario, scenario.cost
        return scenario
