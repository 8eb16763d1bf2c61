"""What a method may use while it solves: solvers, limits and a line to the user."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from itertools import chain
from typing import Any, NamedTuple, TypeVar

from ..arrays import Floats
from ..executors import Executor
from ..limits import Limits, relative_gap
from ..program import Basis, Program, Solution
from ..program.classes import ProgramClass
from ..registry import Registry
from .clock import Clock
from .relay import Relay
from .solver import Solver

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Request:
    """What a solver is told beside the program."""

    clock: Clock = field(default_factory=Clock)  # when to stop and return what has been reached
    gap: float = 1e-6  # the relative gap at which a branching solver may stop
    start: Floats | None = None  # a point to start from, which need not be feasible
    good_enough: float = -math.inf  # a cost at which a feasible point need not be improved
    patience_s: float = 0.0  # how long a local solver should still try to converge after that
    basis: Basis | None = None  # that of a similar program, from which a simplex solver may start
    waypoint: Any = None  # what the same solver left for this program without its last rows
    # Whether an unfinished point is all that is needed. A solver may then return it as approximate.
    will_do: Callable[[Floats], bool] | None = None


@dataclass(frozen=True)
class Progress:
    """A step of the work, with the best cost and bound at that time."""

    seconds: float  # since the run began
    step: str  # what comes next or was just done, in words
    objective: float | None  # the cost of the best schedule so far, if there is one
    lower_bound: float | None  # the best proven bound so far, if there is one


class Log(NamedTuple):
    steps: list[Progress]
    notes: list[str]
    algorithms: list[str]
    solver_calls: dict[str, int]


@dataclass
class Context:
    """What a method or algorithm solves with: the solvers, the limits, and a line to the user."""

    registry: Registry  # the plugins, among which solvers are chosen
    # The `gap` to reach. For time, ask `clock`.
    limits: Limits = field(default_factory=Limits)
    preferred: Solver | None = None  # the study's own solver, which is tried first where it can be
    _: KW_ONLY
    _listener: Callable[[Progress], None] | None = None
    clock: Clock = field(default_factory=Clock)  # runs out at the time limit, or on Ctrl-C
    _history: list[Progress] = field(default_factory=list)
    _solver_calls: dict[str, int] = field(default_factory=dict)
    _algorithms: dict[str, None] = field(default_factory=dict)
    _notes: list[str] = field(default_factory=list)
    # The study's workers; `map` is the usual way to use them.
    executor: Executor = field(default_factory=Executor)
    start: Floats | None = None  # a solution of a similar program, from which a method may start
    # If false, a method should stop at its first exact point, whatever the gap.
    thorough: bool = True
    # If true, a method should converge fully, as the duals are the point of the solve.
    wants_duals: bool = False
    # False while solving a restriction, whose bounds are not the problem's and are not shown.
    wants_bound: bool = True
    # False while solving a relaxation, whose costs are not the problem's and are not shown.
    shows_cost: bool = True
    # The cost of a plan that is known from elsewhere: a bound near it is enough.
    target: float = math.inf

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
        `Request`. Bounds and verdicts are checked, and if a solver fails, the next is tried.
        """
        relay = Relay(program, self._in_order(program, proof, local), self)
        request.setdefault("gap", self.limits.gap)
        return relay.solve(program, Request(self.clock.within(seconds), **request))

    def open(self, program: Program, *, local: bool = False) -> Callable[..., Solution]:
        """A quick `solve` for many variants that differ only in linear cost and column bounds.

        Unless `local`, the solver is one whose bounds are valid.
        """
        solvers = self._in_order(program, not local, local, by_shape=local)
        solve = Relay(program, solvers, self, warm=True).solve
        return lambda variant, **request: solve(variant, Request(self.clock, **request))

    def nested(self, *, gap: float | None = None, thorough: bool = False) -> Context:
        """A context for one step of a larger algorithm, whose own steps are not reported."""
        limits = Limits(gap=self.limits.gap if gap is None else gap)
        return replace(
            self, limits=limits, _listener=None, _history=[], start=None, thorough=thorough
        )

    def for_finishing(self, seconds: float | None = None) -> Context:
        """A context in which to complete the best answer so far, even after Ctrl-C."""
        if self.clock.interrupted:
            return replace(self, clock=Clock(seconds))
        # Without `seconds`, the work is short, and a Ctrl-C in the middle of it must not undo it.
        return self if seconds is not None else replace(self, clock=Clock(self.clock.seconds_left))

    def for_worker(self) -> Context:
        """A nested context that can be sent to another process."""
        if self.executor.is_local:
            return self.nested()
        return replace(self.nested(), executor=Executor())

    def map(self, function: Callable[[T, Context], R], items: Sequence[T]) -> list[R]:
        """`function(item, context)` on the study's workers, whose notes and solvers are kept."""
        worker = self.for_worker()
        done = self.executor.map(partial(_logged, function, worker), items)
        for _, log in done:
            for message in log.notes:
                self.note(message)
            for name, calls in log.solver_calls.items():
                self._solver_calls[name] = self._solver_calls.get(name, 0) + calls
        return [result for result, _ in done]

    @property
    def log(self) -> Log:
        """What has run so far, and what was said about it."""
        return Log([*self._history], [*self._notes], [*self._algorithms], {**self._solver_calls})

    def solvers_for(self, kind: ProgramClass, *, proof: bool = False) -> list[Solver]:
        """The available solvers that take this class: the study's own, then the best first."""
        return list(self._able(kind, lambda solver: solver.proves >= proof))

    def limited_to(self, seconds: float | None) -> AbstractContextManager[None]:
        """Within the block, the clock runs out after this long at the latest."""
        return self.changed(clock=self.clock.within(seconds))

    def unlimited(self) -> AbstractContextManager[None]:
        """For a small solve without which nothing can be said, even when time is up."""
        return self.changed(clock=Clock())

    @contextmanager
    def changed(self, **changes: Any) -> Iterator[None]:
        """Within the block, some of the context's fields have other values."""
        before = {name: getattr(self, name) for name in changes}
        vars(self).update(changes)
        try:
            yield
        finally:
            vars(self).update(before)

    def closes(self, objective: float, bound: float) -> bool:
        """Whether this cost is within the requested gap of this bound."""
        return math.isfinite(objective) and relative_gap(objective, bound) <= self.limits.gap

    def report(self, step: str, objective: float = math.inf, bound: float = -math.inf) -> None:
        """Tell the user what comes next or was just done. The result keeps these steps."""
        objective = objective if self.shows_cost else self.target
        bound = bound if self.wants_bound else -math.inf
        known = (value if math.isfinite(value) else None for value in (objective, bound))
        self._history.append(Progress(self.clock.elapsed, step, *known))
        if self._listener:
            self._listener(self._history[-1])

    def note(self, message: str) -> None:
        """Put something in the result that its reader should know."""
        if message not in self._notes:
            self._notes.append(message)

    def _in_order(
        self, program: Program, proof: bool, local: bool, by_shape: bool = True
    ) -> Iterator[Solver]:
        able = partial(self._able, program.kind, program=program if by_shape else None)
        if proof or not local or program.is_convex:
            return able(lambda solver: solver.proves >= proof)
        return chain(able(lambda solver: not solver.proves), able(lambda solver: solver.proves))

    def _able(
        self, kind: ProgramClass, suits: Callable[[Any], bool], program: Program | None = None
    ) -> Iterator[Solver]:
        """One at a time, as asking a solver whether it volunteers may take out a licence."""
        own = self.preferred
        if own and kind in own.takes and suits(own):
            yield own
        classes: list[Any] = [entry.plugin for entry in self.registry.entries("solver").values()]
        able = [s for s in classes if kind in s.takes and suits(s) and s.name != (own and own.name)]
        ranks = {s: s.rank_for(program) if program else s.takes[kind] for s in able}
        for solver in sorted(able, key=lambda solver: -ranks[solver]):
            if (ranks[solver] or not solver.takes[kind]) and solver.volunteers():
                yield solver()


def _logged(function: Callable[[T, Context], R], context: Context, item: T) -> tuple[R, Log]:
    own = replace(context, _notes=[], _solver_calls={})
    return function(item, own), own.log
