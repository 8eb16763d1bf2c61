"""Equipment and rules that bring their own tables."""

from iegs_framework.plugin import Component, hookimpl


@hookimpl
def iegs_components() -> list[type[Component]]:
    from .gas_bids import GasBids
    from .gas_storage import GasStorage

    return [GasStorage, GasBids]
