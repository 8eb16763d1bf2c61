"""One relaxation of many designs, which proposes the next to try and bounds the rest."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Ints
from ...modelling import Stage
from ...modelling.attaching import recording_components
from ...program import Extension, Law, Outcome, Program, Solution, propagate
from ...program.classes import ProgramClass
from ..algorithm import Method
from ..ranges import extremes
from .choices import Candidate, Design, Rule
from .trials import Operator

# Ranges are narrowed in so many rounds, for up to so many flows, for so long.
NARROWINGS, MOST_NARROWED, NARROWING_S = 3, 400, 20.0
# Integers that envelopes add, such as for directions of flow. Up to the first count they are always
# kept whole, and up to the second for half of the time.
FEW_SWITCHES, MANY_SWITCHES = 100, 400
# Solvers tell costs apart down to this share of a typical one. Beside a prohibitive cost, that may
# be more than a whole design costs.
RESOLUTION = 1e-6


class Proposal(NamedTuple):
    """A design, if one was found, and a bound on all that were asked for."""

    design: Design | None
    bound: float


class Screen:
    """It covers the designs that hold all of `fixed`, any of `undecided`, and nothing else."""

    def __init__(self, operator: Operator, fixed: Design, undecided: Sequence[Candidate]) -> None:
        self._operator, self._choices = operator, operator.choices
        self._fixed, self._undecided = fixed, undecided
        self._context = replace(operator.job.context.nested(), _notes=[])
        self._columns = np.arange(len(undecided))
        self.promise: dict[Candidate, float] = {}  # the share of each that would best be built
        self.floor = -math.inf  # a bound that needs no branching
        exact = self._all_days()
        self._program, self._is_priced = self._tightened(exact), True
        self._size, self._spent_s = exact.size, {"loose": 0.0, "whole": 0.0}
        if self._program is not None and any(day.weight for day in operator.days):
            # A cost that only nonlinear constraints hold up has no lower limit without them.
            root = self._context.solve(self._program.continuous(), proof=True)
            self._is_priced = root.x is not None or root.outcome is Outcome.INFEASIBLE
            self.floor = self._sure(root.bound, self._program) if root.x is not None else -math.inf
            self.promise = dict(zip(undecided, [] if root.x is None else root.x, strict=False))
        if self._program is not None and not self._is_priced:
            building = np.zeros(self._program.size)
            building[self._columns] = self._program.cost[self._columns]
            self._program = self._program.with_linear_cost(building)

    def propose(self, tried: Collection[Design], cutoff: float, seconds: float) -> Proposal:
        """The cheapest that was not tried and may cost less than `cutoff`."""
        if self._program is None:
            return Proposal(None, math.inf)
        switches, started = self._program.integer[self._size :].sum(), self._context.clock.elapsed
        way = min(self._spent_s, key=self._spent_s.__getitem__)
        extension = Extension(
            self._loosened(self._program, way == "loose" or switches > MANY_SWITCHES)
        )
        for rule in (*self._choices.rules, *map(self._excluding, tried)):
            weights = np.array([rule.weights.get(one, 0.0) for one in self._undecided])
            room = rule.most - sum(rule.weights.get(one, 0.0) for one in self._fixed)
            size = np.abs(weights).max() or 1.0
            extension.add_matrix(sparse.csr_array([weights / size]), upper=room / size)
        found, bound = self._solve(extension.build(), cutoff, seconds)
        self._spent_s[way] += self._context.clock.elapsed - started
        if found.x is None:
            return Proposal(None, bound)
        chosen = (one for one, x in zip(self._undecided, found.x, strict=False) if x > 0.5)
        return Proposal(self._fixed.union(chosen), bound)

    def bound(self, design: Design, cutoff: float, seconds: float) -> float:
        """For one design. It need not be raised above `cutoff`."""
        if self._program is None:
            return math.inf
        values = np.array([float(one in design) for one in self._undecided])
        program = self._loosened(self._program, True).fix(self._columns, values)
        # Branching over cones takes longer than the trial that it could save.
        return self._solve(program.continuous() if program.cones else program, cutoff, seconds)[1]

    def covers(self, design: Design) -> bool:
        return design.difference(self._undecided) == self._fixed

    def _loosened(self, program: Program, wanted: bool) -> Program:
        if not wanted or program.integer[self._size :].sum() <= FEW_SWITCHES:
            return program
        return program.replace(integer=program.integer & (np.arange(program.size) < self._size))

    def _excluding(self, design: Design) -> Rule:
        weights = {one: 1.0 if one in design else -1.0 for one in self._undecided}
        return Rule(weights, len(design - self._fixed) - 1)

    def _solve(self, program: Program, cutoff: float, seconds: float) -> tuple[Solution, float]:
        cut = self._is_priced and math.isfinite(cutoff) and not program.hessian.count_nonzero()
        size = np.abs(program.cost).max()
        if cut and program.integer.any() and 0 < 100 * RESOLUTION * size < max(abs(cutoff), 1):
            extension, row = Extension(program), sparse.csr_array([program.cost / size])
            extension.add_matrix(row, upper=(cutoff - program.offset) / size)
            program = extension.build()
        else:
            cutoff = math.inf
        context = self._context.nested(gap=self._context.limits.gap / 4)
        with context.limited_to(seconds):
            if program.kind is ProgramClass.MIQP:  # Solvers are slow with these, unless helped.
                found = context.registry.create(Method, "auto").solve(program, context)  # type: ignore[type-abstract]
            else:
                found = context.solve(program, proof=True)
        if found.outcome is Outcome.INFEASIBLE:
            return found, cutoff
        return found, min(
            self._sure(found.bound, program), cutoff
        ) if self._is_priced else -math.inf

    def _sure(self, bound: float, program: Program) -> float:
        """A solver's bound, less what it cannot resolve if that matters to the gap."""
        blur = RESOLUTION * program.cost_scale
        return bound - blur if blur > self._context.limits.gap / 4 * max(abs(bound), 1) else bound

    def _all_days(self) -> Program:
        """The first columns say what is built, and all days share them."""
        operator, whole = self._operator, Extension()
        costs = [self._choices.cost[one] for one in self._undecided]
        whole.add_columns(len(costs), 0, 1, costs, integer=True)
        offset, hessians = self._choices.cost_of(self._fixed), []
        case = operator.case_with(self._fixed.union(self._undecided))
        for day in operator.days:
            job = replace(operator.job, case=day.of(case), context=self._context, user_costs=set())
            with recording_components():
                operator.compose(stage := self._with_decisions(job.stage()), job)
                [compiled] = job._compile(stage)
            part = compiled.program
            at = whole.add_columns(part.size, part.lower, part.upper, day.weight * part.cost)
            whole.integer[at] = part.integer
            whole.include(part.replace(tags={}), at)
            own = [compiled.column(f"{table}.built", id) for table, id in self._undecided]
            whole.add_rows([(self._columns, 1), (at[own], -1)], 0, 0)
            whole.integer[at[own]] = False
            offset += day.weight * part.offset
            hessians.append(day.weight * part.hessian)
        hessian = sparse.block_diag([sparse.csr_array((len(costs),) * 2), *hessians], "csr")
        hessian.eliminate_zeros()
        return whole.build().replace(hessian=sparse.csr_array(hessian), offset=offset)

    def _with_decisions(self, stage: Stage) -> Stage:
        """To the models, equipment that is not built is out. But a pipe is then also empty."""
        said = stage._declarations
        for table, ids in self._choices.by_table(set(self._undecided)).items():
            built = stage.decision(f"{table}.built", ids, 0, 1, integer=True)
            said.built[table] = dict(built.items())
        said.uncertain = {f"{table}.available" for table in said.built if table != "pipes"}
        return stage

    def _tightened(self, program: Program) -> Program | None:
        """With each law's envelope over ranges that hold for every design; None if none can run."""
        context, box = self._context, propagate(program)
        flows = _flows_to_narrow(program)
        with context.limited_to(min(NARROWING_S, context.clock.seconds_left / 5)):
            for _ in range(NARROWINGS if 0 < len(flows) <= MOST_NARROWED else 0):
                if box is not None:
                    linear = _outlined(box).continuous().replace(cones=None)
                    box = extremes(box, linear, flows, context)
                box = box and propagate(box)
        if box is None:
            return None
        # Ranges that are barely open, as beside a fixed value, only trouble a solver.
        outlined = _outlined(box)
        lower, upper = outlined.lower.copy(), outlined.upper.copy()
        lower[: program.size], upper[: program.size] = program.lower, program.upper
        return outlined.replace(lower=lower, upper=upper)


def _outlined(program: Program) -> Program:
    extension = Extension(program.relaxed())
    for law in program.laws:
        bounded = np.isfinite((program.upper - program.lower)[law.columns]).all(axis=1)
        if bounded.any():
            law.where(np.flatnonzero(bounded)).outline(extension, None)
    return extension.build()


def _flows_to_narrow(program: Program) -> Ints:
    """The first variable of each law that has no convex part, and so rests wholly on ranges."""
    own = [law.columns[:, 0] for law in program.laws if type(law).relax is Law.relax]
    return np.unique(np.concatenate([np.zeros(0, np.intp), *own]))
