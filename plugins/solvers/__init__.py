"""Solvers. Each imports its library when it first solves."""

from iegs_framework.plugin import Solver, hookimpl


@hookimpl
def iegs_solvers() -> list[type[Solver]]:
    from .clarabel import Clarabel
    from .highs import Highs
    from .ipopt import Ipopt

    return [Highs, Clarabel, Ipopt]
