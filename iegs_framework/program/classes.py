"""The classes of program, by what they ask of a solver."""

from __future__ import annotations

from enum import StrEnum


class ProgramClass(StrEnum):
    """What a program asks of a solver. All but the last two are convex, integers aside."""

    LP = "LP"  # linear cost and constraints
    QP = "QP"  # a convex quadratic cost, with linear constraints
    SOCP = "SOCP"  # with second-order cones
    MILP = "MILP"  # an LP with integer columns
    MIQP = "MIQP"  # a QP with integer columns
    MISOCP = "MISOCP"  # an SOCP with integer columns
    NLP = "NLP"  # with laws or smooth constraints, which need not be convex
    MINLP = "MINLP"  # an NLP with integer columns
