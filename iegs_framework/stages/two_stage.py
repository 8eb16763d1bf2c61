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
    """

    program: Program  # the plan and one recourse, with the parameters held at their nominal values
    role: Ints  # for each column: 0 in the plan, 1 for a parameter, and 2 in the recourse
    period: Ints  # each column's place in the horizon, or −1
    # The columns of the *side block*, which carries no cost and on which no other constraint
    # depends. It only has to be feasible, so it can be left out at first.
    side: Flags

    @property
    def first(self) -> Flags:
        """Which columns belong to the plan."""
        return np.asarray(self.role == PLAN)

    @property
    def second(self) -> Flags:
        """Which columns the recourse decides."""
        return np.asarray(self.role == RECOURSE)

    @cached_property
    def parameters(self) -> Ints:
        """The columns that a realisation gives values to, in the order of those values."""
        return np.flatnonzero(self.role == PARAMETER)

    @property
    def nominal(self) -> Floats:
        """The parameters' values if nothing deviates, such as the forecast."""
        return np.array(self.program.lower[self.parameters], float)

    @cached_property
    def plan_part(self) -> Program:
        """The program with only the constraints on the plan alone, over the same columns."""
        return select(self.program, avoiding=~self.first)

    @cached_property
    def plan_rows(self) -> Ints:
        """The rows of the program that `plan_part` has."""
        return np.flatnonzero(abs(self.program.matrix) @ ~self.first == 0)

    @cached_property
    def recourse_part(self) -> Program:
        """The program with only the constraints that involve a parameter or the recourse."""
        return select(self.program, touching=~self.first)

    @property
    def has_integer_recourse(self) -> bool:
        """Whether real time has switches, such as trips or valves."""
        return bool((self.program.integer & self.second).any())

    def blank_point(self) -> Floats:
        """A point with each column as near to 0 as its bounds allow, and nominal parameters."""
        return np.zeros(self.program.size).clip(self.program.lower, self.program.upper)

    def realised(self, point: Floats, values: Floats) -> Floats:
        """A copy of the point whose parameters have these values. Its recourse is not solved."""
        point = point.copy()
        point[self.parameters] = values
        return point

    def plan_cost(self, point: Floats) -> float:
        """What the point's plan costs, with the constant part of the objective."""
        return self.program.objective(np.where(self.first, point, 0.0))

    def recourse_cost(self, point: Floats) -> float:
        """What the point costs beyond its plan."""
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
        """The same problem with only the convex part of each law, as `Program.relaxed` has it."""
        return self if self.program.is_convex else self.with_program(self.program.relaxed())

    def without(self, columns: Flags) -> TwoStage:
        """The relaxation without these columns and their constraints, and with no side block."""
        dropped = np.flatnonzero(columns)
        program = select(self.program, avoiding=columns).fix(dropped, self.blank_point()[dropped])
        return replace(self, program=program, side=np.zeros(len(columns), bool))

    def core(self) -> TwoStage:
        """The relaxation without the side block."""
        return self.without(self.side)

    def whole(self) -> TwoStage:
        """The same problem, with its side block treated as any other."""
        return self.without(np.zeros(len(self.side), bool))

    @cached_property
    def interface(self) -> Ints:
        """The columns of the recourse that load the side block."""
        used = columns_used(select(self.program, touching=self.side))
        return np.flatnonzero(used & self.second & ~self.side)
