"""The law of a pipe's segment: Weymouth's, or one that a subclass gives."""

from __future__ import annotations

from dataclasses import dataclass, fields
from math import exp, expm1, pi
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from iegs_framework import InputError
from iegs_framework.program import Law, Weymouth

from .equipment import PASCAL_PER_BAR

if TYPE_CHECKING:
    from iegs_framework import Case


@dataclass(frozen=True)
class Segment:
    """One of a pipe's equal parts. `flow`, `p_from` and `p_to` are the columns for its law."""

    flow: ClassVar[Any] = 0  # the mean flow, in kg/s
    p_from: ClassVar[Any] = 1  # in bar
    p_to: ClassVar[Any] = 2

    case: Case
    pipe: Any  # its row of the table `pipes`
    length_m: float
    climb: float  # if it rises by Δh: s = 2·g·Δh / c²


def weymouth(segment: Segment) -> Weymouth:
    """f·|f| = χ·(p_in² − p_out²), with 1/χ = λ·c²·L / (D·A²).

    On a slope, the gas's weight makes it f·|f|·(e^s − 1)/s = χ·(p_in² − e^s·p_out²).
    """
    pipe, climb, c_squared = segment.pipe, segment.climb, segment.case.sound_speed_m_s**2
    area = pi * pipe.diameter_m**2 / 4
    level = pipe.friction * c_squared * segment.length_m / (pipe.diameter_m * area**2)
    resistance = level / PASCAL_PER_BAR**2 * (expm1(climb) / climb if climb else 1)
    gain: Any = exp(climb / 2)
    return Weymouth(segment.flow, segment.p_from, segment.p_to, resistance, to_gain=gain)


def is_standard(law: Law, segment: Segment) -> bool:
    return type(law) is Weymouth and vars(law) == vars(weymouth(segment))


def require_usable(law: object, pipe: str) -> None:
    where = f"pipe_law, for pipe '{pipe}',"
    if not isinstance(law, Law):
        raise InputError(f"{where} must return a Law, not {type(law).__name__}")
    kind = type(law)
    if issubclass(kind, Weymouth) and kind.residual is not Weymouth.residual:
        raise InputError(
            f"{where} returns a Weymouth with another residual, for which Weymouth's bounds do "
            f"not hold; derive {kind.__name__} from Law"
        )
    for field in fields(law):
        value = getattr(law, field.name)
        if field.name in law.variables:
            if not isinstance(value, int) or value not in range(3):
                raise InputError(f"{where} must give {field.name} the segment's flow or a pressure")
        elif np.ndim(value) or value is None or not np.isfinite(value):
            raise InputError(f"{where} gives {field.name} = {value}, which is not a finite number")


def most_carried(law: Law, flows: tuple[float, float], pressures: tuple[float, float]) -> float:
    """The largest flow either way that the law's `narrow` leaves within these ranges."""
    lower, upper = np.array([flows, pressures, pressures], float).T.copy()
    one = type(law)(**{f.name: np.array([getattr(law, f.name)]) for f in fields(law)})
    one.narrow(lower, upper)
    return float(max(-lower[Segment.flow], upper[Segment.flow], 0))
