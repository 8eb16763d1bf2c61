"""Methods for one nonconvex program."""

from iegs_framework.plugin import Method, hookimpl


@hookimpl
def iegs_methods() -> list[type[Method]]:
    from .auto import Auto
    from .gfc import GasFlowCorrection
    from .misocp import Misocp
    from .nlp import Nlp
    from .pla import PiecewiseLinear
    from .s_misocp import SequentialMisocp

    return [Auto, Nlp, PiecewiseLinear, Misocp, SequentialMisocp, GasFlowCorrection]
