"""A plan, uncertain parameters and a recourse, as one program with its columns marked."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..program import Program, columns_used, select
from ..program.exclusive import pairs_of, with_switches

PLAN, PARAMETER, RECOURSE = range(3)


@dataclass(frozen=True, eq=False)
class TwoStage:
    """Least cost of the plan plus that of the recourse, which is linear, in the worst case.

    A *point* is a vector over all the columns: a plan, one realisation and its recourse.
    `side` marks a block that carries no cost and that no other constraint depends on: it only
    has to be feasible, so it can be left out at first.
    """

    program: Program
    role: Ints
    period: Ints  # each column's place in the horizon, or −1
    side: Flags

    @property
    def first(self) -> Flags:
        return np.asarray(self.role == PLAN)

    @property
    def second(self) -> Flags:
        return np.asarray(self.role == RECOURSE)

    @cached_property
    def parameters(self) -> Ints:
        return np.flatnonzero(self.role == PARAMETER)

    @property
    def nominal(self) -> Floats:
        return np.array(self.program.lower[self.parameters], float)

    @cached_property
    def plan_part(self) -> Program:
        return select(self.program, avoiding=~self.first)

    @cached_property
    def plan_rows(self) -> Ints:
        """The rows of the program that `plan_part` has."""
        return np.flatnonzero(abs(self.program.matrix) @ ~self.first == 0)

    @cached_property
    def recourse_part(self) -> Program:
        return select(self.program, touching=~self.first)

    @property
    def has_integer_recourse(self) -> bool:
        return bool((self.program.integer & self.second).any())

    def blank_point(self) -> Floats:
        return np.zeros(self.program.size).clip(self.program.lower, self.program.upper)

    def realised(self, point: Floats, values: Floats) -> Floats:
        point = point.copy()
        point[self.parameters] = values
        return point

    def plan_cost(self, point: Floats) -> float:
        return self.program.objective(np.where(self.first, point, 0.0))

    def recourse_cost(self, point: Floats) -> float:
        return float(self.program.cost @ np.where(self.first, 0.0, point))

    def with_program(self, program: Program, *, side: bool = False) -> TwoStage:
        """Another program over these columns and perhaps more, which are part of the plan."""
        more = program.size - self.program.size
        return TwoStage(
            program,
            np.append(self.role, np.full(more, PLAN)),
            np.append(self.period, np.full(more, -1)),
            np.append(self.side, np.full(more, side)),
        )

    def with_auxiliaries(self, program: Program) -> TwoStage:
        """Another program, whose added columns belong with those that they share rows with."""
        wider, size = self.with_program(program), self.program.size
        pattern = (program.matrix != 0).astype(float)
        neighbours = (pattern[:, size:].T @ pattern[:, :size]).tocoo()
        np.maximum.at(wider.role, size + neighbours.row, self.role[neighbours.col])
        np.maximum.at(wider.period, size + neighbours.row, self.period[neighbours.col])
        return wider

    def bounded(self, columns: Ints, lower: Floats, upper: Floats) -> TwoStage:
        """The restriction in which these columns have these bounds."""
        program = self.program.replace(
            lower=self.program.lower.copy(), upper=self.program.upper.copy()
        )
        program.lower[columns], program.upper[columns] = lower, upper
        return replace(self, program=program)

    def switched(self) -> TwoStage:
        """The same problem, with a binary for each of the recourse's `Exclusive` pairs, if any."""
        pairs = pairs_of(self.program)
        if not len(pairs := pairs[self.second[pairs[:, 0]]]):
            return self
        return self.with_auxiliaries(with_switches(self.program, pairs))

    def relaxed(self) -> TwoStage:
        return self if self.program.is_convex else self.with_program(self.program.relaxed())

    def without(self, columns: Flags) -> TwoStage:
        """The relaxation without these columns and their constraints, and with no side block."""
        dropped = np.flatnonzero(columns)
        program = select(self.program, avoiding=columns).fix(dropped, self.blank_point()[dropped])
        return replace(self, program=program, side=np.zeros(len(columns), bool))

    def core(self) -> TwoStage:
        return self.without(self.side)

    def whole(self) -> TwoStage:
        """The same problem, with its side block treated as any other."""
        return self.without(np.zeros(len(self.side), bool))

    @cached_property
    def interface(self) -> Ints:
        """The columns of the recourse that load the side block."""
        used = columns_used(select(self.program, touching=self.side))
        return np.flatnonzero(used & self.second & ~self.side)
