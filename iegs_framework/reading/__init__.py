"""What a format plugin reads from, and what it writes into."""

from ..errors import Fault, InputError, suggestion
from ..files import CELLS, NESTING
from .conversion import Conversion
from .source import Source

__all__ = ["CELLS", "NESTING", "Conversion", "Fault", "InputError", "Source", "suggestion"]
