"""What a problem, and the set of what may happen in it, must do."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar

from ..errors import InputError
from ..registry import Plugin

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    from ..arrays import Period
    from ..case import Case
    from ..modelling import Stage
    from ..stages import Deviations, Scenarios
    from .answer import Answer
    from .job import Job
    from .staged import Staged


class Problem(Plugin):
    """The question that a study answers: it builds stages from the models, and has them solved."""

    kind = "problem"
    # Whether it plans ahead of an uncertainty set, which a study must then name.
    two_stages: ClassVar[bool] = False
    # Whether it may be solved window by window. Not so if a decision serves all periods.
    rolls: ClassVar[bool] = True

    @abstractmethod
    def solve(self, job: Job) -> Answer:
        """Compose the job's models into stages, and solve them."""

    def stages(self, job: Job) -> Staged:
        """The compiled plan and recourse. With it, a stored plan can be evaluated afresh."""
        raise InputError(f"the plans of problem '{self.name}' cannot be evaluated")

    def joined(
        self, windows: Sequence[tuple[Sequence[Period], Mapping[str, Any]]]
    ) -> dict[str, Any]:
        """The `details` of a rolling horizon, from each window's kept periods and own `details`.

        By default, those on which all windows agree. The rest stay in the list of windows.
        """
        first, *others = (details for _, details in windows)
        return {
            key: value
            for key, value in first.items()
            if all(key in other and other[key] == value for other in others)
        }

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
