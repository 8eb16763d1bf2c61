"""Nonconvex physics that a model declares, leaving its treatment to a method."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from ..arrays import Flags, Floats, Ints

if TYPE_CHECKING:
    from .extension import Extension
    from .forms import ConeSurface, Curve


@dataclass(frozen=True, eq=False)
class Law(ABC):
    """Many equations of one form. Every field is an array with an entry per equation.

    The fields named in `variables` hold columns of the program; the others hold coefficients.
    A law needs only `residual` and `rescaled`; the rest gives better bounds and more methods.
    """

    variables: ClassVar[tuple[str, ...]]  # the names of the fields that hold columns
    # How many residuals each entry has; they come one kind after the other.
    equations: ClassVar[int] = 1

    @abstractmethod
    def residual(self, x: Any) -> Any:
        """Zero where the law holds. `x` is a numpy array or a CasADi vector."""

    @abstractmethod
    def rescaled(self, scale: Floats) -> Self:
        """The same law over the columns x / scale, with residuals of about 1."""

    def narrow(self, lower: Floats, upper: Floats) -> None:  # noqa: B027
        """Tighten the columns' bounds in place, keeping every point that obeys the law."""

    def relax(self, extension: Extension) -> None:  # noqa: B027
        """Add the convex part of the law, which holds whatever the columns' bounds."""

    def envelop(self, extension: Extension, near: Floats | None) -> None:  # noqa: B027
        """Add rows that every point obeying the law meets within its bounds, tightest `near`."""

    def outline(self, extension: Extension, near: Floats | None) -> None:
        """As `envelop`, but with fewer rows if the law can, for programs that are solved often."""
        self.envelop(extension, near)

    def as_cone_surface(self, extension: Extension) -> ConeSurface | None:
        """The law as a cone's surface, adding any columns and rows that this takes."""
        return None

    def as_curves(self) -> list[Curve] | None:
        """The law as a sum of curves in one variable each."""
        return None

    def violations(self, x: Floats) -> Floats:
        """How far each entry is from holding at `x`, on the scale of `FEASIBLE`."""
        violations: Floats = np.abs(self.residual(x)).reshape(self.equations, -1).max(axis=0)
        return violations / self._share(x)

    def _share(self, x: Floats) -> Floats | float:
        """The share of the usual tolerance that each equation may use at `x`."""
        return 1.0

    def __len__(self) -> int:
        """The number of entries, such as pipes times periods."""
        return len(getattr(self, self.variables[0]))

    @property
    def columns(self) -> Ints:
        """Equations by variables."""
        return np.column_stack([getattr(self, name) for name in self.variables])

    def moved(self, to: Ints) -> Self:
        """The same law, with column c now at to[c]."""
        return replace(self, **{name: to[getattr(self, name)] for name in self.variables})

    def where(self, keep: Flags | Ints) -> Self:
        """The same law with only some entries, given as flags or places."""
        return replace(self, **{f.name: getattr(self, f.name)[keep] for f in fields(self)})


def merged(laws: Sequence[Law]) -> tuple[Law, ...]:
    """One law of each type, with all the equations of that type."""
    joined = []
    for kind in dict.fromkeys(map(type, laws)):
        alike = [law for law in laws if type(law) is kind]
        arrays = {
            f.name: np.concatenate([getattr(law, f.name) for law in alike]) for f in fields(kind)
        }
        joined.append(kind(**arrays))
    return tuple(law for law in joined if len(law))
