"""Solvers. Each imports its library when it first solves."""

from iegs_framework.plugin import Solver, hookimpl


@hookimpl
def iegs_solvers() -> list[type[Solver]]:
    from .barrier.solvers import Barrier, ConvexBarrier
    from .clarabel import Clarabel
    from .cyipopt import Cyipopt
    from .gurobi import Gurobi
    from .highs import Highs
    from .ipopt import Ipopt
    from .scip import Scip

    return [Highs, Clarabel, Scip, Ipopt, Cyipopt, Gurobi, Barrier, ConvexBarrier]
