"""The physics and costs once more, in plain numpy and SI units, apart from the models."""

from iegs_framework.plugin import Checker, hookimpl


@hookimpl
def iegs_checkers() -> list[type[Checker]]:
    from .alternating import ACChecker, BranchFlowChecker
    from .dc import DCChecker
    from .opgf import OpgfChecker
    from .pipes import DynamicChecker, SteadyChecker
    from .unit_commitment import UnitCommitmentChecker

    networks: list[type[Checker]] = [
        SteadyChecker,
        DynamicChecker,
        DCChecker,
        BranchFlowChecker,
        ACChecker,
    ]
    return [*networks, OpgfChecker, UnitCommitmentChecker]
