"""Problems: what is decided, and at what cost."""

from iegs_framework.plugin import Problem, hookimpl


@hookimpl
def iegs_problems() -> list[type[Problem]]:
    from .expansion import Expansion
    from .market import Market
    from .opgf import OptimalPowerGasFlow
    from .resilience import Resilience
    from .robust_dispatch import RobustDispatch
    from .unit_commitment import UnitCommitment

    return [OptimalPowerGasFlow, UnitCommitment, RobustDispatch, Resilience, Market, Expansion]
