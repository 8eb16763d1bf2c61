"""Gas network models."""

from iegs_framework.plugin import GasModel, hookimpl


@hookimpl
def iegs_gas_models() -> list[type[GasModel]]:
    from .dynamic import Dynamic
    from .steady import Steady

    return [Steady, Dynamic]
