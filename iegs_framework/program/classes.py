"""The classes of program, by what they ask of a solver."""

from __future__ import annotations

from enum import StrEnum


class ProgramClass(StrEnum):
    """What a program asks of a solver. All but the last two are convex, integers aside."""

    LP = "LP"
    QP = "QP"
    SOCP = "SOCP"
    MILP = "MILP"
    MIQP = "MIQP"
    MISOCP = "MISOCP"
    NLP = "NLP"
    MINLP = "MINLP"
