"""Uncertainty sets."""

from iegs_framework.plugin import Uncertainty, hookimpl


@hookimpl
def iegs_uncertainties() -> list[type[Uncertainty]]:
    from .ambiguity import L1, Linf, Wasserstein
    from .intervals import Box, Budget
    from .outages import LineOutages

    return [Box, Budget, LineOutages, Linf, L1, Wasserstein]
