"""The hooks. A module in the entry-point group `iegs` implements those that it needs.

Each returns plugin classes. Import them inside the hook, so that a command pays only for the
kinds that it uses.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from ..plugin import (
        Algorithm,
        Checker,
        Component,
        Format,
        GasModel,
        Method,
        PowerModel,
        Problem,
        Solver,
        Uncertainty,
    )

hookspec = pluggy.HookspecMarker("iegs")
# Decorates a function, such as `iegs_solvers`, by which a package offers its plugin classes.
hookimpl = pluggy.HookimplMarker("iegs")

HOOK_OF_KIND = {
    "problem": "iegs_problems",
    "gas": "iegs_gas_models",
    "power": "iegs_power_models",
    "uncertainty": "iegs_uncertainties",
    "algorithm": "iegs_algorithms",
    "method": "iegs_methods",
    "solver": "iegs_solvers",
    "component": "iegs_components",
    "format": "iegs_formats",
    "checker": "iegs_checkers",
}


@hookspec
def iegs_problems() -> Iterable[type[Problem]]:
    """Problems, chosen by the study key `problem`."""


@hookspec
def iegs_gas_models() -> Iterable[type[GasModel]]:
    """Gas models, chosen by the study key `gas`."""


@hookspec
def iegs_power_models() -> Iterable[type[PowerModel]]:
    """Power models, chosen by the study key `power`."""


@hookspec
def iegs_components() -> Iterable[type[Component]]:
    """Equipment and rules, which take part wherever a case holds their data."""


@hookspec
def iegs_uncertainties() -> Iterable[type[Uncertainty]]:
    """Uncertainty sets, chosen by the study key `uncertainty`."""


@hookspec
def iegs_algorithms() -> Iterable[type[Algorithm]]:
    """Decompositions, chosen automatically or by the study key `algorithm`."""


@hookspec
def iegs_methods() -> Iterable[type[Method]]:
    """Methods for one nonconvex program, chosen by the study key `method`."""


@hookspec
def iegs_solvers() -> Iterable[type[Solver]]:
    """Solvers, chosen automatically or by the study key `solver`."""


@hookspec
def iegs_formats() -> Iterable[type[Format]]:
    """Readers of other tools' files, chosen by content."""


@hookspec
def iegs_checkers() -> Iterable[type[Checker]]:
    """One independent checker for each gas model, power model, component and problem."""
