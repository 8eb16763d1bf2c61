"""Algorithms that find where markets settle."""
