"""A gas model with leaks, and its checker."""

from iegs_framework.plugin import Checker, GasModel, hookimpl


@hookimpl
def iegs_gas_models() -> list[type[GasModel]]:
    from .model import Leaks

    return [Leaks]


@hookimpl
def iegs_checkers() -> list[type[Checker]]:
    from .checker import LeaksChecker

    return [LeaksChecker]
