"""What all plugins share."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo


def _from_the_study_file(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", ""), path.expanduser()).absolute()


# The type of an option that names a file. In a study file, it is relative to that file.
StudyPath = Annotated[Path, AfterValidator(_from_the_study_file)]


class Plugin(BaseModel):
    """A plugin is a frozen pydantic model whose fields are its options."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    kind: ClassVar[str]  # which part it plays, such as "gas" or "solver"; its base class sets it
    name: ClassVar[str]  # what a study calls it, unique within its kind
    description: ClassVar[str]  # one line on what it does, for `iegs plugins`

    @classmethod
    def example(cls) -> Self:
        """An instance for the conformance kit. Override it if some options are required."""
        return cls()

    @classmethod
    def unavailable(cls) -> str | None:
        """Why the plugin cannot run here, if it cannot."""
        return None

    @classmethod
    def capabilities(cls) -> list[str]:
        """What it declares that it can do, in a few words each."""
        return []

    def as_choice(self) -> dict[str, Any]:
        """The plugin as a study file would name it."""
        return {"name": self.name, **self.model_dump(mode="json")}
