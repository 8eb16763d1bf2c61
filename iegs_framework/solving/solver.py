"""What a solver must do."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping
from importlib.util import find_spec
from typing import TYPE_CHECKING, ClassVar

from ..registry import Plugin

if TYPE_CHECKING:
    from ..program import Program, Solution
    from ..program.classes import ProgramClass
    from .context import Request


class Solver(Plugin):
    """Solves a `Program` of the classes that it takes, usually by calling a library."""

    kind = "solver"
    # The classes that it takes, each with a rank: automatic choice prefers the highest.
    takes: ClassVar[Mapping[ProgramClass, int]]
    # Whether its bounds and its verdicts of infeasibility are proofs.
    proves: ClassVar[bool]
    # The module that it imports when it first solves.
    library: ClassVar[str]

    @abstractmethod
    def solve(self, program: Program, request: Request) -> Solution:
        """Solve `program`, and return whatever was reached when a limit strikes."""

    def open(self, program: Program) -> Callable[[Program, Request], Solution]:
        """A `solve` for variants of `program` that differ only in linear cost and column bounds.

        Override it to keep what was set up, and to start each solve from the last.
        """
        return self.solve

    @classmethod
    def rank_for(cls, program: Program) -> int:
        """By default that of the program's class. At 0, automatic choice passes over it."""
        return cls.takes[program.kind]

    @classmethod
    def unavailable(cls) -> str | None:
        return None if find_spec(cls.library) else f"needs the package {cls.library}"

    @classmethod
    def volunteers(cls) -> bool:
        """Whether automatic choice may pick it, and not only a study that names it."""
        return not cls.unavailable()

    @classmethod
    def capabilities(cls) -> list[str]:
        return [*cls.takes, "proves bounds" if cls.proves else "local"]
