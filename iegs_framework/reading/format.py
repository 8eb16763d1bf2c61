"""What a reader of another tool's files must do."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from ..errors import InputError
from ..registry import Plugin

if TYPE_CHECKING:
    from ..case import Case
    from ..result import Result
    from .conversion import Conversion
    from .source import Source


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
        """The content of a file that holds the case. Define it if `writes` names a suffix."""
        raise NotImplementedError(f"the format {self.name} is only read")

    def export(self, result: Result, original: Any) -> Any:
        """Optional: a copy of the live object that was read, which holds the result."""
        raise InputError(f"the format {self.name} takes no results back")

    @classmethod
    def capabilities(cls) -> list[str]:
        return ["reads", *([f"writes {cls.writes}"] if cls.writes else [])]
