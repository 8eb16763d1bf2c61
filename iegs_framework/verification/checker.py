"""What a checker must do."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar, Literal

from ..registry import Plugin

if TYPE_CHECKING:
    from .evidence import Evidence
    from .findings import Finding


class Checker(Plugin):
    """Recomputes what the plugin of kind `checks` and of the same name models.

    It works from the case and the result's tables alone, and shares no code with that plugin.
    """

    kind = "checker"
    # The kind of the plugin that it checks.
    checks: ClassVar[Literal["gas", "power", "component", "problem", "uncertainty"]]

    @abstractmethod
    def check(self, evidence: Evidence) -> Iterator[Finding]:
        """Yield the residuals of every law and limit, and every cost."""
