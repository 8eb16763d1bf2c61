"""Decompositions of a plan and its recourse. They know no gas and no power."""
