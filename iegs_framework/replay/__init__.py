"""A stored schedule simulated with shorter steps and segments, to see what its own hide."""

from .outcome import Replay
from .replaying import replay

__all__ = ["Replay", "replay"]
