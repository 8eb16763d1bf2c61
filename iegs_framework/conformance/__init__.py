"""Checks of a plugin's behaviour against known answers, chosen by what it declares."""

from .kit import Check, check_plugin, checks_for, parametrize_with_checks
from .subject import ConformanceError

__all__ = ["Check", "ConformanceError", "check_plugin", "checks_for", "parametrize_with_checks"]
