"""The plugin under test, and the words in which checks are written."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..case import Case
from ..registry import Registry
from ..result import Result
from ..study import Study

F = TypeVar("F", bound=Callable[..., None])


class ConformanceError(AssertionError):
    """A plugin does not behave as its kind must."""


@dataclass(frozen=True)
class Subject:
    plugin: Any
    registry: Registry

    def run(self, case: Case, **keys: Any) -> Result:
        """Solve a case with this plugin in its place."""
        chosen = {} if self.plugin.kind == "component" else {self.plugin.kind: self.plugin}
        keys = {"case": case, "limits": {"gap": 1e-5}, **chosen, **keys}
        return Study(keys, registry=self.registry).run()

    def solve(self, case: Case, **keys: Any) -> Result:
        """As `run`, for a case that must have a verified answer."""
        result = self.run(case, **keys)
        reasons = "; ".join([*result.physics.failures, *result.notes])
        require(result.physics.ok, f"the status is {result.status}: {reasons}")
        return result


def only_if(condition: Callable[[Any], bool]) -> Callable[[F], F]:
    """Mark a check as meant for the plugins that meet this condition."""

    def mark(check: F) -> F:
        check.applies = condition  # type: ignore[attr-defined]
        return check

    return mark


def require(condition: object, message: str) -> None:
    if not condition:
        raise ConformanceError(message)


def expect(what: str, found: Any, known: ArrayLike, tolerance: float = 1e-4) -> None:
    """Require a value to be within `tolerance` of the known one, relative to it or to 1."""
    found, known = np.asarray(found, dtype=float).squeeze(), np.asarray(known, dtype=float)
    close = np.abs(found - known) <= tolerance * np.maximum(np.abs(known), 1)
    require(close.all(), f"{what} should be {known.round(6)}, but is {found.round(6)}")


def make_case(**parts: Any) -> Case:
    """A case from settings, and from tables given as {id: {column: value}}."""
    for name, part in parts.items():
        if name in ("profiles", "commitment"):
            parts[name] = pd.DataFrame(part)
        elif isinstance(part, dict):
            parts[name] = pd.DataFrame([{"id": id, **row} for id, row in part.items()])
    return Case.from_frames(**{"sound_speed_m_s": 350.0, **parts})
