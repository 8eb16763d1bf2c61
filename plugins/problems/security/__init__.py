"""Schedules that survive the loss of any one line, pipe, compressor or well."""

from .problem import SecureProblem

__all__ = ["SecureProblem"]
