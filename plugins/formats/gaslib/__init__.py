"""GasLib networks and nominations."""
