"""The physics and costs once more, in plain numpy and SI units, apart from the models."""

from iegs_framework.plugin import Checker, hookimpl


@hookimpl
def iegs_checkers() -> list[type[Checker]]:
    from . import uncertainty as sets
    from .alternating import ACChecker, BranchFlowChecker
    from .dc import DCChecker
    from .expansion import ExpansionChecker
    from .gas_components import GasBidsChecker, GasStorageChecker
    from .market import MarketChecker
    from .operations import (
        DeliverableReservesChecker,
        EmissionsChecker,
        ReservesChecker,
        SecondFuelsChecker,
    )
    from .opgf import OpgfChecker
    from .pipes import DynamicChecker, SteadyChecker
    from .power_components import DcLinksChecker, StorageUnitsChecker
    from .two_stage import ResilienceChecker, RobustDispatchChecker
    from .unit_commitment import UnitCommitmentChecker

    return [
        *(SteadyChecker, DynamicChecker, DCChecker, BranchFlowChecker, ACChecker),
        *(OpgfChecker, UnitCommitmentChecker, RobustDispatchChecker, ResilienceChecker),
        *(MarketChecker, ExpansionChecker),
        *(GasStorageChecker, GasBidsChecker, StorageUnitsChecker, DcLinksChecker),
        *(ReservesChecker, DeliverableReservesChecker, EmissionsChecker, SecondFuelsChecker),
        *(sets.BoxChecker, sets.BudgetChecker, sets.OutagesChecker),
        *(sets.LinfChecker, sets.L1Checker, sets.WassersteinChecker),
    ]
