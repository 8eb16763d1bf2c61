"""A cost that is stated in the plan and again in its recourse."""

from __future__ import annotations

from .pyomo_core import pyo  # isort: skip

import math
import zlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from pyomo.core.expr import identify_variables, replace_expressions

if TYPE_CHECKING:
    from .stage import Stage


def charge_once(real: Stage, kind: str) -> bool:
    """If the recourse repeats the plan's cost, charge it only on the change.

    Returns whether the cost is counted once, by this or because it already refers to the plan.
    """
    assert real.earlier is not None
    planned, repeated = (stage._declarations.costs[kind] for stage in (real.earlier, real))
    variables = [v for term in repeated for v in identify_variables(term)]
    if any(v.model() is real.earlier._pyomo and not _is_shared(v, real) for v in variables):
        return True
    if not math.isclose(_probe(planned, real), _probe(repeated, real), rel_tol=1e-9):
        return False
    repeated += [-term for term in planned]
    return True


def _is_shared(variable: Any, real: Stage) -> bool:
    """Whether the recourse has the plan's variable as its own, as it has a planned commitment."""
    name = variable.parent_component().local_name
    own = real._declarations.named.get(name)
    return isinstance(own, dict) and own.get(variable.index()) is variable


def _probe(terms: Sequence[Any], real: Stage) -> float:
    """The cost at arbitrary values that are the same in both stages, and at the forecast."""
    plan = real.earlier or real
    parameters = {id(held) for held in real._declarations.parameters.values()}

    def value(variable: Any) -> float:
        component = variable.parent_component()
        if id(component) in parameters:
            return float(variable.lb)
        if (
            component.model() is real._pyomo
            and component.local_name in real
            and component.local_name not in plan
        ):
            return 0.0  # Such as a trip, which a plan does not have.
        return 1 + zlib.crc32(f"{component.local_name} {variable.index()}".encode()) / 2**32

    total = pyo.quicksum(terms)
    values = {id(variable): value(variable) for variable in identify_variables(total)}
    return float(pyo.value(replace_expressions(total, values)))
