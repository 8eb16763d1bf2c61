"""What a decomposition, and a method for one program, must do."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, ClassVar, Literal

from ..errors import InputError
from ..registry import Plugin

if TYPE_CHECKING:
    from ..program import Program, Solution
    from ..program.classes import ProgramClass
    from ..stages import Equilibrium, Game, Plan, Realisations, TwoStage
    from .context import Context


class Algorithm(Plugin):
    """Decomposes a problem of two stages, or finds an equilibrium. It knows no gas or power.

    One that finds plans defines `rank` and `solve`; one that finds equilibria, `equilibrate`.
    """

    kind = "algorithm"
    # Whether it defines `rank` and `solve`, or `equilibrate`.
    finds: ClassVar[Literal["plans", "equilibria"]] = "plans"

    def rank(self, problem: TwoStage, realisations: Realisations) -> int:
        """How well it suits, from 0 to 100. Raise `InputError` with the reason to refuse."""
        raise InputError(f"it finds {self.finds}")

    def solve(
        self, problem: TwoStage, realisations: Realisations, method: Method, context: Context
    ) -> Plan:
        """The plan with the least cost in the worst case, using `method` for nonconvex programs."""
        raise NotImplementedError

    def equilibrate(self, game: Game, context: Context) -> Equilibrium:
        """Clearings at which neither market would change its mind, or the last that were tried."""
        raise NotImplementedError

    @classmethod
    def capabilities(cls) -> list[str]:
        return [f"finds {cls.finds}"]


class Method(Plugin):
    """Solves one nonconvex program, through the programs that it poses to solvers."""

    kind = "method"
    # Whether it aims to meet the laws themselves, a relaxation, or an approximation of them.
    nature: ClassVar[Literal["exact", "relaxation", "approximation"]]

    @abstractmethod
    def poses(self, program: Program) -> set[ProgramClass]:
        """The classes of program that it cannot do without. Raise `InputError` to refuse."""

    @abstractmethod
    def solve(self, program: Program, context: Context) -> Solution:
        """Solve `program` within the context's limits."""

    @classmethod
    def capabilities(cls) -> list[str]:
        return [cls.nature]
