"""Case data: tables, their schema, and the ways in and out."""

from .case import Case
from .table import Table

__all__ = ["Case", "Table"]
