"""Power network models."""

from iegs_framework.plugin import PowerModel, hookimpl


@hookimpl
def iegs_power_models() -> list[type[PowerModel]]:
    from .ac import AC
    from .branch_flow import BranchFlowModel
    from .dc import DC

    return [DC, BranchFlowModel, AC]
