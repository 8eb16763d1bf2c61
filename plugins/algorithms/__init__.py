"""Methods for one nonconvex program."""

from iegs_framework.plugin import Method, hookimpl


@hookimpl
def iegs_methods() -> list[type[Method]]:
    from .auto import Auto
    from .nlp import Nlp

    return [Auto, Nlp]
