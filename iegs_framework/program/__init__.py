"""Compiled programs: what methods transform and solvers take."""

from .duality import lagrangian_bound
from .extension import Extension
from .law import Law
from .program import FEASIBLE, Cones, Program, Smooth
from .propagation import propagate
from .solution import Outcome, Solution
from .symbolic import Symbolic
from .weymouth import Weymouth

__all__ = [
    "FEASIBLE",
    "Cones",
    "Extension",
    "Law",
    "Outcome",
    "Program",
    "Smooth",
    "Solution",
    "Symbolic",
    "Weymouth",
    "lagrangian_bound",
    "propagate",
]
