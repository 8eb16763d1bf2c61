"""Equipment and rules that bring their own tables."""

from iegs_framework.plugin import Component, hookimpl


@hookimpl
def iegs_components() -> list[type[Component]]:
    from .dc_links import DcLinks
    from .deliverable_reserves import DeliverableReserves
    from .emissions import Emissions
    from .gas_bids import GasBids
    from .gas_storage import GasStorage
    from .reserves import Reserves
    from .second_fuels import SecondFuels
    from .storage_units import StorageUnits

    return [
        *(GasStorage, GasBids, StorageUnits, DcLinks),
        *(Reserves, DeliverableReserves, Emissions, SecondFuels),
    ]
