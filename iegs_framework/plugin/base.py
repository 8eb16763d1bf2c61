"""What all plugins share."""

from __future__ import annotations

from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict


class Plugin(BaseModel):
    """A plugin is a frozen pydantic model whose fields are its options."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    kind: ClassVar[str]
    name: ClassVar[str]
    description: ClassVar[str]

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
