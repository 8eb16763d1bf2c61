"""Compiled programs: what methods transform and solvers take."""

from .branch_flow import BranchFlow
from .exclusive import Exclusive
from .extension import Extension
from .forms import ConeSurface, Curve, evaluate
from .law import Law
from .parts import columns_used, compacted, select
from .program import FEASIBLE, Cones, Program, Smooth
from .propagation import propagate
from .solution import Basis, Multipliers, Outcome, Solution
from .square import Square
from .symbolic import Symbolic
from .voltage_product import VoltageProduct
from .weymouth import Weymouth

__all__ = [
    "FEASIBLE",
    "Basis",
    "BranchFlow",
    "ConeSurface",
    "Cones",
    "Curve",
    "Exclusive",
    "Extension",
    "Law",
    "Multipliers",
    "Outcome",
    "Program",
    "Smooth",
    "Solution",
    "Square",
    "Symbolic",
    "VoltageProduct",
    "Weymouth",
    "columns_used",
    "compacted",
    "evaluate",
    "propagate",
    "select",
]
