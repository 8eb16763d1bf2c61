"""Power network models."""

from iegs_framework.plugin import PowerModel, hookimpl


@hookimpl
def iegs_power_models() -> list[type[PowerModel]]:
    from .dc import DC

    return [DC]
