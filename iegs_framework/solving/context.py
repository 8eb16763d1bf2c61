"""What a method may use while it solves: solvers, limits and a line to the user."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from ..arrays import Floats
from ..errors import InputError
from ..limits import Limits, relative_gap
from ..plugin import ProgramClass, Registry, Solver
from ..program import Program, Solution
from .clock import Clock


@dataclass(frozen=True)
class Request:
    """What a solver is told beside the program."""

    clock: Clock = field(default_factory=Clock)
    gap: float = 1e-6  # at which a branching solver may stop
    start: Floats | None = None
    good_enough: float = -math.inf  # a cost at which a feasible point need not be improved


@dataclass(frozen=True)
class Progress:
    """A step of the work, with the best cost and bound at that time."""

    seconds: float
    step: str
    objective: float | None
    lower_bound: float | None


@dataclass
class Context:
    registry: Registry
    limits: Limits = field(default_factory=Limits)
    preferred: Solver | None = None
    listener: Callable[[Progress], None] | None = None
    clock: Clock = field(default_factory=Clock)
    history: list[Progress] = field(default_factory=list)
    solver_calls: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def solve(
        self,
        program: Program,
        *,
        proof: bool = False,
        local: bool = False,
        seconds: float | None = None,
        **request: Any,
    ) -> Solution:
        """Solve with a capable solver; with `proof`, one whose bounds are valid.

        With `local`, a local solver comes before a global one. Other keywords are fields of
        `Request`.
        """
        solver = self._engage(program, proof, local)
        request.setdefault("gap", self.limits.gap)
        return solver.solve(program, Request(self.clock.within(seconds), **request))

    def solve_for_costs(self, program: Program, costs: Iterable[Floats]) -> Iterator[Solution]:
        """Prove the least value of each of many linear costs over one program."""
        program = program.with_linear_cost(program.cost)
        solver = self._engage(program, proof=True)
        return solver.solve_for_costs(program, iter(costs), Request(self.clock))

    def solvers_for(self, kind: ProgramClass, *, proof: bool = False) -> list[Solver]:
        """The available solvers that take this class: the study's own, then the best first."""
        classes: list[Any] = [entry.plugin for entry in self.registry.entries("solver").values()]
        able = [s for s in classes if kind in s.takes and s.proves >= proof and s.volunteers()]
        solvers = [solver() for solver in sorted(able, key=lambda solver: -solver.takes[kind])]
        if (own := self.preferred) and kind in own.takes and own.proves >= proof:
            return [own, *(solver for solver in solvers if solver.name != own.name)]
        return solvers

    @contextmanager
    def limited_to(self, seconds: float | None) -> Iterator[None]:
        """Within the block, the clock runs out after this long at the latest."""
        outer, self.clock = self.clock, self.clock.within(seconds)
        try:
            yield
        finally:
            self.clock = outer

    def closes(self, objective: float, bound: float) -> bool:
        """Whether this cost is within the requested gap of this bound."""
        return math.isfinite(objective) and relative_gap(objective, bound) <= self.limits.gap

    def report(self, step: str, objective: float = math.inf, bound: float = -math.inf) -> None:
        """Tell the user what comes next or was just done. The result keeps these steps."""
        known = (value if math.isfinite(value) else None for value in (objective, bound))
        self.history.append(Progress(self.clock.elapsed, step, *known))
        if self.listener:
            self.listener(self.history[-1])

    def note(self, message: str) -> None:
        """Put something in the result that its reader should know."""
        if message not in self.notes:
            self.notes.append(message)

    def _engage(self, program: Program, proof: bool, local: bool = False) -> Solver:
        solvers = self.solvers_for(program.kind, proof=proof)
        if local and not program.is_convex:
            solvers.sort(key=lambda solver: solver.proves)
        if not solvers:
            raise InputError(f"no available solver takes a program of class {program.kind}")
        self.solver_calls[solvers[0].name] = self.solver_calls.get(solvers[0].name, 0) + 1
        return solvers[0]
