"""Checks of the certificate that every burn within a range is delivered."""

from .claims import check_delivery
from .gas_network import Leeway

__all__ = ["Leeway", "check_delivery"]
