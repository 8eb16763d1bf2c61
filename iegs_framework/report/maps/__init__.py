"""The map of both networks, period by period."""

from .network_map import network_map
from .panels import panels_of

__all__ = ["network_map", "panels_of"]
