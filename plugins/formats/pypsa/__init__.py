"""The networks of PyPSA."""
