"""Proving that the side block serves a whole range of loads, and not only its ends."""

from .proof import Proof

__all__ = ["Proof"]
