"""What a format plugin reads from, and what it writes into."""

from ..ceilings import CELLS, NESTING
from ..errors import Fault, InputError, suggestion
from .conversion import Conversion
from .source import Source

__all__ = ["CELLS", "NESTING", "Conversion", "Fault", "InputError", "Source", "suggestion"]
