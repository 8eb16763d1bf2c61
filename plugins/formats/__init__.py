"""Readers of other tools' files."""

from iegs_framework.plugin import Format, hookimpl


@hookimpl
def iegs_formats() -> list[type[Format]]:
    from .matpower import Matpower

    return [Matpower]
