"""Operate integrated electricity and gas systems, with verified physics and valid bounds."""

from typing import TYPE_CHECKING

from .lazy import on_first_use

if TYPE_CHECKING:
    from .case import Case
    from .errors import InputError
    from .evaluation import Appraisal, AppraisedCost
    from .registry import Registry
    from .replay import Replay
    from .result import Result
    from .study import Study
    from .sweep import Sweep

__all__ = [
    "Appraisal",
    "AppraisedCost",
    "Case",
    "InputError",
    "Registry",
    "Replay",
    "Result",
    "Study",
    "Sweep",
]
__getattr__ = on_first_use(
    __name__,
    {
        "Appraisal": ".evaluation",
        "AppraisedCost": ".evaluation",
        "Case": ".case",
        "InputError": ".errors",
        "Registry": ".registry",
        "Replay": ".replay",
        "Result": ".result",
        "Study": ".study",
        "Sweep": ".sweep",
    },
)


def __dir__() -> list[str]:
    return __all__
