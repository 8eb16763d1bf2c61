"""Verification in plain numpy. It shares no code with the models."""

from .evidence import Evidence
from .findings import Cost, Finding, Residual, outside
from .verify import TOLERANCE, Verification

__all__ = [
    "TOLERANCE",
    "Cost",
    "Evidence",
    "Finding",
    "Residual",
    "Verification",
    "outside",
]
