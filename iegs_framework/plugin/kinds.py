"""The kinds of plugin, and what each must do."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from enum import StrEnum
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from ..errors import InputError
from .base import Plugin

if TYPE_CHECKING:
    from ..case import Case
    from ..modelling import Network, Stage
    from ..program import Program, Solution
    from ..reading import Conversion, Source
    from ..solving import Answer, Context, Job, Request, Staged
    from ..stages import Deviations, Equilibrium, Game, Plan, Realisations, Scenarios, TwoStage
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
    # Whether it plans ahead of an uncertainty set, which a study must then name.
    two_stages: ClassVar[bool] = False

    @abstractmethod
    def solve(self, job: Job) -> Answer:
        """Compose the job's models into stages, and solve them."""

    def stages(self, job: Job) -> Staged:
        """The compiled plan and recourse. With it, a stored plan can be evaluated afresh."""
        raise InputError(f"the plans of problem '{self.name}' cannot be evaluated")

    def example_keys(self) -> dict[str, Any]:
        """Any study keys that it needs to run on the conformance kit's cases."""
        return {}

    def known_answer(self) -> tuple[dict[str, Any], float] | None:
        """Study keys and their optimum, for the conformance kit.

        None means that with nothing uncertain, the problem costs as much as a plain dispatch.
        """
        return None


class Uncertainty(Plugin):
    """What may happen after the plan is made."""

    kind = "uncertainty"

    @abstractmethod
    def affects(self, case: Case) -> set[str]:
        """The names of the parameters that it makes uncertain."""

    @abstractmethod
    def build(self, case: Case) -> Deviations | Scenarios:
        """The set itself. Raise `InputError` if it does not fit the case."""

    def prepare(self, plan: Stage, recourse: Stage) -> None:
        """Add to the stages what the set itself needs, before the networks are built."""


class Algorithm(Plugin):
    """Decomposes a problem of two stages, or finds an equilibrium. It knows no gas or power.

    One that finds plans defines `rank` and `solve`; one that finds equilibria, `equilibrate`.
    """

    kind = "algorithm"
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

    def open(self, program: Program) -> Callable[[Program, Request], Solution]:
        """A `solve` for variants of `program` that differ only in linear cost and column bounds.

        Override it to keep what was set up, and to start each solve from the last.
        """
        return self.solve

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
    checks: ClassVar[Literal["gas", "power", "problem", "uncertainty"]]

    @abstractmethod
    def check(self, evidence: Evidence) -> Iterator[Finding]:
        """Yield the residuals of every law and limit, and every cost."""


KINDS: Mapping[str, type[Plugin]] = {
    base.kind: base
    for base in (
        Problem,
        GasModel,
        PowerModel,
        Uncertainty,
        Algorithm,
        Method,
        Solver,
        Format,
        Checker,
    )
}
