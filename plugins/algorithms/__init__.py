"""Methods for one nonconvex program, and decompositions for two stages."""

from iegs_framework.plugin import Algorithm, Method, hookimpl


@hookimpl
def iegs_methods() -> list[type[Method]]:
    from .auto import Auto
    from .gfc import GasFlowCorrection
    from .misocp import Misocp
    from .nlp import Nlp
    from .pla import PiecewiseLinear
    from .s_misocp import SequentialMisocp

    return [Auto, Nlp, PiecewiseLinear, Misocp, SequentialMisocp, GasFlowCorrection]


@hookimpl
def iegs_algorithms() -> list[type[Algorithm]]:
    from .best_response import BestResponse
    from .ccg import Ccg, NestedCcg
    from .extensive import Extensive
    from .periodwise_ccg import PeriodwiseCcg

    return [Extensive, Ccg, NestedCcg, PeriodwiseCcg, BestResponse]
