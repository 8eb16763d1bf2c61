"""Case data: tables, their schema, and the ways in and out."""

from .case import Case
from .catalogue import Flow
from .columns import Column, TableSchema
from .scenarios import forecast, read_history, read_scenarios
from .table import Table

__all__ = [
    "Case",
    "Column",
    "Flow",
    "Table",
    "TableSchema",
    "forecast",
    "read_history",
    "read_scenarios",
]
