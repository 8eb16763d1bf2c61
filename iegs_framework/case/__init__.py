"""Case data: tables, their schema, and the ways in and out."""

from .case import Case
from .scenarios import forecast, read_history, read_scenarios
from .table import Table

__all__ = ["Case", "Table", "forecast", "read_history", "read_scenarios"]
