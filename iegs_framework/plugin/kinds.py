"""The kinds of plugin, and what each must do."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from enum import StrEnum
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from .base import Plugin

if TYPE_CHECKING:
    from ..arrays import Floats
    from ..case import Case
    from ..modelling import Network
    from ..program import Program, Solution
    from ..reading import Conversion, Source
    from ..solving import Answer, Context, Job, Request
    from ..verification import Evidence, Finding


class ProgramClass(StrEnum):
    """What a program asks of a solver. All but the last two are convex, integers aside."""

    LP = "LP"
    QP = "QP"
    SOCP = "SOCP"
    MILP = "MILP"
    MIQP = "MIQP"
    MISOCP = "MISOCP"
    NLP = "NLP"
    MINLP = "MINLP"


class GasModel(Plugin):
    kind = "gas"
    # Whether its pipes carry gas over from one period to the next.
    linepack: ClassVar[bool]

    @classmethod
    def capabilities(cls) -> list[str]:
        return ["line pack" if cls.linepack else "no line pack"]

    @abstractmethod
    def build(self, gas: Network) -> None:
        """Add the gas network's variables, constraints, laws and costs."""


class PowerModel(Plugin):
    kind = "power"
    meshed: ClassVar[bool]  # whether it takes networks with loops
    lossless: ClassVar[bool]

    @classmethod
    def capabilities(cls) -> list[str]:
        return ["meshed" if cls.meshed else "radial only", "lossless" if cls.lossless else "losses"]

    @abstractmethod
    def build(self, power: Network) -> None:
        """Add the power network's variables, constraints, laws and costs."""


class Problem(Plugin):
    kind = "problem"

    @abstractmethod
    def solve(self, job: Job) -> Answer:
        """Compose the job's models into stages, and solve them."""

    def known_answer(self) -> tuple[dict[str, Any], float] | None:
        """Study keys and their optimum, for the conformance kit.

        None means that with nothing uncertain, the problem costs as much as a plain dispatch.
        """
        return None


class Method(Plugin):
    """Solves one nonconvex program, through the programs that it poses to solvers."""

    kind = "method"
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


class Solver(Plugin):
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

    def solve_for_costs(
        self, program: Program, costs: Iterator[Floats], request: Request
    ) -> Iterator[Solution]:
        """Solve for one linear cost after another. Override it to start each from the last."""
        for cost in costs:
            yield self.solve(program.with_linear_cost(cost), request)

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


class Format(Plugin):
    """Reads the files of another tool into our tables."""

    kind = "format"
    # The suffix of the files that it also writes, if it does.
    writes: ClassVar[str | None] = None

    @classmethod
    @abstractmethod
    def recognises(cls, sources: Sequence[Source]) -> bool:
        """Whether their content shows that these sources are meant for it."""

    @abstractmethod
    def read(self, sources: Sequence[Source], into: Conversion) -> None:
        """Fill the tables, and name every loss. Raise `InputError` for a damaged source."""

    @abstractmethod
    def known_answer(self) -> tuple[Mapping[str, str | bytes], float]:
        """Small files by name, and their least cost in DC and steady flow, for conformance."""

    def write(self, case: Case) -> bytes:
        raise NotImplementedError(f"the format {self.name} is only read")

    @classmethod
    def capabilities(cls) -> list[str]:
        return ["reads", *([f"writes {cls.writes}"] if cls.writes else [])]


class Checker(Plugin):
    """Recomputes what the plugin of kind `checks` and of the same name models.

    It works from the case and the result's tables alone, and shares no code with that plugin.
    """

    kind = "checker"
    checks: ClassVar[Literal["gas", "power", "problem"]]

    @abstractmethod
    def check(self, evidence: Evidence) -> Iterator[Finding]:
        """Yield the residuals of every law and limit, and every cost."""


KINDS: Mapping[str, type[Plugin]] = {
    base.kind: base for base in (Problem, GasModel, PowerModel, Method, Solver, Format, Checker)
}
