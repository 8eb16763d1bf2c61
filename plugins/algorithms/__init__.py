"""Methods for one nonconvex program, and decompositions for two stages."""

from iegs_framework.plugin import Algorithm, Method, hookimpl


@hookimpl
def iegs_methods() -> list[type[Method]]:
    from .methods.auto import Auto
    from .methods.gfc import GasFlowCorrection
    from .methods.misocp import Misocp
    from .methods.nlp import Nlp
    from .methods.pla import PiecewiseLinear
    from .methods.s_misocp import SequentialMisocp

    return [Auto, Nlp, PiecewiseLinear, Misocp, SequentialMisocp, GasFlowCorrection]


@hookimpl
def iegs_algorithms() -> list[type[Algorithm]]:
    from .decompositions.ccg import Ccg, NestedCcg
    from .decompositions.extensive import Extensive
    from .decompositions.periodwise.algorithm import PeriodwiseCcg
    from .equilibria.best_response import BestResponse

    return [Extensive, Ccg, NestedCcg, PeriodwiseCcg, BestResponse]
