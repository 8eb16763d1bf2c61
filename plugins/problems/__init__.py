"""Problems: what is decided, and at what cost."""

from iegs_framework.plugin import Problem, hookimpl


@hookimpl
def iegs_problems() -> list[type[Problem]]:
    from .opgf import OptimalPowerGasFlow
    from .unit_commitment import UnitCommitment

    return [OptimalPowerGasFlow, UnitCommitment]
