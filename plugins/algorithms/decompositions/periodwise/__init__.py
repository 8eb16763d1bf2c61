"""Column-and-constraint generation, period by period."""
